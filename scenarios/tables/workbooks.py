"""The sheets of an xlsx workbook, as a spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from functools import lru_cache
from typing import Any

from scenarios.errors import InputError, suggestion
from scenarios.files import MOST_BYTES
from scenarios.tables.cells import Row, check_cells, fold, typed_rows

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")


def read_sheets(raw: bytes, name: str | None) -> tuple[dict[str, list[Row]], list[str]]:
    """The sheet of that name, or else every visible one that is not empty and the titles of hidden ones."""
    book, formulas = _opened(raw)
    sheets = _chosen(book.worksheets, name)
    check_cells(sum(sheet.max_row * sheet.max_column for sheet in sheets))
    found = {sheet.title: _rows(sheet, formulas[sheet.title] if formulas else None) for sheet in sheets}
    hidden = [sheet.title for sheet in book.worksheets if sheet.title not in found and sheet.max_row > 1]
    return {title: rows for title, rows in found.items() if rows}, hidden if name is None else []


@lru_cache(maxsize=1)
def _opened(raw: bytes) -> tuple[Any, Any]:
    """With its values, and with its formulas if it has any. A data file reads one sheet after another."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise ValueError(f"unpacked, it holds more than the limit of {MOST_BYTES:,} bytes")
        if "content.xml" in archive.namelist():
            raise ValueError("it is an OpenDocument file. Save it as .xlsx or CSV")
        computes = any(
            _FORMULA.search(archive.read(part)) for part in archive.namelist() if "sheets/" in part
        )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw)) if computes else None
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"cannot be read as an xlsx workbook: {error}.") from None
    return book, formulas


def _chosen(sheets: list[Any], name: str | None) -> list[Any]:
    if name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    exact = [sheet for sheet in sheets if sheet.title == name]
    if found := exact or [sheet for sheet in sheets if fold(sheet.title) == fold(name)]:
        return found[:1]
    raise InputError(f'there is no sheet "{name}".{suggestion(name, (sheet.title for sheet in sheets))}')


def _rows(sheet: Any, formulas: Any) -> list[Row]:
    """Neither a merged cell nor a formula may pass for an empty cell, which can stand for a default."""
    values = [list(row) for row in sheet.iter_rows(values_only=True)]
    for cell in (cell for row in formulas.iter_rows() for cell in row) if formulas else ():
        if cell.data_type == "f" and values[cell.row - 1][cell.column - 1] is None:
            never_computed = sheet.cell(cell.row, cell.column).data_type == "n"
            values[cell.row - 1][cell.column - 1] = cell.value if never_computed else None
    for merged in sheet.merged_cells.ranges:
        for row in values[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = values[merged.min_row - 1][merged.min_col - 1]
    return typed_rows(values)
