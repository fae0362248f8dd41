"""AUGMECON2 (Mavrotas and Florios, 2013): the first objective is optimised within limits on the others."""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from decomp.core.linear import SolverError
from decomp.methods.extensive.goals import Goals
from decomp.studies.pareto.finder import Finder, Point, scores_of
from scenarios.base import Floats

Slab = tuple[float, float]


def grid(goals: Goals, payoff: Floats, points: int) -> list[Floats]:
    """Limits that cross each later goal's range in the payoff table in so many steps, the loosest first."""
    best, worst = payoff.min(axis=0), payoff.max(axis=0)
    # Without this room, the solver's noise could shut out the very point that gave a best value.
    steps = np.linspace(worst, best, points)
    steps = goals.rounded(steps + np.where(goals.integral, 0.0, 1e-10 * abs(steps)))
    axes = [np.unique(axis)[::-1] for axis in steps.T[:0:-1]]
    return [np.array([np.inf, *cell[::-1]]) for cell in product(*axes)]


def slabs(goals: Goals, payoff: Floats, count: int) -> list[Slab]:
    """Stretches of the last goal's scores, each as its top and its bottom, that can be searched apart."""
    edges = goals.rounded(np.linspace(payoff.max(axis=0), payoff.min(axis=0), count + 1)[1:-1])[:, -1]
    # With three goals or more, the front can reach past the worst value in the payoff table.
    return list(pairwise([np.inf, *np.unique(edges)[::-1].tolist(), -np.inf]))


def points_in(finder: Finder, slab: Slab, best: Floats) -> Iterator[Point]:
    """Every point of the front in a slab, some of them more than once. No score is below `best`."""
    limits = np.append(np.full(len(best) - 1, np.inf), slab[0])
    floors = best - finder.optimiser.goals.resolution(best) / 2
    floors[-1] = max(floors[-1], slab[1])
    return _tighten(finder, len(best) - 1, limits, floors)


def _tighten(finder: Finder, goal: int, limits: Floats, floors: Floats) -> Iterator[Point]:
    """Trace the earlier goals' front, bring this goal's limit just below its worst score there, and repeat."""
    if goal == 0:
        yield from filter(None, [finder.within(limits)])
        return
    limits = limits.copy()
    while limits[goal] >= floors[goal]:
        found = []
        for point in _tighten(finder, goal - 1, limits, floors):
            found.append(point)
            yield point
        if not found:
            return
        limits[goal] = _below(finder.optimiser.goals, goal, scores_of(found).max(axis=0), limits[goal])


def _below(goals: Goals, goal: int, worst: Floats, limit: float) -> float:
    excess = max(worst[goal] - limit, 0.0)
    if excess and goals.integral[goal]:
        raise SolverError(
            f'the solver cannot tell the values of "{goals.names[goal]}" apart.'
            " Round its coefficients, or use --points N"
        )
    # A solver may overstep a limit by its tolerance. Stepping further keeps that point from coming back.
    return float(min(worst[goal], limit) - excess - goals.resolution(worst)[goal])
