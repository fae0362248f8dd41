"""A table file as rows of cells, and which of those rows is the header."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.files import MOST_BYTES, decode, read_bytes
from scenarios.table_numbers import is_number
from scenarios.table_writing import unguard

Cell = str | float  # text, or a number that the file stores as one; an empty cell is ""

MOST_CELLS = 10**8

_SEPARATORS = "\t;,|"
_ROWS_SEARCHED = 40


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Grid(NamedTuple):
    """The header and the rows below it, without empty ones. `separator` is empty unless the file is text."""

    rows: list[Row]
    separator: str = ""


def fold(name: str) -> str:
    """A name without its letter case and spacing."""
    return re.sub(r"[\s_]|(?<=[a-z])-(?=[a-z])", "", unicodedata.normalize("NFKC", name).casefold())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def read_grid(path: Path, expected: Sequence[str]) -> Grid:
    """The file's content decides its format, as suffixes often lie."""
    raw, known = read_bytes(path), {fold(name) for name in expected}
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or protected Excel file cannot be read. Save it as .xlsx or CSV.")
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return Grid(_parquet(raw))
    if raw.startswith(b"PK\x03\x04"):
        sheets = [_from_header(rows, known) for rows in _sheets(raw) if rows]
        return Grid(max(sheets, key=lambda rows: (_matches(rows[0], known), len(rows) > 1), default=[]))
    text = decode(raw, path).rstrip("\x1a\0")
    if "\0" in text or raw.startswith(b"PAR1\x15"):
        raise InputError("this is not a table in CSV, TSV, xlsx or Parquet form, or it is damaged.")
    separator = _separator(text, known)
    return Grid(_from_header(list(_text_rows(text, separator)), known), separator)


def _separator(text: str, known: set[str]) -> str:
    """The one under which the header is best recognised, and the rows are as wide as the header."""

    def fit(separator: str) -> tuple[int, bool, float, int]:
        rows = _from_header(list(islice(_text_rows(text, separator, strict=False), _ROWS_SEARCHED)), known)
        if not rows:
            return 0, False, 0, 0
        width, named = len(rows[0].cells), not all(map(is_number, rows[0].cells))
        even = sum(len(row.cells) == width for row in rows) / len(rows)
        return _matches(rows[0], known), named, even * (width > 1), width

    return max(_SEPARATORS, key=fit)


def _text_rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            row = _row(line, [unguard(_trim(cell)) for cell in cells])
            if row.cells and not (line == 1 and re.match(r'"?sep=.?"?\s', text, re.IGNORECASE)):
                yield row
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(f"line {line}: a quotation mark is never closed.") from None


def _sheets(raw: bytes) -> list[list[Row]]:
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MOST_BYTES:
            raise ValueError(f"unpacked, it holds more than the limit of {MOST_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True)
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"cannot be read as an xlsx workbook: {error}.") from None
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    _check_cells(sum(sheet.max_row * sheet.max_column for sheet in shown))
    return [_typed_rows(sheet.iter_rows(values_only=True)) for sheet in shown]


def _check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(f"the table spans {count:,} cells, which is more than the limit of {MOST_CELLS:,}.")


def _parquet(raw: bytes) -> list[Row]:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
        _check_cells(file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"cannot be read as a Parquet file: {error}") from None
    table = table.drop_columns([name for name in table.column_names if name.startswith("__index_level_")])
    columns = [column.to_pylist() for column in table.columns]
    return _typed_rows([table.column_names, *zip(*columns, strict=True)], first_line=0)


def _typed_rows(rows: Any, first_line: int = 1) -> list[Row]:
    def cell(value: Any) -> Cell:
        if isinstance(value, int | float):
            return float(value) if value == value else ""
        return "" if value is None else _trim(str(value))

    numbered = (_row(line, list(map(cell, values))) for line, values in enumerate(rows, first_line))
    return [row for row in numbered if row.cells]


def _trim(text: str) -> str:
    return text.strip().strip("\ufeff\u200b").strip()


def _row(line: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)


def _matches(row: Row, known: set[str]) -> int:
    return len(known & {fold(as_text(cell)) for cell in row.cells})


def _from_header(rows: list[Row], known: set[str]) -> list[Row]:
    """Without the title lines: those above the row that has the expected names, or else the short ones."""
    top = rows[:_ROWS_SEARCHED]
    if not top:
        return rows
    matches = [_matches(row, known) for row in top]
    if max(matches):
        return rows[matches.index(max(matches)) :]
    usual = median_low(len(row.cells) for row in top[len(top) // 2 :])
    if usual == 1:  # a title is as wide as the header, which is then the last line before the numbers
        return rows[next((at for at, row in enumerate(top[1:]) if is_number(row.cells[0])), 0) :]
    filled = [sum(cell != "" for cell in row.cells) for row in top]
    full = median_low(filled[len(top) // 2 :])
    # One name may be missing: that of a column of row numbers.
    wide = (at for at, row in enumerate(top) if filled[at] + (row.cells[0] == "") >= full)
    return rows[next(wide) :]
