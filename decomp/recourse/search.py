"""Integer solutions of one scenario: a dive, then a depth-first search, both on the warm LP."""

import math
from dataclasses import dataclass

import numpy as np

from cluster.clock import Clock
from decomp.core.integrality import IntegerSolve, rounded
from decomp.core.linear import Verdict, integral_bounds
from decomp.core.solution import least_gap
from decomp.core.solver import Branching
from decomp.core.tolerances import GAP_SHARE
from decomp.recourse.branching_rule import Branch, PseudoCosts, fractions, within_reach
from decomp.recourse.node_bounds import Solved, quick_bound, unchecked_point
from decomp.recourse.warm import WarmLP
from scenarios.base import Floats, Ints

_DIVE_ROUNDS = 25
_NODE_LIMIT = 400
_FIRST_NODES = 150
_TRIAL_EVERY = 25
# A call to HiGHS's MIP solver costs about as much as so many nodes, and more for each simplex iteration.
_NODES_A_CALL, _NODES_AN_ITERATION = 50, 0.3


@dataclass
class Found:
    """The best integer solution known, and a proven bound. Both are infinite if there is no solution."""

    value: float = math.inf
    point: Floats | None = None
    bound: float = -math.inf


class Search:
    """Beats a call to HiGHS's MIP solver on small problems, and hands over to it on the others.

    What branching on each variable costs is learnt across scenarios, which are much alike.
    """

    def __init__(self, lp: WarmLP, integer: Ints, clock: Clock) -> None:
        self._lp, self._clock = lp, clock
        self._columns = integer.astype(np.int32)
        self._costs = PseudoCosts(len(integer))
        self._calls, self._nodes = 0, 0
        # The usual cost, in nodes, of each way. Counted and not timed, so that runs repeat exactly.
        self._own_cost, self._highs_cost = 0.0, 0.0

    def dive(self, scenario: int, relaxed: Floats, found: Found) -> None:
        """Round variables up from the relaxed solution and solve again, until all are integral."""
        lower, upper = self._begin(scenario)
        point = relaxed
        for _ in range(_DIVE_ROUNDS):
            values = point[self._columns]
            fraction = fractions(values)
            if not fraction.any():
                self._accept(point, found)
                break
            chosen = fraction > 0.5 if fraction.max() > 0.5 else np.arange(len(values)) == fraction.argmax()
            raised = np.where(chosen, np.ceil(values), lower)
            if (following := self._step(raised, upper, found)) is not None:
                lower = raised
            else:
                following = self._step(lower, upper := np.where(chosen, np.floor(values), upper), found)
            if following is None:
                break
            point = following
        self._end()

    def prove(self, scenario: int, tolerance: float, found: Found) -> None:
        """Improve `found` until its value and bound are within `tolerance`, or the clock expires."""
        self._calls += 1
        searches = (
            self._own_cost <= self._highs_cost or not self._highs_cost or self._calls % _TRIAL_EVERY == 0
        )
        limit = min(max(3 * self._highs_cost, _FIRST_NODES), _NODE_LIMIT)
        finished, cost = self._depth_first(scenario, tolerance, found, limit if searches else 1)
        if not finished:
            handed = _NODES_A_CALL + _NODES_AN_ITERATION * self._hand_over(scenario, tolerance, found)
            self._highs_cost += (handed - self._highs_cost) * (0.2 if self._highs_cost else 1.0)
            cost += handed
        if searches:
            self._own_cost += 0.15 * (cost - self._own_cost)

    def _depth_first(self, scenario: int, tolerance: float, found: Found, limit: float) -> tuple[bool, float]:
        """Whether the search is finished, and the nodes that it took."""
        stack = [Branch(found.bound, *self._begin(scenario))]
        bound, nodes, is_careful = math.inf, 0, False
        while stack and nodes < limit and not self._clock.expired():
            branch = stack.pop()
            value, lower, upper = branch[:3]
            if value < _cutoff(found, tolerance):
                nodes, solved = nodes + 1, self._solve(lower, upper, is_careful)
                self._costs.learn(branch, value := solved.bound)
            if value == -math.inf:
                stack.append(branch)
                break
            if value >= _cutoff(found, tolerance):
                bound = min(bound, value)
                continue
            assert solved.point is not None and solved.reduced is not None
            values = solved.point[self._columns]
            if not (fraction := fractions(values)).any():
                if self._accept(solved.point, found):
                    bound = min(bound, value)
                    continue
                stack.append(branch._replace(bound=value))
                if is_careful:  # a job for `IntegerSolve`
                    break
                is_careful = True
                continue
            if found.value < math.inf:
                reduced = solved.reduced[self._columns] * (fraction == 0)
                lower, upper = within_reach(lower, upper, reduced, found.value - value)
            stack += self._costs.split(value, lower, upper, values)[::-1]
        self._end()
        found.bound = max(found.bound, min(bound, found.value, *(branch.bound for branch in stack)))
        return not stack, nodes

    def _hand_over(self, scenario: int, tolerance: float, found: Found) -> int:
        """Returns the simplex iterations that it took."""
        how = Branching(relative_gap=GAP_SHARE / 2, absolute_gap=tolerance)
        solve = IntegerSolve(self._lp.program(scenario), how, self._clock, found.point)
        self._lp.solves += 1
        proof = solve.run()
        if proof.value < found.value:
            found.value, found.point = proof.value, proof.point
        if proof.verdict is not Verdict.INFEASIBLE or found.value == math.inf:
            found.bound = max(found.bound, min(proof.bound, found.value))
        return solve.iterations

    def _accept(self, point: Floats, found: Found) -> bool:
        """Round a point that is integral within tolerance, and keep it if it is better. False if rounding breaks it."""
        solver = self._lp.solver
        if (integral := rounded(solver, point)) is not None and (
            value := float(solver.cost @ integral)
        ) < found.value:
            found.value, found.point = value, integral
        return integral is not None

    def _begin(self, scenario: int) -> tuple[Floats, Floats]:
        self._lp.load(scenario)
        self._limits = self._lp.solver.lower[self._columns], self._lp.solver.upper[self._columns]
        return integral_bounds(*self._limits)

    def _end(self) -> None:
        self._lp.solver.set_bounds(self._columns, *self._limits)

    def _solve(self, lower: Floats, upper: Floats, is_careful: bool) -> Solved:
        solver, self._nodes = self._lp.solver, self._nodes + 1
        solver.set_bounds(self._columns, lower, upper)
        if is_careful or (solved := quick_bound(solver)) is None:
            return Solved.of(self._lp.prove(), solver)
        self._lp.solves += 1
        return solved

    def _step(self, lower: Floats, upper: Floats, found: Found) -> Floats | None:
        """A dive's next point, unless it is no better than `found`."""
        solver, self._lp.solves, self._nodes = self._lp.solver, self._lp.solves + 1, self._nodes + 1
        solver.set_bounds(self._columns, lower, upper)
        point = unchecked_point(solver)
        return point if point is not None and solver.cost @ point < found.value else None


def _cutoff(found: Found, tolerance: float) -> float:
    return found.value - max(tolerance, least_gap(found.value) / 2) if found.value < math.inf else math.inf
