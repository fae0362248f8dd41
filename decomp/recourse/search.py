"""Integer solutions of one scenario: a dive, then a depth-first search, both on the warm LP."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cluster.clock import Clock
from decomp.core.certificates import reduced_costs
from decomp.core.integrality import IntegerSolve, rounded
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict, integral_bounds
from decomp.core.solution import least_gap
from decomp.core.solver import Branching, Solver
from decomp.core.tolerances import GAP_SHARE
from decomp.recourse.branching_rule import Branch, PseudoCosts, fractions
from scenarios.base import Floats, Ints

_DIVE_ROUNDS = 25
_NODE_LIMIT = 400
_FIRST_NODES = 150
_TRIAL_EVERY = 25
# A call to HiGHS's MIP solver costs about as much as so many nodes, and more for each simplex iteration.
_NODES_A_CALL, _NODES_AN_ITERATION = 50, 0.3


class Relaxation(Protocol):
    """Numbered mixed-integer programs, of which HiGHS holds one at a time without its integrality."""

    solver: Solver
    solves: int

    def load(self, scenario: int) -> None: ...

    def prove(self) -> Proof: ...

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
            if (proof := self._solve(raised, upper)).bound < found.value:
                lower = raised
            else:
                proof = self._solve(lower, upper := np.where(chosen, np.floor(values), upper))
            if proof.point is None or proof.bound >= found.value:
                break
            point = proof.point
        self._end()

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
                nodes, proof = nodes + 1, self._solve(lower, upper)
                self._costs.learn(branch, value := proof.bound)
            if value == -math.inf:
                stack.append(branch)
                break
            if value >= _cutoff(found, tolerance):
                bound = min(bound, value)
                continue
            assert proof.point is not None and proof.duals is not None
            values = proof.point[self._columns]
            if not fractions(values).any():
                if not self._accept(proof.point, found):  # a job for the careful search
                    stack.append(branch._replace(bound=value))
                    break
                bound = min(bound, value)
                continue
            if found.value < math.inf:
                solver = self._lp.solver
                reduced = reduced_costs(solver.cost, solver.coefficients, proof.duals)[0][self._columns]
                lower, upper = _fixed_by_reduced_cost(lower, upper, values, reduced, found.value - value)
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

    def _solve(self, lower: Floats, upper: Floats) -> Proof:
        self._lp.solver.set_bounds(self._columns, lower, upper)
        return self._lp.prove()


def unchecked_optimum(solver: Solver) -> tuple[Floats, Floats] | None:
    """The point and duals that the solver calls optimal, if it does."""
    with suppress(SolverError):
        if solver.run() is Verdict.OPTIMAL:
            return solver.solution()
    return None


def _cutoff(found: Found, tolerance: float) -> float:
    return found.value - max(tolerance, least_gap(found.value) / 2) if found.value < math.inf else math.inf


def _fixed_by_reduced_cost(
    lower: Floats, upper: Floats, values: Floats, reduced: Floats, room: float
) -> tuple[Floats, Floats]:
    """A variable whose first step off its bound costs more than `room` stays there in any better solution."""
    stays = (np.abs(reduced) > room) & (values == np.where(reduced > 0, lower, upper))
    return np.where(stays, values, lower), np.where(stays, values, upper)
