"""A list of a data file, such as its suppliers, read from a table with a row for each entry."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import pairwise
from typing import Any

from decomp.loading.cell_values import cell_value, number_texts
from decomp.loading.entry_columns import Column, entry_columns
from decomp.loading.origins import TableEntry
from decomp.loading.shapes import Shape
from scenarios.errors import InputError, located
from scenarios.faults import carrying_on, listing_faults, report
from scenarios.tables import TableFile, read_table
from scenarios.tables.frames import Source
from scenarios.tables.numbers import decimal_mark

Rows = Sequence[int]


def read_entries(path: Source, key: str, entry: Shape) -> list[TableEntry]:
    """The entries as the data file would list them under `key`. A blank cell leaves its key out."""
    table = read_table(path, list(entry.keys), topic=key)
    with listing_faults():
        columns = entry_columns(table, entry)
        return _Reader(table, columns).entries(range(len(table)), columns, entry)


def _inside(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """The columns under each key, with that key taken off their paths."""
    found: dict[str, list[Column]] = {}
    for column in columns:
        found.setdefault(column.path[0], []).append(column._replace(path=column.path[1:]))
    return found


class _Reader:
    def __init__(self, table: TableFile, columns: Sequence[Column]) -> None:
        self._table = table
        self._cells = {column.name: table.cells(column.name) for column in columns}
        numbers = (
            text
            for own in columns
            for cell in self._cells[own.name]
            for text in number_texts(cell, own.shape)
        )
        self._mark = decimal_mark(numbers, table.separator)

    def entries(self, rows: Rows, columns: Sequence[Column], entry: Shape) -> list[TableEntry]:
        by_key = _inside(columns)
        return [self._entry(own, by_key, entry) for own in self._grouped(rows, columns, by_key, entry)]

    def _grouped(
        self, rows: Rows, columns: Sequence[Column], by_key: dict[str, list[Column]], entry: Shape
    ) -> list[list[int]]:
        """The rows of each entry. One with a list of its own takes a row for each member of that list."""
        rows = [row for row in rows if self._filled([row], columns)]
        if "name" not in by_key:
            return [[row] for row in rows]
        spans = any(entry.keys[key].is_entries and own[0].path for key, own in by_key.items())
        column, name = by_key["name"][0].name, ""
        names = self._table.texts(column)
        groups: dict[str, list[int]] = {}
        for row in rows:
            name = names[row] or (name if spans else "")
            if not name:
                report(f"{self._table.place(row, column)}: the cell is empty.")
            elif name in groups and not spans:
                report(f'{self._table.place(row, column)}: the name "{name}" is used twice.')
            else:
                groups.setdefault(name, []).append(row)
        return list(groups.values())

    def _entry(self, rows: Rows, by_key: dict[str, list[Column]], shape: Shape) -> TableEntry:
        entry = TableEntry(self._table.place(rows[0]))
        for key, columns in by_key.items():
            own, filled = shape.keys[key], self._filled(rows, columns)
            entry.columns[key] = {column.path: column.name for column in columns}
            if filled:
                with carrying_on():
                    entry[key] = self._value(rows, filled, columns, own, entry.columns[key])
            elif own.required and own.is_entries:
                entry[key] = []
            elif own.required:
                hint = ' Write "-" for none.' if own.inner else ""
                report(f"{self._table.place(rows[0], columns[0].name)}: the cell is empty.{hint}")
        entry.as_read = deepcopy(dict(entry))
        return entry

    def _value(
        self, rows: Rows, filled: list[Column], columns: list[Column], shape: Shape, names: dict[Any, str]
    ) -> Any:
        """One key's value. `names` gains the column of each place in a list, for messages."""
        if whole := [column for column in filled if not column.path]:
            if len(filled) > 1:
                other = next(column for column in filled if column.path)
                raise InputError(
                    f'{self._table.place(rows[0], whole[0].name)}: "{other.name}" is filled in too.'
                    " Keep one of the two."
                )
            return self._cell(rows, whole[0])
        columns = [column for column in columns if column.path]
        if shape.is_entries:
            return self.entries(rows, columns, shape.item)
        if shape.kind == "record":
            return self._entry(rows, _inside(columns), shape)
        if shape.kind == "mapping" or shape.for_each:
            return {column.path[0]: self._cell(rows, column) for column in filled}
        ordered = self._numbered(columns)
        while ordered[-1] not in filled:  # lists may differ in length
            ordered.pop()
        names.update({(place,): column.name for place, column in enumerate(ordered)})
        for column in ordered:
            if column not in filled and column.shape.kind != "list":
                raise InputError(f"{self._table.place(rows[0], column.name)}: the cell is empty.")
        return [self._cell(rows, column) for column in ordered]

    def _numbered(self, columns: Sequence[Column]) -> list[Column]:
        ordered = sorted(columns, key=lambda column: int(column.path[0]))
        for before, after in pairwise(ordered):
            if int(after.path[0]) != int(before.path[0]) + 1:
                raise InputError(
                    f'{self._table.path}: the column "{after.name}" follows "{before.name}". Number them in steps of 1.'
                )
        return ordered

    def _filled(self, rows: Rows, columns: Sequence[Column]) -> list[Column]:
        return [column for column in columns if any(self._cells[column.name][row] != "" for row in rows)]

    def _cell(self, rows: Rows, column: Column) -> Any:
        """The rows of one entry may repeat its values or leave them blank, but must not differ."""
        cells, values = self._cells[column.name], []
        for row in [row for row in rows if cells[row] != ""] or rows[:1]:
            with located(self._table.place(row, column.name)):
                values.append(cell_value(cells[row], column.shape, self._mark))
                if values[-1] != values[0]:
                    raise InputError(f"an earlier row of the same name has {values[0]!r:.60}.")
        return values[0]
