"""Weighted k-means, with each cluster stood for by one of its own scenarios."""

from functools import partial

import numpy as np
from scipy import sparse

from scenarios.base import Floats, Ints
from scenarios.reduction.space import Points, nearest, on_grid
from scenarios.tasks import Check, Mapper, spans

_MOST_ROUNDS = 20
_POINTS_A_TASK = 8192


def cluster(points: Points, count: int, seed: int, check: Check) -> Ints:
    """The rows to keep: of each cluster, the one nearest to its centre."""
    where, weight = points.coordinates, points.weight
    centres = where[_spread_out(points, count, np.random.default_rng(seed), check)]
    mapper, before = Mapper(partial(_assign, where), check), None
    for _ in range(_MOST_ROUNDS):
        tasks = ((span, centres) for span in spans(len(where), _POINTS_A_TASK))
        which = np.concatenate(list(mapper(tasks)))
        members = sparse.csr_array((weight, (which, np.arange(len(where)))), (len(centres), len(where)))
        mass = members.sum(axis=1)
        centres[mass > 0] = on_grid((members @ where)[mass > 0] / mass[mass > 0, None])
        if np.array_equal(which, before):  # type: ignore[arg-type]
            break
        before = which
    order = np.lexsort((-weight, np.linalg.norm(where - centres[which], axis=1), which))
    kept = order[np.unique(which[order], return_index=True)[1]]
    # A cluster that ran empty gives its place to the scenario that is served worst.
    while len(kept) < len(centres):
        kept = np.append(kept, (weight * nearest(where, where[kept])[1]).argmax())
    return kept


def _spread_out(points: Points, count: int, generator: np.random.Generator, check: Check) -> list[int]:
    """k-means++: each next centre is drawn by weight times squared distance from those before."""
    where, chance, away = points.coordinates, points.weight, np.full(len(points.weight), np.inf)
    chosen: list[int] = []
    while len(chosen) < count and chance.any():
        check()
        chosen.append(int(generator.choice(len(where), p=chance / chance.sum())))
        offset = where - where[chosen[-1]]
        away = np.minimum(away, np.einsum("ij,ij->i", offset, offset))
        chance = points.weight * away
    return chosen


def _assign(where: Floats, task: tuple[tuple[int, int], Floats]) -> Ints:
    (start, stop), centres = task
    return nearest(where[start:stop], centres)[0]
