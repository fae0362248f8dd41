"""A first plan, and the sizes of things, from a few scenarios solved on their own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp import highs
from decomp.extensive.form import single_form
from decomp.highs import Verdict
from decomp.problem import Problem
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats
from scenarios.sampling import Sample

_SCENARIOS = 5
_COST_UNITS = 1000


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
    for data in problem.program.to_data(some.block(0, some.size).values):
        lp = replace(single_form(problem.program, data).lp, integer=None)
        solver = highs.load(lp)
        if highs.run_until(solver, clock) is Verdict.OPTIMAL:
            values = highs.solution(solver)
            plans.append(values[stages.first_columns])
            costs.append(np.abs(lp.cost * values).sum() + abs(lp.offset))
    found = np.array(plans) if plans else np.clip(0.0, first.lower, first.upper)[None]
    size = np.abs(found).max(axis=0)
    used = size[size > 1e-9]
    width = first.upper - first.lower
    scale = np.maximum(
        size, np.minimum(np.median(used) if len(used) else 1.0, np.where(width > 0, width, 1.0))
    )
    cost = max(np.mean(costs or [0.0]), np.abs(first.cost) @ size) or 1.0
    return Start(found.mean(axis=0), scale, cost / _COST_UNITS, some.size)
