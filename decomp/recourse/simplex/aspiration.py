"""A long search of one scenario, in rounds that each look only for solutions below some goal.

Scenarios are much alike, so the gaps of earlier ones tell how far from the relaxed optimum to look. A near goal
keeps the search out of poor branches, and fixes most variables at the start, so that nodes are cheap.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from decomp.core.certificates import is_feasible
from decomp.core.tolerances import GAP_AMOUNT
from decomp.recourse.simplex.reduction import Root
from decomp.recourse.simplex.tableau import (
    FAILED,
    OPTIMAL,
    SOLVES,
    UNFINISHED,
    Branches,
    Model,
    Numbers,
    Tableau,
)
from decomp.recourse.template import Batch
from scenarios.base import Flags, Floats

_REDUCING = 7000  # takes as long as nodes with so many rows and columns in all
_NODE = 15  # rows and columns that cost as much as the rest of a node
_FIRST_ROOM, _GROWTH = 2.5, 3.0  # in usual gaps
_MOST_GOALS = 5


class Searched(NamedTuple):
    """`point` is None unless it beats the value that was known. `nodes` counts small ones as parts of one."""

    verdict: int
    value: float
    point: Floats | None
    bound: float
    nodes: float


class Aspiration:
    def __init__(self, integer: Flags) -> None:
        self._integer, self._branches = integer, Branches.of(integer)
        self._place = np.cumsum(integer) - 1
        self._usual_gap = math.inf

    def search(
        self,
        kernel: Any,
        held: tuple[Model, Tableau, Numbers],
        batch: Batch,
        scenario: int,
        best: float,
        tolerance: float,
        nodes: int,
    ) -> Searched:
        """Look for a value below `best`, with the work of so many nodes."""
        self._kernel, self._held, self._batch, self._scenario = kernel, held, batch, scenario
        self._tolerance, size = tolerance, len(held[1].value)
        first = _REDUCING // size
        if nodes <= 2 * first or tolerance == math.inf or 3 * len(self._branches.columns) < size:
            return self._in_full(best, nodes)
        if (found := self._in_full(best, first)).verdict != UNFINISHED:
            return found
        if (top := self._in_full(math.inf, 1)).verdict != UNFINISHED:
            return self._in_full(best, nodes)
        root = Root(*held[:2], self._integer, top.bound)
        room = max(_FIRST_ROOM * self._usual_gap, _GROWTH * (found.bound - root.bound), 2 * tolerance)
        for share in (*_GROWTH ** np.arange(_MOST_GOALS), math.inf):
            goal = min(found.value, root.bound + share * (room or GAP_AMOUNT) + tolerance)
            more = self._reduced(root, goal, nodes - found.nodes)
            better = found if more.point is None else more
            bound, spent = max(found.bound, more.bound), found.nodes + more.nodes + first
            found = Searched(more.verdict, better.value, better.point, bound, spent)
            if more.verdict != OPTIMAL or found.value <= goal:
                break
        if found.verdict == OPTIMAL and (gap := found.value - root.bound) < math.inf:
            self._usual_gap = gap if self._usual_gap == math.inf else 0.9 * self._usual_gap + 0.1 * gap
        return found

    def _in_full(self, best: float, nodes: float) -> Searched:
        counts = self._held[1].counts
        before = counts.item(SOLVES)
        verdict, value, bound = self._run(*self._held, self._branches, self._scenario, best, nodes)
        point = self._branches.point.copy() if value < best else None
        return Searched(verdict, value, point, bound, counts.item(SOLVES) - before)

    def _reduced(self, root: Root, goal: float, nodes: float) -> Searched:
        if goal == math.inf or (small := root.reduced(goal - self._tolerance)) is None:
            return self._in_full(goal, nodes)
        own, known = small.branches, self._branches
        places = self._place[small.columns[self._integer[small.columns]]]
        own.gain[:], own.tries[:] = known.gain[:, places], known.tries[:, places]
        share, best = (
            (len(small.tableau.value) + _NODE) / (len(self._held[1].value) + _NODE),
            goal - small.offset,
        )
        verdict, value, bound = self._run(*small[:4], 0, best, nodes / share)
        known.gain[:, places], known.tries[:, places] = own.gain, own.tries
        self._held[1].counts[SOLVES] += (solves := int(small.tableau.counts[SOLVES]))
        point = None
        if value < best:
            point = small.point
            point[small.columns] = own.point
        scenario = self._batch.pick(np.array([self._scenario]))
        if verdict == FAILED or (point is not None and not is_feasible(scenario, point[None])[0]):
            return self._in_full(goal, nodes)
        bound = min(bound + small.offset - small.margin, goal - self._tolerance)
        return Searched(verdict, value + small.offset, point, bound, share * solves)

    def _run(self, *question: Any) -> tuple[int, float, float]:
        *held, scenario, best, nodes = question
        answer: tuple[int, float, float] = self._kernel(
            *held, int(scenario), float(best), float(self._tolerance), max(int(nodes), 0)
        )
        return answer
