"""The time file: which stage each row and column belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from instances.smps.core import Core, Entry
from instances.smps.lines import LineError, Source, unknown
from scenarios.base import Ints

MOST_STAGES = 1000
_SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")


@dataclass(frozen=True)
class Periods:
    stages: dict[str, int]
    row_stage: Ints
    column_stage: Ints

    def spelling(self, words: Sequence[str]) -> str | None:
        """The period that these words name. One file may write `PERIOD 2`, and another `Period2`."""
        if (name := " ".join(words)) in self.stages:
            return name
        found = [own for own in self.stages if own.replace(" ", "").upper() == "".join(words).upper()]
        return found[0] if len(found) == 1 else None

    def stage_of(self, entry: Entry) -> int:
        """The stage by which an entry must be known."""
        row = self.row_stage[entry.row] if entry.row >= 0 else 0
        return int(max(row, self.column_stage[entry.column] if entry.column >= 0 else 0))


def read_periods(source: Source, core: Core) -> Periods:
    stages: dict[str, int] = {}
    starts: list[tuple[int, int]] = []
    assigned = {"ROWS": np.full(len(core.rows), -1), "COLUMNS": np.full(len(core.columns), -1)}
    is_explicit = False
    for section, fields, indent in source.lines(_SECTIONS):
        if not indent:
            is_explicit |= section == "PERIODS" and "EXPLICIT" in map(str.upper, fields)
            continue
        if section in assigned:
            _assign(assigned[section], core, section, fields, stages)
            continue
        if section != "PERIODS":
            raise LineError("expected the section PERIODS before this line.")
        has_start = len(fields) >= 3 and (
            not is_explicit or (fields[0] in core.columns and fields[1] in core.rows)
        )
        name = " ".join(fields[2:] if has_start else fields)
        is_cut = len(fields) == 2 and fields[0] in core.columns and not is_explicit
        if is_cut or len(starts) != (len(stages) if has_start else 0):
            raise LineError("expected a period's first column, its first row and its name.")
        if name in stages:
            raise LineError(f'period "{name}" is listed twice.')
        if len(stages) == MOST_STAGES:
            raise LineError(f"there are more periods than the limit of {MOST_STAGES:,}.")
        stages[name] = len(stages)
        if has_start:
            starts.append(_start(core, [*fields[:2], name], starts))
    if len(stages) < 2:
        raise LineError(f"a stochastic program needs two periods or more, and this file has {len(stages)}.")
    row_stage, column_stage = _implicit(core, starts) if starts else _explicit(core, assigned)
    row_stage[np.array(core.row_types) == "N"] = 0
    return Periods(stages, row_stage, column_stage)


def _start(core: Core, fields: list[str], earlier: list[tuple[int, int]]) -> tuple[int, int]:
    column, row = core.column(fields[0]), core.row(fields[1])
    if not earlier and column:
        raise LineError(f'the first period must start at the first column, "{next(iter(core.columns))}".')
    if core.row_types[row] == "N":  # the period starts with the objective, or has no rows
        row = len(core.rows)
    before = max((own for _, own in earlier if own < len(core.rows)), default=0)
    if earlier and (column <= earlier[-1][0] or row < before):
        raise LineError(
            f'period "{fields[2]}" does not start after the one before it. List periods in the order of the'
            " core file, or use PERIODS EXPLICIT."
        )
    return column, row


def _implicit(core: Core, starts: list[tuple[int, int]]) -> tuple[Ints, Ints]:
    row_stage, column_stage = np.zeros(len(core.rows), np.int64), np.zeros(len(core.columns), np.int64)
    for stage, (column, row) in enumerate(starts):
        row_stage[row:], column_stage[column:] = stage, stage
    return row_stage, column_stage


def _assign(stage_of: Ints, core: Core, section: str, fields: list[str], stages: dict[str, int]) -> None:
    if len(fields) < 2:
        raise LineError("expected a name and its period.")
    fields = [fields[0], " ".join(fields[1:])]
    place = core.row(fields[0]) if section == "ROWS" else core.column(fields[0])
    if fields[1] not in stages:
        raise unknown("period", fields[1], stages)
    if stage_of[place] not in (-1, stages[fields[1]]):
        raise LineError(f'"{fields[0]}" is in two periods.')
    stage_of[place] = stages[fields[1]]


def _explicit(core: Core, assigned: dict[str, Ints]) -> tuple[Ints, Ints]:
    missing = [f'column "{name}"' for name, at in core.columns.items() if assigned["COLUMNS"][at] < 0]
    missing += [
        f'row "{name}"'
        for name, at in core.rows.items()
        if assigned["ROWS"][at] < 0 and core.row_types[at] != "N"
    ]
    if missing:
        raise LineError(f"{missing[0]} is in no period.")
    return assigned["ROWS"], assigned["COLUMNS"]
