"""A plan as a table with the columns `variable` and `value`."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from decomp.core.tolerances import NO_LIMIT
from scenarios.errors import InputError, located
from scenarios.tables.cells import Cell, Row, as_text, fold
from scenarios.tables.grids import read_grid
from scenarios.tables.numbers import decimal_mark, only_mark, read_number, to_number
from scenarios.tables.summary_words import summary_label

_YES_AND_NO = {"yes": 1.0, "no": 0.0}
# Tables that results are written as hold more than the plan. These cells mark its rows.
_PLAN_ROWS = {"stage": "1", "kind": "first_stage"}


class Typed(NamedTuple):
    """A variable's value. `unit` is that of its last digit, or 0 if it is exact. `place` can start a message."""

    name: str
    value: float
    unit: float
    place: str = ""


def read_plan_table(path: Path, known: Sequence[str]) -> tuple[list[Typed], list[str]]:
    """The entries, and notes on what was passed over. `known` are the model's variables."""
    grid = read_grid(path, ["variable", "value"], "plan")
    if not grid.rows:
        raise InputError("the table is empty.")
    (header, *rows), word = grid.rows, "line" if grid.separator else "row"
    titles = [fold(as_text(cell)) for cell in header.cells]
    names, values = _column(header, titles, "variable", "name"), _column(header, titles, "value")
    rows = [_mended(row, names, grid.separator) for row in rows if row.cells != header.cells]
    for title, mark in _PLAN_ROWS.items():
        if title in titles and ("node" in titles or "name" in titles):
            rows = [row for row in rows if as_text(_cell(row, titles.index(title))) == mark]
    decimals = decimal_mark((_cell(row, values) for row in rows), grid.separator)
    entries, notes, variables = [], [], set(map(fold, known))
    for row in rows:
        place, name, cell = f"{word} {row.line}", as_text(_cell(row, names)), _cell(row, values)
        if fold(name) not in variables and (cell == "" and len(row.cells) == 1 and "[" not in name):
            notes.append(f'{place}: "{name:.60}" names no variable and has no value, so it is left out.')
        elif fold(name) not in variables and summary_label(name):
            notes.append(f'{place}: "{name}" sums up other rows, so it is left out.')
        elif len(row.cells) > len(titles):
            raise InputError(
                f'{place}: "{as_text(row.cells[-1])}" has no column name above it. Name the column, or look for a'
                " separator inside a value."
            )
        elif cell != "" and not name:
            raise InputError(f'{place}: "{as_text(cell):.60}" has no variable beside it.')
        elif cell != "":
            with located(place):
                entries.append(Typed(name, *_number(cell, decimals), f"{place}: "))
        elif name and fold(name) not in variables:
            entries.append(Typed(name, 0.0, 0.0, f"{place}: "))  # for the message on unknown names
    if not entries:
        raise InputError("there are no values below the header.")
    return entries, notes


def _column(header: Row, titles: list[str], *names: str) -> int:
    for name in names:
        if titles.count(name) > 1:
            raise InputError(f'two columns are named "{name}".')
        if name in titles:
            return titles.index(name)
    shown = ", ".join(as_text(cell)[:40] for cell in header.cells[:8])
    raise InputError(
        f'a plan is a result of `decomp solve`, or a table with the columns "variable" and "value". The column'
        f' "{names[0]}" is missing. The header has: {shown}.'
    )


def _cell(row: Row, place: int) -> Cell:
    return row.cells[place] if place < len(row.cells) else ""


def _mended(row: Row, place: int, separator: str) -> Row:
    """Typed without quotes, `flow[A,B]` falls into two cells."""
    cells = list(row.cells)
    while (
        separator == "," and place + 1 < len(cells) and (own := str(cells[place])).count("[") > own.count("]")
    ):
        cells[place : place + 2] = [f"{own},{cells[place + 1]}"]
    return Row(row.line, cells) if len(cells) > 1 else row


def _number(cell: Cell, mark: str | None) -> tuple[float, float]:
    """The value, and the unit of its last digit."""
    if isinstance(cell, str) and cell.casefold() in _YES_AND_NO:
        return _YES_AND_NO[cell.casefold()], 0.0
    value = to_number(cell, mark)
    if not abs(value) < NO_LIMIT:
        raise InputError(f"{value:g} is too large.")
    if not isinstance(cell, str):  # 73.79% is stored as 0.7379000000000001
        return value, 10.0 ** min(int(Decimal(f"{value:.15g}").normalize().as_tuple().exponent), 0)
    # With every digit but the last set to 0, and that to 1, the same text reads as its own unit.
    digits, power = re.fullmatch(
        r"(.*?)([eE][+-]?\d+\D*|)", unicodedata.normalize("NFKC", cell), re.DOTALL
    ).groups()  # type: ignore[union-attr]
    point = only_mark(cell) or mark or "."
    bare = re.sub(rf"[^\d{point}%]", "", digits)
    unit = read_number(re.sub(r"0(?=\D*$)", "1", re.sub(r"\d", "0", bare)) + power, point)
    return value, abs(unit or 0.0)
