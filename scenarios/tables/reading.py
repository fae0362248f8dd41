"""The one reader of tables: CSV, TSV, xlsx and Parquet, as people really save them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from scenarios.base import Floats
from scenarios.errors import InputError, located, nearest
from scenarios.tables.cells import LABELS, Cell, Row, as_text, fold
from scenarios.tables.grids import Grid, read_grid
from scenarios.tables.numbers import decimal_mark, is_number, read_number, to_number

_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")

LEAVE_OUT = ' To leave a column out, put "#" before its name.'


class TableFile:
    """The cells below a header. Columns are found by name, whatever their case, spacing and order.

    Attributes:
        names: the header as written, without columns that are empty or only number the rows.
        lines: the line in the file of each row.
        separator: what stands between the cells; empty unless the file is text.
    """

    def __init__(self, path: Path, grid: Grid) -> None:
        self.path = Path(f"{path}#{grid.sheet}") if grid.sheet else path
        self.separator = grid.separator
        self._unit = "line" if grid.separator else "row"
        header, *rows = grid.rows
        rows = [row for row in rows if row.cells != header.cells or all(map(is_number, row.cells))]
        if len(rows) > 1 and self._holds_totals(rows[-1], rows[:-1]):
            rows.pop()
        self.lines = [row.line for row in rows]
        self._columns: dict[str, list[Cell]] = {}
        for place in range(max(len(row.cells) for row in grid.rows)):
            name = as_text(header.cells[place]) if place < len(header.cells) else ""
            cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
            if name in self._columns:
                raise InputError(f'{self._unit} {header.line}: two columns are named "{name}".')
            if name:
                self._columns[name] = cells
            elif place and (stray := [row for row, cell in enumerate(cells) if cell != ""]):
                raise InputError(
                    f'{self._unit} {self.lines[stray[0]]}, column {place + 1}: "{as_text(cells[stray[0]])}"'
                    " has no name above it. Name the column, or look for a separator inside a value."
                )
        self.names = tuple(self._columns)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """The column of that name as the file spells it, or None."""
        if name in self._columns:
            return name
        found = self._by_folded.get(fold(name), [])
        if len(found) > 1:
            raise InputError(f'{self.path}: both "{found[0]}" and "{found[1]}" could be the column "{name}".')
        return found[0] if found else None

    def column(self, name: str) -> str:
        """As `find`, for a column that must be there."""
        if (found := self.find(name)) is None:
            shown = ", ".join(self.names[:12]) + ", …" * (len(self.names) > 12)
            near = nearest(name, self.names)
            hint = f' Its nearest is "{near}".' if near else ""
            raise InputError(f'{self.path}: the column "{name}" is missing. The header has: {shown}.{hint}')
        return found

    def place(self, row: int, name: str | None = None) -> str:
        """A cell or a row for the start of a message. Rows count from 0."""
        line = f"{self.path}: {self._unit} {self.lines[row]}"
        return line if name is None else f'{line}, column "{self.column(name)}"'

    def cells(self, name: str) -> list[Cell]:
        """A column as the file stores it."""
        return self._columns[self.column(name)]

    def texts(self, name: str) -> list[str]:
        """A column as trimmed text, in which an empty cell is ""."""
        return [as_text(cell) for cell in self.cells(name)]

    def numbers(self, name: str) -> Floats:
        """A column in which every cell must be a finite number."""
        cells = self.cells(name)
        if (self.separator == "," and (self._plain or self._mark == ".")) or set(map(type, cells)) == {float}:
            with suppress(ValueError):
                plain = np.array(cells, dtype=float)
                if np.isfinite(plain).all():
                    return plain
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = to_number(cell, self._mark)
            except InputError as error:
                raise InputError(f"{self.place(row, name)}: {error}") from None
        return values

    def holds_numbers(self, name: str) -> bool:
        """Whether any cell of a column is a number."""
        return any(map(is_number, self.cells(name)))

    def _holds_totals(self, last: Row, above: Sequence[Row]) -> bool:
        """A row of sums is no scenario or entry. One that only looks like it might be either."""
        words = [as_text(cell) for cell in last.cells if cell != "" and not is_number(cell)]
        if len(words) != 1 or fold(words[0]).rstrip(":") not in _TOTALS:
            return False
        mark = decimal_mark((cell for row in above for cell in row.cells), self.separator) or "."
        for place, cell in enumerate(last.cells):
            if (total := read_number(cell, mark)) is not None:
                parts = (read_number(row.cells[place], mark) for row in above if place < len(row.cells))
                if not math.isclose(total, sum(filter(None, parts)), rel_tol=1e-3):
                    raise InputError(
                        f'{self._unit} {last.line}: "{words[0]}" looks like a row of totals, but does not hold'
                        " the sums. Delete the row, or move it up if that is its name."
                    )
        return True

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self.names:
            found.setdefault(fold(name), []).append(name)
        return found

    @cached_property
    def _plain(self) -> bool:
        """No cell has a comma, so a point can only be a decimal point."""
        cells = (cell for column in self._columns.values() for cell in column)
        return not any(isinstance(cell, str) and "," in cell for cell in cells)

    @cached_property
    def _mark(self) -> str | None:
        """A label such as 1.2 says nothing about how the file writes numbers."""
        columns = (cells for name, cells in self._columns.items() if fold(name) not in LABELS)
        return decimal_mark((cell for cells in columns for cell in cells), self.separator)


def read_table(path: str | Path, expected: Sequence[str] = (), topic: str = "") -> TableFile:
    """Read a table with a header and at least one row.

    `expected` are column names that help to tell the header from a title above it, and to pick the sheet
    of a workbook. They need not all be there. A sheet named after `topic` comes first, unless `path`
    names one itself, as `plan.xlsx#Suppliers` does.
    """
    with located(path):
        grid = read_grid(Path(path), expected, topic)
        if not grid.rows:
            raise InputError("the table is empty.")
        header = grid.rows[0]
        if all(map(is_number, header.cells)) and not set(expected) & set(map(as_text, header.cells)):
            raise InputError(f"line {header.line}: a header that names the columns must come first.")
        table = TableFile(Path(path), grid)
        if not len(table):
            raise InputError("there are no rows below the header.")
        return table
