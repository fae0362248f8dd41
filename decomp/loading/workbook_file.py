"""A data file in the form of a workbook: single keys on the sheet `settings`, and a sheet for each list."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from decomp.loading import registry
from decomp.loading.cell_values import cell_value
from decomp.loading.shapes import Shape, shape_of
from scenarios.errors import InputError, located, nearest, suggestion
from scenarios.files import read_bytes
from scenarios.notes import current_notes
from scenarios.tables.cells import Cell, Row, as_text, fold
from scenarios.tables.numbers import is_number
from scenarios.tables.workbooks import read_sheets

SUFFIXES = (".xlsx", ".xlsm")
SETTINGS, COLUMNS = "settings", ("key", "value")

_SHARED = {"model": Shape("text"), "currency": Shape("text"), "gap": Shape("number")}


def read_workbook(path: Path) -> dict[str, Any]:
    """The values of a TOML file that names a sheet for each list."""
    with located(path):
        sheets, hidden = read_sheets(read_bytes(path), None)
    titles = [*sheets, *hidden]
    if (title := _sheet_of(SETTINGS, titles)) is None:
        raise InputError(
            f'{path}: without a sheet "{SETTINGS}", a table is not a model. Start a workbook with'
            " `decomp init KIND --out FILE.xlsx`, or name this one in a data file, or give scenarios with --table."
        )
    values, shapes = _settings(sheets.get(title, []), f"{path}#{title}")
    unread = [own for own in titles if own != title]
    for key, shape in shapes.items():
        if not shape.is_entries or key in values:
            continue
        if (title := _sheet_of(key, unread)) is not None:
            unread.remove(title)
            is_blank = title in sheets and _ends_with_header(sheets[title], shape.item)
            values[key] = [] if is_blank else f"{path.name}#{title}"
        elif shape.required:
            hint = f' Is it "{near}"?' if (near := nearest(key, unread)) else ""
            raise InputError(f'{path}: the sheet "{key}" is missing or empty.{hint}')
    _warn_of_unread(path, {title: sheets.get(title) for title in unread}, values, shapes)
    return values


def _sheet_of(key: str, titles: list[str]) -> str | None:
    names = {fold(key).removesuffix("s") + ending for ending in ("", "s", "es")}
    found = [title for title in titles if fold(title) in names]
    if len(found) > 1:
        raise InputError(f'the sheets "{found[0]}" and "{found[1]}" could both hold `{key}`. Rename one.')
    return found[0] if found else None


def _settings(rows: list[Row], place: str) -> tuple[dict[str, Any], dict[str, Shape]]:
    """The values, and the shape of each key of their model. A blank value leaves its key out."""
    pairs = list(_pairs(rows, place))
    named = next((as_text(cell) for _, key, cell in pairs if fold(key) == "model"), "").casefold()
    kind = registry.kinds().get(named)
    shapes = _SHARED | (shape_of(kind.schema()).keys if kind and kind.schema else {})
    spelling, values = {fold(key): key for key in shapes}, {}
    for line, written, cell in pairs:
        with located(f"{place}: row {line}"):
            if (key := spelling.get(fold(written), written)) in values:
                raise InputError(f'the key "{key}" is given twice.')
            if kind and kind.schema and key not in shapes:
                raise InputError(f'unknown key "{key}".{suggestion(key, shapes)}')
            values[key] = cell_value(cell, shapes.get(key, Shape("text")), None)
    return values | ({"model": named} if kind else {}), shapes


def _pairs(rows: list[Row], place: str) -> Iterator[tuple[int, str, Cell]]:
    """Each row's number, key and value. This is no table of like rows, so none can be a total of the others."""
    headers = [[fold(as_text(cell)) for cell in row.cells] for row in rows]
    top = next((at for at, names in enumerate(headers) if set(COLUMNS) <= set(names)), None)
    if top is None:
        raise InputError(f'{place}: the sheet must be visible, with columns named "key" and "value".')
    columns = [headers[top].index(name) for name in COLUMNS]
    for row in rows[top + 1 :]:
        key, value = (row.cells[at] if at < len(row.cells) else "" for at in columns)
        if value != "" and not as_text(key).startswith("#"):
            yield row.line, as_text(key), value


def _ends_with_header(rows: list[Row], entry: Shape) -> bool:
    names = {fold(as_text(cell)) for cell in rows[-1].cells}
    return all(fold(key) in names for key, shape in entry.keys.items() if shape.required)


def _warn_of_unread(
    path: Path, sheets: dict[str, list[Row] | None], values: dict[str, Any], shapes: dict[str, Shape]
) -> None:
    """A misspelt sheet would drop a whole list unseen. A hidden one has no rows here."""
    lists = [key for key, shape in shapes.items() if shape.is_entries]
    for title, rows in sheets.items():
        is_named = any(f"#{title}" in str(value) for value in values.values())
        has_numbers = rows is None or any(is_number(cell) for row in rows for cell in row.cells)
        if has_numbers and not is_named and not title.startswith("#"):
            current_notes().warnings.append(
                f'{path}: the sheet "{title}" was not read, as it is none of {", ".join(lists)}.'
                ' If that is meant, put "#" before its name.'
            )
