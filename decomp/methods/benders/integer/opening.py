"""A first bound and a first plan, where integer variables far outnumber the scenarios.

A pass then gives so few cuts that it takes hundreds to bound the plan on all sides.
"""

from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import SolverError, integral_bounds
from decomp.core.proving import solve_linear
from decomp.methods.benders.passes import Passes
from decomp.methods.extensive.method import solve_form
from decomp.model.extensive_form import form_of_set
from decomp.model.form_size import form_size
from decomp.model.problem import Problem
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Bounds
from decomp.runtime.run import Run
from scenarios.base import Floats

_VARIABLES_A_SCENARIO = 25
_MOST_NONZEROS = 1_000_000
_ROUNDING_SECONDS, _ROUNDING_GAP = 30.0, 0.01


def open_wide_plan(
    problem: Problem, stages: TwoStage, passes: Passes, bounds: Bounds, clock: Clock
) -> Floats | None:
    """Bound by the extensive form's linear relaxation, and offer the best rounding of its plan that is found.

    Returns the relaxation's plan, or None if the problem is not of this kind or there is none.
    """
    is_wide = stages.first_integer.sum() > _VARIABLES_A_SCENARIO * max(problem.scenarios.size, 2)
    if not is_wide or form_size(problem)[2] > _MOST_NONZEROS:
        return None
    with passes.timed("opening"):
        form = form_of_set(problem.program, problem.scenarios)
        lp, weight, columns = form.lp, form.cost_weight, form.columns[0, stages.first_columns]
        try:
            relaxed = solve_linear(replace(lp, cost=lp.cost * weight, offset=lp.offset * weight), clock)
        except SolverError:  # the loop needs none of this
            return None
        passes.solves += 1
        if relaxed.point is None:
            return None
        bounds.raise_bound(relaxed.bound / weight, "relaxation")
        integer, lower, upper = columns[stages.first_integer], lp.lower.copy(), lp.upper.copy()
        above, below = integral_bounds(relaxed.point[integer], relaxed.point[integer])
        lower[integer], upper[integer] = np.maximum(lower[integer], below), np.minimum(upper[integer], above)
        brief = Run(clock=Clock(min(_ROUNDING_SECONDS, clock.remaining / 2)))
        found, _ = solve_form(replace(form, lp=replace(lp, lower=lower, upper=upper)), _ROUNDING_GAP, brief)
        passes.solves += found.solves
    if found.plan is not None:
        bounds.offer(found.plan, found.objective, found.summary, "rounding")
    plan: Floats = relaxed.point[columns]
    return plan
