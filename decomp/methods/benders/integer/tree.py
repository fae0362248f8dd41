"""Branch and bound on the master problem, in a tree that lasts while cuts are added."""

import heapq
import math

import numpy as np

from cluster.clock import Clock
from decomp.methods.benders.integer.nodes import NodeSolver
from decomp.recourse.branching_rule import Branch, PseudoCosts, fractions, within_reach
from decomp.recourse.node_bounds import Solved
from decomp.recourse.search import Found
from scenarios.base import Floats

_MOST_BYTES = 200_000_000  # beyond this, the search goes depth first
_PLUNGE = 0.3  # a branch is followed down while it is within this share of the gap from the best one
_DIVE_EVERY = 200  # in the solver's units of work
_TRIALS = 6  # variables whose branches are tried at a node, while nothing is known of them


class Tree:
    """Cuts only ever raise a branch's bound, so what is known of each stays true. Its leaves stay in it.

    Attributes:
        is_finished: the last search has shown that no point beats its answer by more than the tolerance.
        is_stuck: it met a node that is unbounded, or whose point does not bear rounding.
    """

    def __init__(self, nodes: NodeSolver, costs: PseudoCosts, clock: Clock) -> None:
        self._nodes, self._costs, self._clock = nodes, costs, clock
        count = len(nodes.columns)
        everything = Branch(-math.inf, np.full(count, -np.inf), np.full(count, np.inf))
        self._open, self._stack = [(-math.inf, 0, everything)], list[Branch]()
        self._most_open = _MOST_BYTES // (400 + 16 * count)
        self._cutoff, self._made = math.inf, 0
        self.is_stuck = self.is_finished = False

    @property
    def bound(self) -> float:
        least = min(self._cutoff, self._open[0][0]) if self._open else self._cutoff
        return min(least, *(branch.bound for branch in self._stack)) if self._stack else least

    def search(self, tolerance: float, work: float, cutoff: float = math.inf, aim: float = math.inf) -> Found:
        """The best integral point below `aim` that so much work finds, within the solver's bounds.

        Branches that reach `cutoff` are dropped for good. With an `aim`, the search begins with a dive.
        """
        nodes, self._cutoff, self.is_stuck = self._nodes, min(cutoff, self._cutoff), False
        self._box, self._best, self._inherited = nodes.begin(), Found(aim), self._made
        last_work, next_dive = nodes.work + work, nodes.work + (0 if aim < math.inf else _DIVE_EVERY)
        while nodes.work < last_work and not self.is_stuck and not self._clock.expired():
            if (floor := self.bound) >= min(self._best.value - tolerance, self._cutoff):
                break
            goal, is_diving = min(self._best.value, self._cutoff), nodes.work >= next_dive
            room = max(tolerance, _PLUNGE * (goal - floor) if math.isfinite(goal - floor) else 0.0)
            self._plunge(
                goal if is_diving and floor > -math.inf else floor + room, last_work + _DIVE_EVERY * is_diving
            )
            if is_diving:
                next_dive = nodes.work + _DIVE_EVERY
        self.is_finished = self.bound >= min(self._best.value - tolerance, self._cutoff)
        if (point := self._best.point) is None:
            return Found(bound=self.bound)
        return Found(max(self._best.value, float(nodes.solver.cost @ point)), point, self.bound)

    def weakest_point(self) -> Floats | None:
        """The relaxed optimum of the branch that holds the bound down."""
        if not self._open:
            return None
        return self._nodes.solve(*self._limits(self._open[0][2]), math.inf).point

    def _plunge(self, limit: float, last_work: float) -> None:
        """Take the best branch, and follow its cheaper parts while their bound is below `limit`."""
        order, branch = (-math.inf, self._stack.pop()) if self._stack else heapq.heappop(self._open)[1:]
        is_stale = -order <= self._inherited
        while True:
            lower, upper = self._limits(branch)
            if branch.bound >= self._cutoff or (lower > upper).any():
                return
            solved = self._nodes.solve(lower, upper, self._cutoff)
            if solved.point is not None and not fractions(solved.point[self._nodes.columns]).any():
                solved = self._as_leaf(solved, lower, upper)
            if not is_stale:  # or else cuts have raised it, and not branching
                self._costs.learn(branch, min(solved.bound, self._cutoff))
            if (bound := max(solved.bound, branch.bound)) >= self._cutoff:
                return
            self.is_stuck = solved.point is None
            if (
                solved.point is None
                or (is_stale and bound > limit)
                or not fractions(solved.point[self._nodes.columns]).any()
            ):
                self._keep(Branch(bound, lower, upper), is_waiting=True)
                return
            branch, other = self._split(solved, bound, lower, upper)
            self._keep(other)
            if branch.bound > limit or self._nodes.work >= last_work or self._clock.expired():
                self._keep(branch)
                return
            is_stale = False

    def _as_leaf(self, solved: Solved, lower: Floats, upper: Floats) -> Solved:
        """Check a point that looks integral, and keep it if it is the best."""
        nodes = self._nodes
        if (point := nodes.rounded(solved, lower, upper)) is None:
            solved = nodes.prove(lower, upper)
            if solved.point is None or fractions(solved.point[nodes.columns]).any():
                return solved
            point = nodes.rounded(solved, lower, upper)
        if point is None or solved.bound == -math.inf:
            return Solved(solved.bound)
        # Leaves go by their bounds, which may be further from their costs than the tolerance.
        if solved.bound < min(self._best.value, self._cutoff):
            self._best = Found(solved.bound, point)
        return solved

    def _split(self, solved: Solved, bound: float, lower: Floats, upper: Floats) -> tuple[Branch, Branch]:
        assert solved.point is not None and solved.reduced is not None
        nodes, costs = self._nodes, self._costs
        values = solved.point[nodes.columns]
        if self._cutoff < math.inf and solved.bound > -math.inf:
            reduced = solved.reduced[nodes.columns] * (fractions(values) == 0)
            lower, upper = within_reach(lower, upper, reduced, self._cutoff - solved.bound)
        if nodes.work > _DIVE_EVERY:
            for column in costs.untried(values)[:_TRIALS].tolist():
                for part in costs.parts(bound, lower, upper, values, column):
                    rise = min(nodes.solve(part.lower, part.upper, self._cutoff).bound, self._cutoff)
                    costs.learn(part, rise if math.isfinite(rise) else bound)
        return costs.split(bound, lower, upper, values)

    def _limits(self, branch: Branch) -> tuple[Floats, Floats]:
        return np.maximum(branch.lower, self._box[0]), np.minimum(branch.upper, self._box[1])

    def _keep(self, branch: Branch, is_waiting: bool = False) -> None:
        """A branch `is_waiting` if it cannot be split before there are new cuts."""
        self._made += 1
        if len(self._open) < self._most_open or is_waiting:
            heapq.heappush(self._open, (branch.bound, -self._made, branch))
        else:
            self._stack.append(branch)
