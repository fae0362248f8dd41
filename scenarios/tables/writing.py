"""Writing tables as CSV, TSV, xlsx or Parquet, whole or not at all."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.files import check_writable, replacing

Columns = Mapping[str, Any]  # a list or an array for each name, all of one length

# A spreadsheet would run such text as a formula; an apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r])")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def guard(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def check_table_path(path: str | Path) -> None:
    """Fail now, and not after the work, if no table can be written there."""
    if Path(path).suffix.lower() in (".xls", ".ods", ".json"):
        raise InputError(
            f"{path}: tables are written as .csv, .tsv, .xlsx or .parquet. Use one of those suffixes."
        )
    check_writable(Path(path))


def write_table(path: str | Path, columns: Columns | Iterable[Columns]) -> None:
    """Write columns by name, or a stream of blocks of them, in the format that the suffix names.

    A missing value is None, or NaN in an array.
    """
    check_table_path(path)
    blocks = iter([columns] if isinstance(columns, Mapping) else columns)
    suffix = Path(path).suffix.lower()
    with replacing(Path(path)) as partial:
        if suffix in (".parquet", ".pq"):
            _write_parquet(partial, blocks)
        elif suffix == ".xlsx":
            with located(path):
                _write_workbook(partial, blocks)
        else:
            _write_text(partial, blocks, "\t" if suffix == ".tsv" else ",")
    for _ in blocks:  # a pipe's reader has left, but whoever makes the blocks may count on making all
        pass


def _rows(blocks: Iterable[Columns]) -> Iterator[list[Any]]:
    """The header, then each row, with None for a missing value."""
    for number, block in enumerate(blocks):
        if number == 0:
            yield list(block)
        columns = (column.tolist() if hasattr(column, "tolist") else column for column in block.values())
        for row in zip(*columns, strict=True):
            yield [cell if cell == cell else None for cell in row]


def _write_text(path: Path, blocks: Iterable[Columns], separator: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=separator, lineterminator="\n")
        # Spreadsheets in some countries split at semicolons, so text that holds one is quoted too.
        quoting = csv.writer(file, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        for row in _rows(blocks):
            risky = any(
                isinstance(cell, str) and (";" in cell or "\t" in cell or "\r" in cell) for cell in row
            )
            (quoting if risky else writer).writerow([guard(c) if isinstance(c, str) else c for c in row])


def _write_workbook(path: Path, blocks: Iterable[Columns]) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("table")

    def cell(value: Any) -> Any:
        if value is None or (isinstance(value, int | float) and abs(value) < float("inf")):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # also if it starts as a formula does
        return text

    try:
        for number, row in enumerate(_rows(blocks)):
            if number >= _SHEET_ROWS or len(row) > _SHEET_COLUMNS:
                raise InputError(
                    f"a sheet holds {_SHEET_ROWS:,} rows of {_SHEET_COLUMNS:,} columns. Write .csv or .parquet."
                )
            sheet.append(list(map(cell, row)))
    finally:
        book.save(path)  # which also removes openpyxl's temporary file


def _write_parquet(path: Path, blocks: Iterable[Columns]) -> None:
    import pyarrow
    import pyarrow.parquet

    tables = (
        pyarrow.table({name: pyarrow.array(column, from_pandas=True) for name, column in block.items()})
        for block in blocks
    )
    first = next(tables, pyarrow.table({}))
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table.cast(first.schema))
