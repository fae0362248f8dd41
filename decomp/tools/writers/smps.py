"""Writes the core, time and stoch files of SMPS."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from decomp.model.problem import Problem
from decomp.tools.writers.layout import Layout, lay_out
from decomp.tools.writers.names import safe_names
from decomp.tools.writers.outcomes import Outcomes, random_outcomes
from scenarios.base import Floats
from scenarios.files import replacing


def write_smps(problem: Problem, paths: Sequence[Path]) -> None:
    """Write the three files at `paths`. None takes its place until all are whole."""
    program, scenarios = problem.program, problem.scenarios
    layout = lay_out(program, scenarios.total_probability, scenarios.stages)
    name = safe_names([paths[0].stem], "mps")[0]
    writer = _Writer(name, layout, random_outcomes(program, scenarios, layout), scenarios.stages)
    with ExitStack() as stack:
        for path, lines in zip(paths, (writer.core(), writer.time(), writer.stoch()), strict=True):
            with stack.enter_context(replacing(path)).open("w", encoding="ascii") as file:
                file.writelines(f"{line}\n" for line in lines)
                file.write("ENDATA\n")


def _line(code: str, first: str, second: str = "", value: float | None = None) -> str:
    """Fields in the fixed columns of MPS where they fit, and always apart."""
    number = "" if value is None else repr(min(max(float(value), -1e30), 1e30) + 0.0)
    return f" {code:2} {first:8}  {second:8}  {number}".rstrip()


def _period(stage: int) -> str:
    return f"STAGE{stage + 1}"


class _Writer:
    def __init__(self, name: str, layout: Layout, outcomes: list[Outcomes], stages: int) -> None:
        self.name, self.layout, self.outcomes = name, layout, outcomes
        self.numbers, self.random = layout.numbers.base.copy(), np.zeros(len(layout.places), dtype=bool)
        row_stage = layout.row_stage.copy()
        for part in outcomes:
            self.numbers[part.numbers] = part.values[0]
            self.random[part.numbers] = part.known > 0
            for number, known in zip(part.numbers, part.known, strict=True):
                if (row := layout.places[number].row) >= 0:  # a row waits until its data are known
                    row_stage[row] = max(row_stage[row], known)
        self.rows = [np.flatnonzero(row_stage == stage).tolist() for stage in range(stages)]
        self.columns = [np.flatnonzero(layout.column_stage == stage).tolist() for stage in range(stages)]
        self.by_kind: dict[tuple[str, int], list[int]] = {}
        for number, place in enumerate(layout.places):
            self.by_kind.setdefault((place.kind, place.column), []).append(number)

    def entry(self, number: int, value: float) -> str:
        kind, row, column = self.layout.places[number]
        if kind in ("LO", "UP"):
            return _line(kind, "BND", self.layout.columns[column], value)
        first = self.layout.columns[column] if kind == "COLUMNS" else {"RHS": "RHS", "RANGES": "RNG"}[kind]
        return _line("", first, "OBJ" if row < 0 else self.layout.rows[row], value)

    def entries(self, kind: str, column: int = -1, zeros: bool = False) -> Iterator[str]:
        for number in self.by_kind.get((kind, column), ()):
            if zeros or self.numbers[number] or self.random[number]:
                yield self.entry(number, self.numbers[number])

    def core(self) -> Iterator[str]:
        """A period needs a row and a column to start at, so an empty one gets fillers, called `@1` and so on."""
        layout = self.layout
        yield f"NAME          {self.name}"
        yield from ("OBJSENSE", "    MAX") if layout.sign < 0 else ()
        yield from ("ROWS", _line("N", "OBJ"))
        for stage, rows in enumerate(self.rows, start=1):
            yield from [_line(layout.row_types[row], layout.rows[row]) for row in rows] or [
                _line("G", f"@{stage}")
            ]
        yield "COLUMNS"
        for stage, columns in enumerate(self.columns, start=1):
            yield from () if columns else (_line("", f"@{stage}", "OBJ", 0),)
            for column in columns:
                yield from self.column(column)
        yield from ("RHS", *self.entries("RHS"))
        yield from ("RANGES", *self.entries("RANGES")) if ("RANGES", -1) in self.by_kind else ()
        yield "BOUNDS"
        for column in (column for columns in self.columns for column in columns):
            yield from self.bounds(column)

    def column(self, column: int) -> list[str]:
        lines = list(self.entries("COLUMNS", column, zeros=True))
        if not self.layout.integer[column]:
            return lines
        marker = _line("", "MARKER", "'MARKER'").ljust(39)
        return [f"{marker}'INTORG'", *lines, f"{marker}'INTEND'"]

    def bounds(self, column: int) -> Iterator[str]:
        """Solvers differ on the defaults for integers and under a negative upper bound, so those are spelt out."""
        (low,), (high,) = self.by_kind["LO", column], self.by_kind["UP", column]
        name, lower, upper = self.layout.columns[column], self.numbers[low], self.numbers[high]
        if lower == -np.inf and not self.random[low]:
            yield _line("MI" if upper < np.inf or self.random[high] else "FR", "BND", name)
        elif lower or upper < 0 or self.random[low] or self.random[high]:
            yield self.entry(low, lower)
        if upper < np.inf or self.random[high]:
            yield self.entry(high, upper)
        elif self.layout.integer[column] and lower > -np.inf:
            yield _line("PL", "BND", name)

    def time(self) -> Iterator[str]:
        yield from (f"TIME          {self.name}", "PERIODS       IMPLICIT")
        for stage, (columns, rows) in enumerate(zip(self.columns, self.rows, strict=True)):
            column = self.layout.columns[columns[0]] if columns else f"@{stage + 1}"
            row = self.layout.rows[rows[0]] if rows else f"@{stage + 1}"
            yield f"{_line('', column, row):37}  {_period(stage)}"

    def stoch(self) -> Iterator[str]:
        yield f"STOCH         {self.name}"
        if self.outcomes[0].nodes is not None:
            yield "SCENARIOS     DISCRETE"
            yield from self.scenarios(self.outcomes[0], self.outcomes[0].nodes)
            return
        yield "BLOCKS        DISCRETE"
        for block, part in enumerate(self.outcomes, start=1):
            for values, probability in zip(part.values, part.probability, strict=True):
                yield _line("BL", f"BLOCK{block}", _period(part.known[0]), probability)
                yield from map(self.entry, part.numbers, values)

    def scenarios(self, part: Outcomes, nodes: Floats) -> Iterator[str]:
        """Each scenario branches from the one before it, or from the core if they share only the root."""
        for own, (values, probability) in enumerate(zip(part.values, part.probability, strict=True)):
            stage = int((nodes[own] == nodes[own - 1]).sum()) if own else 1
            parent = f"S{own}" if stage > 1 else "ROOT"
            yield f"{_line('SC', f'S{own + 1}', parent, probability):37}  {_period(stage)}"
            changed = np.flatnonzero(values != part.values[own - 1 if stage > 1 else 0])
            # Some readers learn from the first scenario which entries are random.
            listed = changed if own else np.flatnonzero(part.known > 0)
            yield from map(self.entry, part.numbers[listed], values[listed])
