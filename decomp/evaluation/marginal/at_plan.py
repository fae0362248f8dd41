"""Prices from each scenario's subproblem, under a plan of two stages that is held as it is.

They take one pass and little memory. Where the plan sits on a kink of some scenarios' costs, they are one of
many sets of duals there, and need not be the one that proves the plan the best.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.certificates import reduced_costs
from decomp.core.linear import LinearProgram, SolverError
from decomp.core.proving import solve_linear
from decomp.core.tolerances import LENIENT, SAME_PLAN, USUAL
from decomp.evaluation.marginal.prices import NodePrices, bound_prices
from decomp.model.problem import Problem
from decomp.recourse import Recourse, TwoStage
from scenarios.base import Floats, Ints

_NUMBERS_A_BLOCK = 200_000


class PlanPricer:
    """`error` is by how much integer recourse may be dearer than the best, in expectation."""

    def __init__(self, problem: Problem, plan: Floats, error: float, clock: Clock) -> None:
        self._problem, self._plan, self._error = problem, plan, error
        program = self._program = problem.program
        self._stages = TwoStage(program)
        self.recourse = Recourse(self._stages, clock, leniency=LENIENT)
        self._is_first = (program.row_stage == 0) & ~program.row_is_random
        self._rows = np.flatnonzero(~self._is_first)
        self._bounded = np.flatnonzero((program.lower.is_random | program.upper.is_random)[program.first])
        self._slope, self._of_bounds = self._stages.first.cost.copy(), np.zeros(len(plan))

    def every_node(self) -> Iterator[NodePrices]:
        """The root comes last, as its prices follow from the others'."""
        count, program = self._problem.scenarios.size, self._program
        length = max(_NUMBERS_A_BLOCK // (len(program.stage) + len(program.row_names)), 1)
        for start in range(0, count, length):
            yield self.scenarios(np.arange(start, min(start + length, count)))
        yield self._root()

    def scenarios(self, index: Ints) -> NodePrices:
        stages, rows = self._stages, self._rows
        values, probability = self._problem.scenarios.take(index)
        data = self._program.to_data(values)
        duals, reduced = self.recourse.prices(self._plan, data, probability, self._error * probability.sum())
        self._slope += probability @ stages.slopes(data, duals[:, stages.linking_rows])
        self._of_bounds[self._bounded] += probability @ duals[:, len(rows) :]
        bounds, prices = bound_prices(
            self._program, stages.second_columns, reduced[:, : len(stages.second_columns)]
        )
        given = np.hstack([duals[:, : len(rows)], prices])
        return NodePrices(1, index, index, probability, np.append(rows, bounds), given, probability @ given)

    def _root(self) -> NodePrices:
        """The multipliers of the limits that the plan is at, which explain most of the expected cost's slope."""
        first, plan, duals = self._stages.first, self._plan, np.zeros(int(self._is_first.sum()))
        reach = np.where(self._stages.first_integer, 0.0, np.maximum(np.abs(plan), USUAL))
        activity, terms = first.coefficients.by_row(plan, np.abs(plan))
        at_lower, at_upper = (np.abs(plan - side) <= SAME_PLAN * reach for side in (first.lower, first.upper))
        low, high = (
            np.abs(activity - side) <= SAME_PLAN * (terms + 1) for side in (first.row_lower, first.row_upper)
        )
        if (low | high).any():
            steps = LinearProgram(
                self._slope,
                np.where(at_lower, 0.0, -reach),
                np.where(at_upper, 0.0, reach),
                sparse.csr_array(first.matrix),
                np.where(low, 0.0, -np.inf),
                np.where(high, 0.0, np.inf),
            )
            if (found := solve_linear(steps).duals) is None:
                raise SolverError("the first stage has no prices")
            duals = found
        reduced = reduced_costs(self._slope, first.coefficients, duals)[0]
        reduced = np.where(np.where(reduced > 0, at_lower, at_upper), reduced, 0.0) + self._of_bounds
        bounds, prices = bound_prices(self._program, self._stages.first_columns, reduced[None])
        total, root = np.append(duals, prices), np.zeros(1, dtype=np.int64)
        weight = np.array([self._problem.scenarios.total_probability])
        return NodePrices(
            0,
            root,
            root,
            weight,
            np.append(np.flatnonzero(self._is_first), bounds),
            total[None] / weight,
            total,
        )
