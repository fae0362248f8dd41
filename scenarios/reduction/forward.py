"""Fast forward selection, after Heitsch and Römisch: each step keeps the scenario that cuts the distance most."""

from functools import partial

import numpy as np

from scenarios.base import Floats, Ints
from scenarios.reduction.space import PAIRS_AT_ONCE, Points, squared_distances
from scenarios.tasks import Check, Mapper, spans

_PAIRS_A_TASK = 20_000_000
_FIRST_BATCH = 32


def forward_selection(points: Points, count: int, check: Check) -> Ints:
    """The rows to keep, in the order in which they were chosen.

    What a scenario would gain only falls as others are kept. So an old gain is an upper bound, and only the
    scenarios that could still be the best are measured again. No table of all distances is ever held.
    """
    where, weight = points.coordinates, points.weight
    mapper = Mapper(partial(_distances_if_kept, where, weight), check)
    length = max(_PAIRS_A_TASK // len(where), 1)

    def distances(candidates: Ints, away: Floats) -> Floats:
        batches = ((candidates[start:stop], away) for start, stop in spans(len(candidates), length))
        return np.concatenate(list(mapper(batches)))

    away, gain = np.full(len(where), np.inf), np.full(len(where), np.inf)
    kept = [int(_rounded(distances(np.arange(len(where)), away)).argmin())]
    while len(kept) < count:
        away = np.minimum(away, np.linalg.norm(where - where[kept[-1]], axis=1))
        if not away.any():
            break
        gain[away == 0] = -np.inf
        stale, best, batch = away > 0, -np.inf, _FIRST_BATCH
        while len(hopeful := np.flatnonzero(stale & (gain >= best))):
            chosen = hopeful[np.argsort(-gain[hopeful], kind="stable")[:batch]]
            gain[chosen] = _rounded((weight * away).sum() - distances(chosen, away))
            stale[chosen], best, batch = False, max(best, gain[chosen].max()), 2 * batch
        kept.append(int(gain.argmax()))
    return np.array(kept)


def _distances_if_kept(where: Floats, weight: Floats, task: tuple[Ints, Floats]) -> Floats:
    """The transport distance that each candidate would leave, if points are now `away` from those kept."""
    candidates, away = task
    left = np.zeros(len(candidates))
    for first, last in spans(len(candidates), 128):
        own = where[candidates[first:last]]
        for start, stop in spans(len(where), PAIRS_AT_ONCE // 256):
            table = np.sqrt(squared_distances(own, where[start:stop]))
            left[first:last] += np.einsum("ij,j->i", np.minimum(table, away[start:stop]), weight[start:stop])
    return left


def _rounded(values: Floats) -> Floats:
    """Rounding noise must not decide between equals."""
    return np.round(values, 13)
