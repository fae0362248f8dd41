"""The cells and rows that every table format is read into."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.files import plain_text

Cell = str | float  # text, or a number that the file stores as one; an empty cell is ""

MOST_CELLS = 10**8

# Columns that hold no data of the model.
PROBABILITY = "probability"
LABELS = ("scenario", "name", "label", "id", "description")
ROW_NUMBERS = ("sample", "disruption", "index", "number")


class Row(NamedTuple):
    line: int
    cells: list[Cell]


def fold(name: str) -> str:
    """A name without its letter case and spacing."""
    return re.sub(r"[\s_]|(?<=[a-z])-(?=[a-z])", "", unicodedata.normalize("NFKC", name).casefold())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def tidy(text: str) -> str:
    return plain_text(text).strip().strip("\ufeff\u200b").strip()


def row_of(line: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)


def typed_rows(rows: Iterable[Iterable[Any]], first_line: int = 1) -> list[Row]:
    """The rows that are not empty, from a format that tells numbers from text."""

    def cell(value: Any) -> Cell:
        if isinstance(value, int | float):
            return float(value) if value == value else ""
        text = "" if value is None else tidy(str(value))
        return text.removesuffix(" 00:00:00") if isinstance(value, datetime) else text

    numbered = (row_of(line, list(map(cell, values))) for line, values in enumerate(rows, first_line))
    return [row for row in numbered if row.cells]


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(f"the table spans {count:,} cells, which is more than the limit of {MOST_CELLS:,}.")
