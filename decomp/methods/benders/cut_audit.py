"""No cut and no pooled dual may value the incumbent above what it was found to cost."""

import numpy as np

from decomp.core.tolerances import DUST, FEASIBLE
from decomp.evaluation.audit import audited_outcomes
from decomp.methods.benders.master import Master
from decomp.methods.benders.passes import Passes
from decomp.model.problem import Problem
from decomp.runtime.bounds import Bounds


def audit_cuts(problem: Problem, master: Master, passes: Passes, bounds: Bounds) -> None:
    """`master` must be the full set's. A fault leaves `bounds` in doubt."""
    if (plan := bounds.plan) is None or bounds.summary is None:
        return
    # The plan is feasible within a tolerance, in which a penalty's cut may rise far.
    room = FEASIBLE * np.abs(plan) + DUST
    if master.box.holds(plan):
        bounds.check(master.first_stage_cost(plan) + master.group_values(plan, room).sum())
    known = audited_outcomes(bounds.summary)
    if passes.has_duals and len(known.scenario):
        data = problem.program.to_data(problem.scenarios.take(known.scenario).values)
        excess = np.maximum(passes.pooled_costs(plan, data, room) - known.cost, 0.0)
        bounds.check(bounds.objective + known.probability @ excess)
