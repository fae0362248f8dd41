"""A saved plan: reading it, checking it, and holding a problem to it."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core.arrays.affine import Affine
from decomp.core.arrays.program import Program, Units
from decomp.core.result_file import read_json
from decomp.core.tolerances import NO_LIMIT, TYPED_PLAN, USUAL
from decomp.recourse import TwoStage
from scenarios.base import Floats
from scenarios.errors import InputError, located, suggestion
from scenarios.files import read_text


def plan_vector(program: Program, plan: Any) -> Floats:
    """One value for each first-stage variable, from a result, its file, or values by name."""
    if isinstance(plan, str | Path):
        with located(plan):
            return plan_vector(program, _stored_plan(Path(plan)))
    values = getattr(plan, "first_stage", plan)
    names = list(plan_by_name(program, np.zeros(len(program.first))))
    if not isinstance(values, Mapping) or (names and not values):
        raise InputError('there is no plan in it: "first_stage" must give each variable its value.')
    for name in sorted(values.keys() - set(names), key=str):
        raise InputError(f'the model has no first-stage variable "{name}".{suggestion(str(name), names)}')
    for name in names:
        if name not in values:
            raise InputError(f'the plan has no value for "{name}".')
        number = isinstance(values[name], int | float | np.number) and not isinstance(values[name], bool)
        if not number or not abs(values[name]) < NO_LIMIT:
            raise InputError(f'"{name}": must be a finite number, not {values[name]!r:.60}.')
    vector = np.array([values[name] for name in names], dtype=float)
    is_near_integer = program.integer[program.first] & (np.abs(vector - np.round(vector)) <= 10 * TYPED_PLAN)
    return np.where(is_near_integer, np.round(vector), vector)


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


def _stored_plan(path: Path) -> Any:
    """A result's plan. A file written by hand needs no more than `first_stage`."""
    try:
        stored = json.loads(read_text(path))
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or "format" in stored or "first_stage" not in stored:
        stored = read_json(path)
    return stored.get("first_stage")
