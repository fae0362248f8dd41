"""A table of scenarios in any of its usual shapes, brought to one: a row a scenario, under the model's names."""

from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.tables.cells import LABELS, PROBABILITY, Row, as_text, fold
from scenarios.tables.column_roles import plainly_named
from scenarios.tables.column_words import HEADERS, SCENARIO, VALUE, says_probability
from scenarios.tables.frames import as_source
from scenarios.tables.grids import Grid, read_grid
from scenarios.tables.long_form import widened
from scenarios.tables.model_names import ModelNames, member
from scenarios.tables.numbers import is_number
from scenarios.tables.reading import TableFile, checked_table, noted
from scenarios.tables.sheets import joined, name_on_sheet
from scenarios.tables.summary_words import summary_label


def read_scenario_table(table: Any, names: Iterable[str] = ()) -> TableFile:
    """`table` is a path or a data frame. `names` are those that the model may take, if it is known."""
    source, model = as_source(table), ModelNames(names)
    path = Path(str(source))
    with located(source):
        grid = read_grid(source, [*model.names, *HEADERS], may_tie=True)
        sheets = {title: rows for title, rows in {grid.title: grid.rows, **grid.unread}.items() if rows}
        if len(sheets) > 1 and (whole := _from_sheets(path, grid, sheets, model)):
            return noted(whole, path, sheets.keys() - whole.unread.keys())
        if grid.tie:
            raise InputError(grid.tie)
        return noted(_plain(path, grid, model, is_alone=True), path, [grid.title])


def _from_sheets(path: Path, grid: Grid, sheets: dict[str, list[Row]], model: ModelNames) -> TableFile | None:
    tables = {}
    for title, rows in sheets.items():
        try:
            tables[title] = _plain(path, Grid(rows, sheet=title, title=title), model, is_alone=False)
        except InputError:
            if _is_of_scenarios(title, rows[0], model):  # any other sheet need not be a table
                raise
    if not (found := joined(tables, model)):
        return None
    unread = {title: rows for title, rows in {**sheets, **grid.unread}.items() if title not in found.titles}
    whole = TableFile(path, Grid(found.rows, unread=unread), has_summaries=False)
    whole.warnings += [warning for title in found.titles for warning in tables[title].warnings]
    whole.set_aside = [name for table in tables.values() for name in table.set_aside] + list(tables)
    return whole


def _is_of_scenarios(title: str, header: Row, model: ModelNames) -> bool:
    names = [as_text(cell) for cell in header.cells]
    if model:
        return model.is_indexed(title) or any(map(model.spelling, (title, *names)))
    return any(fold(name) in (*SCENARIO, PROBABILITY) for name in names)


def _plain(path: Path, grid: Grid, model: ModelNames, is_alone: bool) -> TableFile:
    def table_of(rows: list[Row]) -> TableFile:
        return checked_table(path, grid._replace(rows=rows), model.names, has_summaries=False)

    rows = _with_label_header(_upright(grid.rows, grid.title, model))
    given = table = table_of(rows)
    warnings = []
    if _is_last_total(rows) and (wide := widened(table_of(rows[:-1]), model, grid.title)):
        warnings.append(
            f'{table.place(len(table) - 1)}: "{rows[-1].cells[0]}" names no parameter, so it is left out.'
        )
    else:
        wide = widened(table, model, grid.title)
    if wide:
        rows, table = wide, table_of(wide)
    if grid.title:
        header = [as_text(cell) for cell in rows[0].cells]
        own = [
            name_on_sheet(grid.title, name, model, is_alone) if name and table.holds_numbers(name) else name
            for name in header
        ]
        if own != header:
            table = table_of(rows := [Row(rows[0].line, list(own)), *rows[1:]])
    rows, scaled = plainly_named(table, rows, model)
    table = checked_table(path, grid._replace(rows=rows), model.names)
    table.warnings += warnings + scaled
    table.set_aside = [name for name in given.names if name not in table.names]
    return table


def _is_last_total(rows: list[Row]) -> bool:
    """Whether the last row has a word such as "Total", and otherwise only numbers, with gaps where words belong."""
    label, *rest = rows[-1].cells
    is_bare = "" in rest and all(cell == "" or is_number(cell) for cell in rest)
    return len(rows) > 2 and is_bare and bool(summary_label(as_text(label)))


def _upright(rows: list[Row], title: str, model: ModelNames) -> list[Row]:
    """Turn a table that has a column for each scenario and a row for each parameter."""
    if len(rows) < 2 or any(fold(as_text(cell)) in (*VALUE, PROBABILITY) for cell in rows[0].cells[1:]):
        return rows
    header, side = [as_text(cell) for cell in rows[0].cells], [as_text(row.cells[0]) for row in rows[1:]]

    def is_parameter(name: str) -> bool:
        if model:
            return says_probability(name) or any(map(model.spelling, (name, member(title, [name]))))
        return says_probability(name) or "[" in name

    is_said = not model and fold(header[0]) in ("parameter", "item", "product")
    if not (is_said or all(map(is_parameter, side))) or any(map(is_parameter, header[1:])):
        return rows
    if len(set(side)) < len(side) or not all(is_number(cell) for row in rows[1:] for cell in row.cells[1:]):
        return rows
    # The search for the header may have passed over the scenarios' names.
    lines = rows if is_parameter(header[0]) else [Row(0, ["scenario", *header[1:]]), *rows[1:]]
    columns = zip_longest(*(row.cells for row in lines), fillvalue="")
    return [Row(rows[0].line, list(cells)) for cells in columns]


def _with_label_header(rows: list[Row]) -> list[Row]:
    """A first column without a name, as pandas writes its index, labels the rows unless another does."""
    if (
        not rows
        or rows[0].cells[0] != ""
        or any(fold(as_text(cell)) in (*LABELS, *SCENARIO) for cell in rows[0].cells)
    ):
        return rows
    cells = [row.cells[0] for row in rows[1:]]
    if all(as_text(cell).isdecimal() for cell in cells) and len(set(cells)) == len(cells):
        return rows
    return [Row(rows[0].line, ["scenario", *rows[0].cells[1:]]), *rows[1:]]
