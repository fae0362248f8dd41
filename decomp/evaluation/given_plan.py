"""The plan that a user gives: a result, its file, a table, or values by name."""

import json
import re
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.result_file import read_json
from decomp.core.tolerances import NO_LIMIT, TYPED_PLAN
from decomp.evaluation.plan_table import Typed, read_plan_table
from scenarios.base import Floats
from scenarios.errors import InputError, located, suggestion
from scenarios.files import read_bytes, read_text
from scenarios.notes import quoted
from scenarios.tables.cells import fold
from scenarios.tables.grids import file_and_sheet

# Shares of 0.5, 0.3 and 0.1 are a mistake, though their digits could be rounded from some that sum to 1.
_MOST_ROUNDING = 0.03


class GivenPlan(NamedTuple):
    """One value for each first-stage variable, and the `room` by which rounding may have moved each."""

    values: Floats
    room: Floats
    notes: tuple[str, ...] = ()


def read_plan(program: Program, plan: Any) -> GivenPlan:
    if not isinstance(plan, str | Path):
        if hasattr(plan, "columns"):
            plan = _of_frame(plan)
        values = getattr(plan, "first_stage", plan)
        found = _matched(program, _typed(values, is_rounded=values is plan))
        return found._replace(notes=tuple(note[:1].upper() + note[1:] for note in found.notes))
    path = Path(plan)
    with located(plan):
        if _is_json(path):
            found = _matched(program, _stored(path))
        else:
            entries, notes = read_plan_table(path, program.column_names)
            found = _matched(program, entries)
            found = found._replace(notes=(*notes, *found.notes))
    return found._replace(notes=tuple(f"{plan}: {note}" for note in found.notes))


def _is_json(path: Path) -> bool:
    start = (
        read_bytes(file_and_sheet(path)[0])[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    )
    return path.suffix.lower() == ".json" or start.startswith(b"{")


def _stored(path: Path) -> list[Typed]:
    """A result's plan. A file written by hand needs no more than `first_stage`."""
    try:
        stored = json.loads(read_text(path))
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or "format" in stored or "first_stage" not in stored:
        stored = read_json(path)
    return _typed(stored.get("first_stage"), is_rounded="format" not in stored)


def _of_frame(frame: Any) -> dict[str, Any]:
    if "kind" in frame.columns and "name" in frame.columns:  # as `to_pandas` gives it
        frame = frame[frame["kind"] == "first_stage"].rename(columns={"name": "variable"})
    if not {"variable", "value"} <= set(frame.columns):
        raise InputError('a plan as a data frame needs the columns "variable" and "value".')
    for name in frame["variable"][frame["variable"].duplicated()]:
        raise InputError(f'the plan gives "{name}" twice.')
    return dict(zip(frame["variable"], frame["value"], strict=True))


def _typed(values: Any, is_rounded: bool) -> list[Typed]:
    entries = []
    for name, value in values.items() if hasattr(values, "items") else ():
        is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not is_number or not abs(value) < NO_LIMIT:
            raise InputError(f'"{name}": must be a finite number, not {value!r:.60}.')
        place = min(int(Decimal(repr(float(value))).normalize().as_tuple().exponent), 0)
        entries.append(Typed(str(name), float(value), 10.0**place * is_rounded))
    return entries


def _matched(program: Program, entries: list[Typed]) -> GivenPlan:
    names = [program.column_names[column] for column in program.first]
    if names and not entries:
        raise InputError('there is no plan in it: "first_stage" must give each variable its value.')
    found: dict[int, Typed] = {}
    for entry, at in zip(entries, _places(program, names, entries), strict=True):
        if at in found:
            raise InputError(f'{entry.place}the plan gives "{names[at]}" twice.')
        found[at] = entry
    values, unit = np.zeros(len(names)), np.zeros(len(names))
    for at, entry in found.items():
        values[at], unit[at] = entry.value, entry.unit
    integer = program.integer[program.first]
    values = np.where(
        integer & (np.abs(values - np.round(values)) <= 10 * TYPED_PLAN), np.round(values), values
    )
    family = np.unique([name.partition("[")[0] for name in names], return_inverse=True)[1]
    largest = np.zeros(len(names))
    np.maximum.at(largest, family, np.abs(values))
    room = np.minimum(unit / 2, _MOST_ROUNDING * largest[family]) * (values != 0) * ~integer
    missing = [name for at, name in enumerate(names) if at not in found]
    note = f"the plan leaves out {quoted(missing)}, so {'it is' if len(missing) == 1 else 'they are'} 0."
    return GivenPlan(values, room, (note,) * bool(missing))


def _places(program: Program, names: list[str], entries: list[Typed]) -> list[int]:
    """Where each entry belongs. Letter case, spacing and quotes count only where they tell variables apart."""

    def loosely(name: str) -> str:
        return fold(re.sub("['\"]", "", name))

    exact, loose = {name: at for at, name in enumerate(names)}, dict[str, list[int]]()
    for at, name in enumerate(names):
        loose.setdefault(loosely(name), []).append(at)
    places = []
    for name, _, _, place in entries:
        if name not in exact and name in program.column_names:
            raise InputError(
                f'{place}"{name}" is decided once the scenario is known, so a plan cannot fix it.'
            )
        alike = [exact[name]] if name in exact else loose.get(loosely(name), [])
        if len(alike) != 1:
            hint = suggestion(name, names) or f" It has {quoted(names) or 'none'}."
            raise InputError(f'{place}the model has no first-stage variable "{name}".{hint}')
        places += alike
    return places
