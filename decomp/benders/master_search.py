"""Whole plans from the master's warm LP."""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from cluster.clock import Clock
from decomp import highs
from decomp.highs import LinearProgram, Verdict
from decomp.recourse.branching_rule import Branch, PseudoCosts, fractions
from decomp.recourse.evaluator import Expired
from decomp.recourse.search import Found, Search
from decomp.whole import NOISE, rounded
from scenarios.base import Floats, Ints

_NODES = 3000
_MOST_OPEN = 20_000


class MasterSearch:
    """Cuts only ever raise a branch's bound, so one search tree serves all solves over the whole box.

    A solve in a smaller box starts a search of its own, and so does every solve once the tree is too large.
    """

    def __init__(self, solver: highs.Highs, integer: Ints, clock: Clock) -> None:
        self.highs, self.solves = solver, 0
        self._columns, self._clock = integer.astype(np.int32), clock
        self._afresh = Search(self, integer, clock, _NODES)
        self._costs, self._order = PseudoCosts(len(integer)), itertools.count()
        everything = Branch(-math.inf, np.full(len(integer), -np.inf), np.full(len(integer), np.inf))
        self._open: list[tuple[float, int, Branch]] | None = [(-math.inf, 0, everything)]

    def best(
        self,
        lp: LinearProgram,
        whole: Callable[[], LinearProgram],
        bound: float,
        tolerance: float,
        is_global: bool,
    ) -> Found:
        """`lp` has the costs and bounds that HiGHS holds, `whole` makes the full program, and `bound` is its LP's."""
        self._lp, self._whole = lp, whole
        found = self._continue_tree(tolerance) if is_global else None
        if found is None:
            self._afresh.prove(0, tolerance, found := Found(bound=bound))
        if self._clock.expired():
            raise Expired
        return found

    def _continue_tree(self, tolerance: float) -> Found | None:
        """None once the tree is given up."""
        tree, last_node = self._open, self.solves + _NODES
        least, most = self._lp.lower[self._columns], self._lp.upper[self._columns]
        branch, floor = None, math.inf  # a branch is followed down for as long as it is about the best
        while (
            tree is not None
            and len(tree) < _MOST_OPEN
            and self.solves < last_node
            and not self._clock.expired()
        ):
            if branch is None:
                if not tree:
                    return Found(bound=math.inf)
                branch, floor = heapq.heappop(tree)[2], math.inf
            lower, upper = np.maximum(branch.lower, least), np.minimum(branch.upper, most)
            self.highs.changeColsBounds(len(self._columns), self._columns, lower, upper)
            if self.solve() is not Verdict.OPTIMAL:
                branch = None
                continue
            value, point = self.highs.getObjectiveValue(), highs.solution(self.highs)
            self._costs.learn(branch, value)
            solved, values = (
                Branch(max(value, branch.bound), lower, upper),
                np.clip(point[self._columns], lower, upper),
            )
            floor = min(floor, solved.bound, tree[0][0] if tree else math.inf)
            if solved.bound > floor + tolerance:
                self._keep(solved)
                branch = None
            elif fractions(values).any():
                branch, other = self._costs.split(solved.bound, lower, upper, values)
                self._keep(other)
            elif (
                np.abs(point[self._columns] - values.round()).max() > NOISE
                and rounded(self._whole(), point) is None
            ):
                break
            else:
                self._keep(solved)
                point[self._columns] = values.round()
                return Found(solved.bound, point, tree[0][0])
        self._open = None
        return None

    def _keep(self, branch: Branch) -> None:
        assert self._open is not None
        heapq.heappush(self._open, (branch.bound, -next(self._order) - 1, branch))

    # The one program of the master, as `Search` wants it.

    def load(self, scenario: int) -> None:
        """It is loaded already."""

    def solve(self) -> Verdict:
        self.solves += 1
        return highs.run(self.highs)

    def vectors(self, scenario: int) -> tuple[Floats, Floats, Floats]:
        return self._lp.cost, self._lp.lower, self._lp.upper

    def program(self, scenario: int) -> LinearProgram:
        return self._whole()
