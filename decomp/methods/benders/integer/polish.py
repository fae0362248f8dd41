"""Better plans from the integer recourse of known ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.integrality import solve_integer
from decomp.core.solver import Branching
from decomp.model.extensive_form import form_of_set
from decomp.model.problem import Problem
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats

_NODES = 300


def best_plan_for(
    problem: Problem, stages: TwoStage, choices: Sequence[Floats], cutoff: float, gap: float, clock: Clock
) -> Floats | None:
    """A plan that costs less than `cutoff` with integer recourse between these choices, if one is found.

    Each choice has a row for each scenario. Where the choices agree the variable is fixed, so the
    program is far easier than the extensive form. It only suggests a plan, and proves nothing.
    """
    form = form_of_set(problem.program, problem.scenarios)
    lower, upper = form.lp.lower.copy(), form.lp.upper.copy()
    columns = form.columns[:, stages.second_columns[stages.recourse.integer]]
    lower[columns], upper[columns] = np.min(choices, axis=0), np.max(choices, axis=0)
    lp = replace(form.lp, lower=lower, upper=upper)
    point = solve_integer(lp, Branching(gap, nodes=_NODES, cutoff=cutoff, needs_bound=False), clock).point
    if point is None or lp.cost @ point + lp.offset >= cutoff:
        return None
    return point[form.columns[0, stages.first_columns]]
