"""Integer plans from the master's warm LP."""

import heapq
import itertools
import math

import numpy as np

from cluster.clock import Clock
from decomp.core.integrality import rounded
from decomp.core.linear import LinearProgram, Proof, Verdict
from decomp.core.proving import prove
from decomp.core.solver import Solver
from decomp.recourse.branching_rule import Branch, PseudoCosts, fractions
from decomp.recourse.search import Found, Search
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints

_NODES = 3000
_MOST_OPEN = 20_000


class MasterSearch:
    """Cuts only ever raise a branch's bound, so one search tree serves all solves over the whole box.

    A solve in a smaller box starts a search of its own, and so does every solve once the tree is too large.
    """

    def __init__(self, solver: Solver, integer: Ints, clock: Clock) -> None:
        self.solver, self.solves = solver, 0
        self._columns, self._clock = integer.astype(np.int32), clock
        self._afresh = Search(self, integer, clock, _NODES)
        self._costs, self._order = PseudoCosts(len(integer)), itertools.count()
        everything = Branch(-math.inf, np.full(len(integer), -np.inf), np.full(len(integer), np.inf))
        self._open: list[tuple[float, int, Branch]] | None = [(-math.inf, 0, everything)]

    def best(self, bound: float, tolerance: float, is_global: bool) -> Found:
        """Within the bounds that the solver holds. `bound` is that of their relaxation."""
        box = self.solver.lower[self._columns], self.solver.upper[self._columns]
        found = self._continue_tree(*box, tolerance) if is_global else None
        if found is None:
            self.solver.set_bounds(self._columns, *box)
            self._afresh.prove(0, tolerance, found := Found(bound=bound))
        if self._clock.expired():
            raise Expired
        return found

    def _continue_tree(self, least: Floats, most: Floats, tolerance: float) -> Found | None:
        """None once the tree is given up."""
        tree, last_node = self._open, self.solves + _NODES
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
            if (lower > upper).any():
                branch = None
                continue
            self.solver.set_bounds(self._columns, lower, upper)
            if (proof := self.prove()).verdict is Verdict.INFEASIBLE:
                branch = None
                continue
            if proof.point is None:
                break
            self._costs.learn(branch, proof.bound)
            solved, values = Branch(max(proof.bound, branch.bound), lower, upper), proof.point[self._columns]
            floor = min(floor, solved.bound, tree[0][0] if tree else math.inf)
            if solved.bound > floor + tolerance:
                self._keep(solved)
                branch = None
            elif fractions(values).any():
                branch, other = self._costs.split(solved.bound, lower, upper, values)
                self._keep(other)
            elif (point := rounded(self.solver, proof.point)) is None:
                break
            else:
                self._keep(solved)
                return Found(max(solved.bound, proof.value), point, tree[0][0])
        self._open = None
        return None

    def _keep(self, branch: Branch) -> None:
        assert self._open is not None
        heapq.heappush(self._open, (branch.bound, -next(self._order) - 1, branch))

    # The one program of the master, as `Search` wants it.

    def load(self, scenario: int) -> None:
        """It is loaded already."""

    def prove(self) -> Proof:
        self.solves += 1
        return prove(self.solver)

    def program(self, scenario: int) -> LinearProgram:
        return self.solver.lp
