"""The one reader of tables: CSV, TSV, xlsx and Parquet, as people really save them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.base import Floats
from scenarios.errors import InputError, located, nearest
from scenarios.notes import MOST_LISTED, correcting, current_notes
from scenarios.tables.cells import LABELS, Cell, Row, as_text, fold
from scenarios.tables.frames import as_source
from scenarios.tables.grids import ONE_SHEET, Grid, file_and_sheet, read_grid
from scenarios.tables.numbers import decimal_mark, is_number, only_mark, read_number, to_number
from scenarios.tables.summary_rows import SummaryRows

_PLAIN_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")

LEAVE_OUT = ' To leave a column out, put "#" before its name.'


class TableFile:
    """The cells below a header. Columns are found by name, whatever their case, spacing and order.

    Attributes:
        names: the header as written, without columns that are empty or only number the rows.
        lines: the line in the file of each row.
        separator: what stands between the cells; empty unless the file is text.
        unread: the sheets with numbers that were passed over, by title.
        warnings: about those sheets, and about rows that total or average others.
        middles: warnings about rows that merely hold the means of the others, which matters for scenarios.
        corrected: whether the first release read other rows.
        set_aside: the file's columns that are no longer among `names`, once a table of scenarios has been reshaped.
    """

    def __init__(self, path: Path, grid: Grid, has_summaries: bool = True) -> None:
        self.path = Path(f"{path}#{grid.sheet}") if grid.sheet else path
        self.separator = grid.separator
        self._unit = "line" if grid.separator else "row"
        header, *rows = grid.rows
        rows = [row for row in rows if row.cells != header.cells or all(map(is_number, row.cells))]
        file, width = file_and_sheet(path)[0], max(len(row.cells) for row in grid.rows)
        self.unread = grid.unread
        self.warnings = [_unread_warning(file, title) for title in grid.unread]
        self.middles: list[str] = []
        self.corrected = False
        self.set_aside: list[str] = []
        rows = self._without_summaries(header, rows, width) if has_summaries else rows
        self.header_line = header.line
        self.lines = [row.line for row in rows]
        self._columns: dict[str, list[Cell]] = {}
        for place in range(width):
            name, cells = _name(header, place), _cells(rows, place)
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
            for title, rows in self.unread.items():
                if rows and fold(name) in (fold(as_text(cell)) for cell in rows[0].cells):
                    raise InputError(
                        f'{self.path}: the column "{name}" is on the sheet "{title}". {ONE_SHEET}'
                    )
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

    def numbers(self, name: str, rows: Sequence[int] | None = None) -> Floats:
        """A column, or some rows of it, in which every cell must be a finite number."""
        cells = self.cells(name)
        rows, cells = (range(len(cells)), cells) if rows is None else (rows, [cells[row] for row in rows])
        if (self.separator == "," and (self._plain or self._mark == ".")) or set(map(type, cells)) == {float}:
            with suppress(ValueError):
                plain = np.array(cells, dtype=float)
                if np.isfinite(plain).all():
                    return plain
        values = np.empty(len(cells))
        for at, cell in enumerate(cells):
            try:
                values[at] = to_number(cell, self._mark)
            except InputError as error:
                raise InputError(f"{self.place(rows[at], name)}: {error}") from None
        return values

    def lenient_numbers(self, name: str) -> list[float | None]:
        """A column with None for each cell that is no number."""
        cells = self.cells(name)
        distinct = {cell: read_number(cell, only_mark(cell) or self._mark or ".") for cell in set(cells)}
        return [distinct[cell] for cell in cells]

    def holds_numbers(self, name: str) -> bool:
        """Whether any cell of a column is a number."""
        return any(map(is_number, dict.fromkeys(self.cells(name))))

    def holds_only_numbers(self, name: str) -> bool:
        return all(map(is_number, dict.fromkeys(self.cells(name))))

    def _without_summaries(self, header: Row, rows: list[Row], width: int) -> list[Row]:
        """The rows but for totals and averages. This fills `warnings` and `middles`."""
        if not rows:
            return rows
        columns = {_name(header, place): _cells(rows, place) for place in reversed(range(width))}
        columns = dict(reversed(columns.items()))
        data = (cell for name, cells in columns.items() if _tells_mark(name) for cell in cells)
        mark = decimal_mark(data, self.separator) or "."
        found = SummaryRows(columns, mark, lambda row: f"{self._unit} {rows[row].line}")
        self.warnings += self._located(found.warnings)
        self.middles += self._located(found.middles)
        left_out = found.left_out
        as_before = {len(rows) - 1} & left_out if _is_plain_total(rows[-1]) else set()
        self.corrected = left_out != as_before
        if self.corrected and not correcting():
            left_out = as_before
        return [row for at, row in enumerate(rows) if at not in left_out]

    def _located(self, warnings: dict[int, str]) -> list[str]:
        texts = [warnings[row] for row in sorted(warnings)]
        if len(texts) > MOST_LISTED:
            texts[MOST_LISTED:] = [
                f"{len(texts) - MOST_LISTED:,} more rows are, or look like, totals or means."
            ]
        return [f"{self.path}: {text}" for text in texts]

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
        columns = (cells for name, cells in self._columns.items() if _tells_mark(name))
        return decimal_mark((cell for cells in columns for cell in cells), self.separator)


def _tells_mark(name: str) -> bool:
    return fold(name) not in LABELS and not name.startswith("#")


def _name(header: Row, place: int) -> str:
    return as_text(header.cells[place]) if place < len(header.cells) else ""


def _cells(rows: Sequence[Row], place: int) -> list[Cell]:
    return [row.cells[place] if place < len(row.cells) else "" for row in rows]


def _is_plain_total(row: Row) -> bool:
    """The one kind of summary that the first release knew, and only in the last row."""
    words = [as_text(cell) for cell in row.cells if cell != "" and not is_number(cell)]
    return len(words) == 1 and fold(words[0]).rstrip(":") in _PLAIN_TOTALS


def _unread_warning(file: Path, title: str) -> str:
    return f'{file}: the sheet "{title}" was not read. To read one sheet alone, name it after "{file.name}#".'


def read_table(path: Any, expected: Sequence[str] = (), topic: str = "") -> TableFile:
    """Read a table with a header and at least one row, from a file or a data frame.

    `expected` are column names that help to tell the header from a title above it, and to pick the sheet
    of a workbook. They need not all be there. A sheet named after `topic` comes first, unless `path`
    names one itself, as `plan.xlsx#Suppliers` does.
    """
    source = as_source(path)
    with located(source):
        grid, file = read_grid(source, expected, topic), Path(str(source))
        return noted(checked_table(file, grid, expected), file, [grid.title])


def checked_table(path: Path, grid: Grid, expected: Iterable[str], has_summaries: bool = True) -> TableFile:
    if not grid.rows:
        raise InputError("the table is empty.")
    header = grid.rows[0]
    if all(map(is_number, header.cells)) and not set(expected) & set(map(as_text, header.cells)):
        raise InputError(f"line {header.line}: a header that names the columns must come first.")
    table = TableFile(path, grid, has_summaries)
    if not len(table):
        raise InputError("there are no rows below the header.")
    return table


def noted(table: TableFile, path: Path, titles: Iterable[str]) -> TableFile:
    """Pass on its warnings. Those that the sheets `titles` were not read, as another table's reader said, are void."""
    notes = current_notes()
    notes.warnings += table.warnings
    notes.withdrawn.update(_unread_warning(file_and_sheet(path)[0], title) for title in titles)
    return table
