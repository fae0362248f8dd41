"""A plan: naming its values, checking it, and holding a problem to it."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays.affine import Affine
from decomp.core.arrays.program import Program, Units
from decomp.core.tolerances import TYPED_PLAN, USUAL
from decomp.recourse import TwoStage
from scenarios.base import Floats


def plan_by_name(program: Program, plan: Floats) -> dict[str, float]:
    """In the model's own units, even if the program is a scaled one."""
    names, plan = (
        (program.column_names[column] for column in program.first),
        plan * program.unit.column[program.first],
    )
    return dict(zip(names, (float(value) + 0.0 for value in plan), strict=True))


def first_stage_fault(program: Program, plan: Floats, units: Units | None = None) -> str:
    """What the plan breaks whatever the scenario, or "" if nothing. `units` tell which quantities are tiny."""
    column, row, _ = units or program.unit
    first, names = TwoStage(program).first, list(plan_by_name(program, plan))
    for at in np.flatnonzero(program.integer[program.first] & (plan != np.round(plan))):
        return f'variable "{names[at]}" must be a whole number, not {plan[at]:g}'
    for at in _outside(plan, first.lower, first.upper, np.abs(plan), column[program.first]):
        return f'variable "{names[at]}" must be from {first.lower[at]:g} to {first.upper[at]:g}, not {plan[at]:g}'
    rows, activity = np.flatnonzero((program.row_stage == 0) & ~program.row_is_random), first.matrix @ plan
    for at in _outside(
        activity, first.row_lower, first.row_upper, abs(first.matrix) @ np.abs(plan), row[rows]
    ):
        miss = max(first.row_lower[at] - activity[at], activity[at] - first.row_upper[at])
        return f'constraint "{program.row_names[rows[at]]}" is missed by {miss:.6g}'
    return ""


def held_to(program: Program, plan: Floats) -> Program:
    """The program with rows that fix the first stage, so that its own bounds still apply."""
    count, values = len(plan), Affine.fixed(plan, program.width)
    rows = replace(
        program.matrix,
        shape=(count, len(program.stage)),
        row=np.arange(count),
        column=program.first,
        value=Affine.fixed(np.ones(count), program.width),
    )
    return replace(
        program,
        row_names=(*program.row_names, *(f"the plan's {name}" for name in plan_by_name(program, plan))),
        matrix=program.matrix.below(rows),
        row_lower=Affine.join(program.row_lower, values),
        row_upper=Affine.join(program.row_upper, values),
    )


def _outside(values: Floats, lower: Floats, upper: Floats, size: Floats, unit: Floats) -> Floats:
    usual = np.minimum(USUAL * unit, 1.0)
    return np.flatnonzero(np.maximum(lower - values, values - upper) > TYPED_PLAN * (usual + size))
