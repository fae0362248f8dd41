"""Integer solutions of one scenario: a dive, then a depth-first search, both on the warm LP."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cluster.clock import Clock
from decomp import highs
from decomp.highs import LinearProgram, Verdict
from decomp.recourse.branching_rule import Branch, PseudoCosts, fractions
from decomp.whole import NOISE, rounded, run_whole
from scenarios.base import Floats, Ints

_DIVE_ROUNDS = 25
_NODE_LIMIT = 400
_FIRST_NODES = 150
_TRIAL_EVERY = 25
# A call to HiGHS's MIP solver costs about as much as so many nodes, and more for each simplex iteration.
_NODES_A_CALL, _NODES_AN_ITERATION = 50, 0.3


class Relaxation(Protocol):
    """Numbered mixed-integer programs, of which HiGHS holds one at a time without its integrality."""

    highs: highs.Highs
    solves: int

    def load(self, scenario: int) -> None: ...

    def solve(self) -> Verdict: ...

    def vectors(self, scenario: int) -> tuple[Floats, Floats, Floats]:
        """The costs, and the lower and upper bounds."""

    def program(self, scenario: int) -> LinearProgram: ...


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

    def __init__(self, lp: Relaxation, integer: Ints, clock: Clock, nodes: int = _NODE_LIMIT) -> None:
        self._lp, self._clock = lp, clock
        self._columns = integer.astype(np.int32)
        self._costs = PseudoCosts(len(integer))
        self._most_nodes, self._calls = nodes, 0
        # The usual cost, in nodes, of each way. Counted and not timed, so that runs repeat exactly.
        self._own_cost, self._highs_cost = 0.0, 0.0

    def dive(self, scenario: int, relaxed: Floats, found: Found) -> None:
        """Round variables up from the relaxed solution and solve again, until all are whole."""
        lower, upper = self._begin(scenario)
        point = relaxed
        for _ in range(_DIVE_ROUNDS):
            values = point[self._columns]
            fraction = fractions(values)
            if not fraction.any():
                self._accept(scenario, point, found)
                break
            chosen = fraction > 0.5 if fraction.max() > 0.5 else np.arange(len(values)) == fraction.argmax()
            raised = np.where(chosen, np.ceil(values), lower)
            if self._solve(raised, upper) < found.value:
                lower = raised
            elif self._solve(lower, upper := np.where(chosen, np.floor(values), upper)) >= found.value:
                break
            point = highs.solution(self._lp.highs)
        self._end(scenario)

    def prove(self, scenario: int, tolerance: float, found: Found) -> None:
        """Improve `found` until its value and bound are within `tolerance`, or the clock expires."""
        self._calls += 1
        searches = (
            self._own_cost <= self._highs_cost or not self._highs_cost or self._calls % _TRIAL_EVERY == 0
        )
        limit = min(
            max(3 * self._highs_cost, _FIRST_NODES * self._most_nodes / _NODE_LIMIT), self._most_nodes
        )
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
        bound, nodes = math.inf, 0
        while stack and nodes < limit and not self._clock.expired():
            branch = stack.pop()
            value, lower, upper = branch[:3]
            if value < _cutoff(found, tolerance):
                nodes, value = nodes + 1, self._solve(lower, upper)
                self._costs.learn(branch, value)
            if value == -math.inf:
                stack.append(branch)
                break
            if value >= _cutoff(found, tolerance):
                bound = min(bound, value)
                continue
            solution = self._lp.highs.getSolution()
            point = np.array(solution.col_value)
            values = np.clip(point[self._columns], lower, upper)
            if not fractions(values).any():
                if not self._accept(scenario, point, found):  # a job for HiGHS, with stricter tolerances
                    stack.append(branch._replace(bound=value))
                    break
                bound = min(bound, value)
                continue
            if found.value < math.inf:
                reduced = np.array(solution.col_dual)[self._columns]
                lower, upper = _fixed_by_reduced_cost(lower, upper, reduced, found.value - value)
            stack += self._costs.split(value, lower, upper, values)[::-1]
        self._end(scenario)
        found.bound = max(found.bound, min(bound, found.value, *(branch.bound for branch in stack)))
        return not stack, nodes

    def _hand_over(self, scenario: int, tolerance: float, found: Found) -> int:
        """Returns the simplex iterations that it took."""
        options = {"mip_abs_gap": tolerance, "mip_rel_gap": 1e-10, "mip_feasibility_tolerance": 1e-7}
        program = self._lp.program(scenario)
        solver = highs.load(program, **highs.SMALL_MIP, **options)
        if found.point is not None:
            solver.setSolution(len(found.point), np.arange(len(found.point), dtype=np.int32), found.point)
        self._lp.solves += 1
        verdict, point, bound = run_whole(solver, program, self._clock)
        if verdict is Verdict.INFEASIBLE and found.point is None and found.bound > -math.inf:
            found.bound = math.inf
        elif verdict in (Verdict.OPTIMAL, Verdict.STOPPED):
            if point is not None:
                self._accept(scenario, point, found)
            found.bound = max(found.bound, min(bound, found.value))
        return max(int(solver.getInfoValue("simplex_iteration_count")[1]), 0)

    def _accept(self, scenario: int, point: Floats, found: Found) -> bool:
        """Round a point that is whole within tolerance, and keep it if it is better. False if rounding breaks it."""
        whole = point.copy()
        whole[self._columns] = np.round(point[self._columns])
        if np.abs(whole - point).max() > NOISE and rounded(self._lp.program(scenario), point) is None:
            return False
        value = float(self._lp.vectors(scenario)[0] @ whole)
        if value < found.value:
            found.value, found.point = value, whole
        return True

    def _begin(self, scenario: int) -> tuple[Floats, Floats]:
        self._lp.load(scenario)
        lower, upper = self._limits(scenario)
        return np.ceil(lower - 1e-7), np.floor(upper + 1e-7)

    def _end(self, scenario: int) -> None:
        self._lp.highs.changeColsBounds(len(self._columns), self._columns, *self._limits(scenario))

    def _limits(self, scenario: int) -> tuple[Floats, Floats]:
        _, lower, upper = self._lp.vectors(scenario)
        return lower[self._columns], upper[self._columns]

    def _solve(self, lower: Floats, upper: Floats) -> float:
        self._lp.highs.changeColsBounds(len(self._columns), self._columns, lower, upper)
        verdict = self._lp.solve()
        if verdict is Verdict.OPTIMAL:
            return float(self._lp.highs.getObjectiveValue())
        return math.inf if verdict is Verdict.INFEASIBLE else -math.inf


def _cutoff(found: Found, tolerance: float) -> float:
    return found.value - max(tolerance, 1e-11 * abs(found.value)) if found.value < math.inf else math.inf


def _fixed_by_reduced_cost(
    lower: Floats, upper: Floats, reduced: Floats, room: float
) -> tuple[Floats, Floats]:
    """A variable whose first step off its bound costs more than `room` stays there in any better solution."""
    room += 1e-6
    return np.where(reduced < -room, upper, lower), np.where(reduced > room, lower, upper)
