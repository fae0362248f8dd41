"""A first plan, and the sizes of things, from a few scenarios solved on their own."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import SolverError, Verdict, power_of_two
from decomp.core.solver import Solver
from decomp.core.tolerances import NEGLIGIBLE, RARE
from decomp.model.extensive_form import single_form
from decomp.model.problem import Problem
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats
from scenarios.sampling import Sample

_SCENARIOS = 5
COST_UNITS = 1000


class Start(NamedTuple):
    """`scale` is each variable's usual size, and `unit` a small part of the usual cost."""

    plan: Floats
    scale: Floats
    unit: float
    solves: int


def find_start(problem: Problem, stages: TwoStage, clock: Clock) -> Start:
    scenarios, first = problem.scenarios, stages.first
    some = scenarios if scenarios.size <= _SCENARIOS else Sample(scenarios, _SCENARIOS)
    plans, costs = [], []
    values, probability = some.block(0, some.size)
    for data in problem.program.to_data(values[probability >= RARE * probability.max()]):
        lp = single_form(problem.program, data).lp
        with suppress(SolverError):  # this is only a guess
            if (solver := Solver(lp)).run(clock) is Verdict.OPTIMAL:
                point = np.clip(solver.solution()[0], lp.lower, lp.upper)
                plans.append(point[stages.first_columns])
                costs.append(np.abs(lp.cost * point).sum() + abs(lp.offset))
    found = np.array(plans) if plans else np.clip(0.0, first.lower, first.upper)[None]
    size = np.abs(found).max(axis=0)
    used = size[size > NEGLIGIBLE]
    width = first.upper - first.lower
    scale = np.maximum(
        size, np.minimum(np.median(used) if len(used) else 1.0, np.where(width > 0, width, 1.0))
    )
    cost = max(np.mean(costs or [0.0]), np.abs(first.cost) @ size) or 1.0
    return Start(found.mean(axis=0), scale, float(power_of_two(cost / COST_UNITS)), some.size)
