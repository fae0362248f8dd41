"""Numbers as people write them: with either decimal mark, grouped digits, or a percent sign."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from scenarios.errors import InputError

_GROUPING = " '’\u00a0\u202f\u2009"
_CURRENCY = re.compile(r"^([+-]?)[$€£¥]\s*|\s*[$€£¥]$")
_NEGATIVE = re.compile(r"\(([^+-]+)\)|([^+-]+)-")  # as accounts have it: (60) or 60-
_SIGNS = str.maketrans("−–．，％＋－", "--.,%+-")
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]*)?")
_POINT = re.compile(r"-?[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,})")  # not three digits, so it parts no thousands
_EITHER = re.compile(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_TRUTH = {"true": 1.0, "false": 0.0}


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_number(cell: str | float, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is then no finite number.

    >>> read_number("1.234,5", ","), read_number("12.5%", ".")
    (1234.5, 0.125)
    """
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_SIGNS).removeprefix("'")
    if negative := _NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    text = _CURRENCY.sub(r"\1", cell).removesuffix("%").rstrip()
    if not _PATTERNS[mark].fullmatch(text):
        return _TRUTH.get(cell.casefold())
    plain = re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", ".")
    value = float(Decimal(plain).scaleb(-2) if cell.endswith("%") else plain)
    return value if math.isfinite(value) else None


def is_number(cell: str | float) -> bool:
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def only_mark(cell: str | float) -> str | None:
    """The decimal mark that this cell proves, if it is a number with just one of the two."""
    if isinstance(cell, str) and _POINT.fullmatch(cell):
        return "."
    if isinstance(cell, str) and _EITHER.fullmatch(cell):
        return None
    possible = [mark for mark in ".," if read_number(cell, mark) is not None]
    return possible[0] if len(possible) == 1 else None


def decimal_mark(cells: Iterable[str | float], separator: str) -> str | None:
    """The mark that these cells prove, which settles what 1,234 means. None if they do not tell."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}
    if proven := set(map(only_mark, texts)) - {None}:
        return proven.pop() if len(proven) == 1 else None
    return "." if separator == "," else None  # commas between the cells go with decimal points


def to_number(cell: str | float, mark: str | None) -> float:
    """The finite number in a cell of a file with this decimal mark."""
    value = read_number(cell, only_mark(cell) or mark or ".")
    if value is None:
        if str(cell).startswith("="):
            raise InputError(
                f'the formula "{cell:.60}" has no saved value. Save the file from a spreadsheet.'
            )
        raise InputError("the cell is empty." if cell == "" else f'"{cell!s:.60}" is not a number.')
    if isinstance(cell, str) and ("." in cell or "," in cell) and not mark and not only_mark(cell):
        raise InputError(
            f'"{cell}" could be {value:g} or {read_number(cell, ","):g}.'
            " Save the numbers without thousands separators, or with another count of decimals."
        )
    return value
