"""A table file as rows of cells: which sheet or separator it has, and which rows are its header and body."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from statistics import median_low
from types import MappingProxyType
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.files import decode, read_bytes
from scenarios.tables.cells import Row, as_text, check_cells, fold, row_of, tidy, typed_rows
from scenarios.tables.frames import Frames, Source
from scenarios.tables.numbers import is_number
from scenarios.tables.workbooks import read_sheets
from scenarios.tables.writing import unguard

_SEPARATORS = "\t;,|"
_ROWS_SEARCHED = 40
_END = "\0"  # no table holds it, so a cell that does has swallowed the end of the file

ONE_SHEET = "Sheets are read together only if they list the same scenarios. Put all the columns on one."


class Grid(NamedTuple):
    """The header and the rows below it, without empty ones.

    `separator` is empty unless the file is text, and `sheet` unless it had several to choose from. `title` is
    that of any sheet. `unread` has the sheets that hold numbers and were passed over; a hidden one has no rows.
    `tie` is the message for a workbook in which another sheet fits as well.
    """

    rows: list[Row]
    separator: str = ""
    sheet: str = ""
    title: str = ""
    unread: Mapping[str, list[Row]] = MappingProxyType({})
    tie: str = ""


def file_and_sheet(path: str | Path) -> tuple[Path, str | None]:
    """`plan.xlsx#Suppliers` names one sheet of a workbook."""
    found = re.fullmatch(r"(.*\.xls[xm])\s*#([^/]+)", str(path), re.IGNORECASE)
    return (Path(found[1]), found[2].strip()) if found else (Path(path), None)


def table_bytes(path: str | Source) -> bytes:
    """What a digest of the table is made from."""
    if isinstance(path, Frames):
        return repr(path.sheets).encode()
    file, sheet = file_and_sheet(path)
    return read_bytes(file) + (sheet or "").encode()


def read_grid(path: Source, expected: Sequence[str], topic: str = "", may_tie: bool = False) -> Grid:
    """Two sheets that fit equally well are refused, unless `may_tie`."""
    known = {fold(name) for name in expected}
    if isinstance(path, Frames):
        sheets = {title: rows for title, rows in path.sheets.items() if rows}
        grid = _workbook(sheets, sheets, [], known, topic, Path(path.name))
    else:
        grid = _read_file(path, known, topic)
    if grid.tie and not may_tie:
        raise InputError(grid.tie)
    return grid


def _read_file(path: Path, known: set[str], topic: str) -> Grid:
    """The file's content decides its format, as suffixes often lie."""
    file, sheet = file_and_sheet(path)
    raw = read_bytes(file)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or protected Excel file cannot be read. Save it as .xlsx or CSV.")
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return Grid(_parquet(raw))
    if raw.startswith(b"PK\x03\x04"):
        visible, hidden = read_sheets(raw, sheet)
        sheets = {title: _from_header(rows, known) for title, rows in visible.items()}
        return _workbook(sheets, visible, hidden, known, topic, file)
    if b"\0\0\0\0" in raw.rstrip(b"\0")[:4096] or raw.startswith(b"PAR1\x15"):
        text = _END
    else:
        text = decode(raw, path).rstrip("\x1a\0")
    if _END in text:
        raise InputError("this is not a table in CSV, TSV, xlsx or Parquet form, or it is damaged.")
    separator = _separator(text, known)
    return Grid(_from_header(list(_text_rows(text, separator)), known), separator)


def _workbook(
    sheets: dict[str, list[Row]],
    visible: dict[str, list[Row]],
    hidden: list[str],
    known: set[str],
    topic: str,
    file: Path,
) -> Grid:
    """`sheets` has the rows of each visible one from its header on."""
    if not sheets:
        return Grid([])
    title, tie = _best_sheet(sheets, known, topic, file) if len(sheets) > 1 else (next(iter(sheets)), "")
    unread = {
        other: sheets[other]
        for other, rows in visible.items()
        if other != title and any(is_number(cell) for row in rows for cell in row.cells)
    }
    unread |= {other: [] for other in hidden}
    return Grid(sheets[title], sheet=title if len(sheets) > 1 else "", title=title, unread=unread, tie=tie)


def _best_sheet(sheets: dict[str, list[Row]], known: set[str], topic: str, file: Path) -> tuple[str, str]:
    """The one named after the topic, or else the one with most of the expected columns; and `Grid.tie`."""
    named = {fold(topic) + ending for ending in ("", "s", "es")} | {re.sub("y$", "ies", fold(topic))}

    def fit(title: str) -> tuple[bool, bool, int, bool]:
        header, *rows = sheets[title]
        matches = _matches(header, known)
        numbers = any(is_number(cell) for row in rows[:_ROWS_SEARCHED] for cell in row.cells)
        return bool(topic) and fold(title) in named, bool(matches and rows), matches, numbers

    first, second, *_ = sorted(sheets, key=fit, reverse=True)
    if fit(first) == fit(second):
        one, other = (
            {fold(as_text(cell)) for cell in sheets[title][0].cells} & known for title in (first, second)
        )
        if one != other and not topic:
            return first, f'the columns are spread over the sheets "{first}" and "{second}". {ONE_SHEET}'
        return (
            first,
            f'the sheets "{first}" and "{second}" fit equally well. Name one, as in "{file.name}#{first}".',
        )
    return first, ""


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
    reader = csv.reader(chain(io.StringIO(text), [_END]), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                raise csv.Error
            row = row_of(line, [unguard(tidy(cell)) for cell in cells])
            if row.cells and not _is_wrapping(row, text):
                yield row
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(f"line {line}: a quotation mark is never closed.") from None


def _is_wrapping(row: Row, text: str) -> bool:
    """Excel's line that names the separator, or the fence of a table that was copied from a page."""
    if row.line == 1 and re.match(r'"?sep=.?"?\s', text, re.IGNORECASE):
        return True
    return len(row.cells) == 1 and as_text(row.cells[0]).startswith("```")


def _parquet(raw: bytes) -> list[Row]:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
        check_cells(file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"cannot be read as a Parquet file: {error}") from None
    table = table.drop_columns([name for name in table.column_names if name.startswith("__index_level_")])
    columns = [column.to_pylist() for column in table.columns]
    return typed_rows([table.column_names, *zip(*columns, strict=True)], first_line=0)


def _matches(row: Row, known: set[str]) -> int:
    return len(known & {fold(as_text(cell)) for cell in row.cells})


def _from_header(rows: list[Row], known: set[str]) -> list[Row]:
    """Without the title lines: those above the row that has the expected names, or else the short ones."""
    top = rows[:_ROWS_SEARCHED]
    if not top:
        return rows
    # A title may be one of the expected names, but it stands alone in its row.
    matches = [(_matches(row, known), len(row.cells) > 1) for row in top]
    if max(matches)[0]:
        return rows[matches.index(max(matches)) :]
    usual = median_low(len(row.cells) for row in top[len(top) // 2 :])
    if usual == 1:  # a title is as wide as the header, which is then the last line before the numbers
        return rows[next((at for at, row in enumerate(top[1:]) if is_number(row.cells[0])), 0) :]
    filled = [sum(cell != "" for cell in row.cells) for row in top]
    full = median_low(filled[len(top) // 2 :])
    # One name may be missing: that of a column of row numbers.
    wide = (at for at, row in enumerate(top) if filled[at] + (row.cells[0] == "") >= full)
    return rows[next(wide) :]
