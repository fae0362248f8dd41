"""Writing tables as CSV, TSV or Parquet, whole or not at all."""

import csv
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files import check_writable, replacing

Columns = Mapping[str, Any]  # a list or an array for each name, all of one length

# A spreadsheet would run such text as a formula; an apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def guard(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def check_table_path(path: str | Path) -> None:
    """Fail now, and not after the work, if no table can be written there."""
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods", ".json"):
        raise InputError(f"{path}: tables are written as .csv, .tsv or .parquet. Use one of those suffixes.")
    check_writable(Path(path))


def write_table(path: str | Path, columns: Columns | Iterable[Columns]) -> None:
    """Write columns by name, or a stream of blocks of them, in the format that the suffix names.

    A missing value is None, or NaN in an array.
    """
    check_table_path(path)
    blocks = [columns] if isinstance(columns, Mapping) else columns
    suffix = Path(path).suffix.lower()
    with replacing(Path(path)) as partial:
        if suffix in (".parquet", ".pq"):
            _write_parquet(partial, blocks)
        else:
            _write_text(partial, blocks, "\t" if suffix == ".tsv" else ",")


def _write_text(path: Path, blocks: Iterable[Columns], separator: str) -> None:
    def cells(column: Any) -> list[Any]:
        values = column.tolist() if hasattr(column, "tolist") else column
        return [guard(v) if isinstance(v, str) else v if v == v else None for v in values]

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=separator, lineterminator="\n")
        # Spreadsheets in some countries split at semicolons, so text that holds one is quoted too.
        quoting = csv.writer(file, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)

        def write(row: Any) -> None:
            risky = any(
                isinstance(cell, str) and (";" in cell or "\t" in cell or "\r" in cell) for cell in row
            )
            (quoting if risky else writer).writerow(row)

        for number, block in enumerate(blocks):
            if number == 0:
                write(cells(list(block)))
            for row in zip(*map(cells, block.values()), strict=True):
                write(row)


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
