"""One scenario with its own copy of the first stage, which it pays for at given prices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.linear import SolverError
from decomp.core.tolerances import FEASIBLE, NEGLIGIBLE
from decomp.recourse.evaluator import SubproblemError
from decomp.recourse.scenario_search import SOLVES_A_NODE, ScenarioSearch
from decomp.recourse.search import Found
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.template import Template
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from decomp.runtime.endings import Expired
from scenarios.base import Flags, Floats

# Insisting on integer values over a wider range than this costs much search and lifts no bound.
_WIDE_RANGE = 30


class Box(NamedTuple):
    """Bounds on the plan."""

    lower: Floats
    upper: Floats

    def within(self, other: "Box") -> "Box":
        return Box(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def holds(self, plans: Floats) -> Flags:
        room = FEASIBLE * np.abs(plans) + NEGLIGIBLE
        return np.asarray(((plans >= self.lower - room) & (plans <= self.upper + room)).all(axis=-1))


class Responses(NamedTuple):
    """For each scenario, `cost(x) ≥ bound + prices @ x` for every plan x in the box.

    `plan` is the copy that the scenario chose, and `cost` its cost there; inf if none was found.
    """

    bound: Floats
    plan: Floats
    cost: Floats


class LagrangianSubproblem:
    """Minimises `cost(x) − prices @ x` over plans and integer recourse together."""

    def __init__(self, stages: TwoStage, box: Box, clock: Clock, scenarios: int = 0) -> None:
        """`scenarios` counts the nodes that earlier boxes took, as a measure of the work to come."""
        self.box, self._stages, self._clock = box, stages, clock
        self._template = _joint_template(stages, box)
        self._lp = WarmLP()
        self._simplex = Simplex(self._template, scenarios * SOLVES_A_NODE // 2, clock)
        self._search = ScenarioSearch(self._lp, self._simplex, self._template.integer, clock)

    @property
    def solves(self) -> int:
        return self._lp.solves + self._simplex.solves

    def respond(
        self, data: Floats, prices: Floats, tolerance: float, known: Floats, costless: bool = False
    ) -> Responses:
        """`known` holds a feasible plan and recourse for each scenario to start from, or NaN. It is updated.

        `costless` leaves out all costs but the prices, to test whether scenarios can agree on any plan.
        """
        count, width = prices.shape
        batch = self._template.at(data)
        cost = batch.cost * (not costless)
        cost[:, :width] -= prices
        self._lp.hold(replace(batch, cost=cost))
        answers = Responses(np.zeros(count), np.zeros((count, width)), np.full(count, np.inf))
        for scenario in range(count):
            found = Found()
            if self.box.holds(known[scenario, :width]):
                found = Found(float(cost[scenario] @ known[scenario]), known[scenario])
            try:
                self._search.prove(scenario, tolerance, found)
            except SolverError as error:
                raise SubproblemError(str(error), scenario) from None
            if self._clock.expired():
                raise Expired
            answers.bound[scenario] = found.bound
            if found.point is not None:
                known[scenario] = found.point
                answers.plan[scenario] = found.point[:width]
                answers.cost[scenario] = batch.cost[scenario] @ found.point
        offset = self._stages.program.offset.at(data)[:, 0]
        return Responses(answers.bound + offset * (not costless), answers.plan, answers.cost + offset)


def _joint_template(stages: TwoStage, box: Box) -> Template:
    first, recourse, technology = stages.first, stages.recourse, stages.technology
    plans, own = len(first.cost), first.matrix.tocoo()

    def fixed(values: Floats) -> Affine:
        return Affine.fixed(values, stages.program.width)

    matrix = Matrix(
        (technology.shape[0], plans + len(recourse.cost)),
        np.concatenate([technology.row, recourse.matrix.row]),
        np.concatenate([technology.column, recourse.matrix.column + plans]),
        Affine.join(technology.value, recourse.matrix.value),
    ).below(Matrix(own.shape, own.row, own.col, fixed(own.data)))
    narrow = box.upper - box.lower <= _WIDE_RANGE
    return Template(
        Affine.join(stages.random_cost, recourse.cost),
        Affine.join(fixed(box.lower), recourse.lower),
        Affine.join(fixed(box.upper), recourse.upper),
        matrix,
        Affine.join(recourse.row_lower, fixed(first.row_lower)),
        Affine.join(recourse.row_upper, fixed(first.row_upper)),
        np.append(stages.first_integer & narrow, recourse.integer),
    )
