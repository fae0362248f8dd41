"""One cell of a table as the value of a key: a number, a name, or several of them."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from decomp.loading.overrides import split_names
from decomp.loading.shapes import Shape
from scenarios.errors import InputError
from scenarios.tables.cells import Cell, as_text, fold
from scenarios.tables.numbers import read_number, to_number

_NOTHING = ("-", "–", "—", "[]", "{}")
_PAIR = re.compile(r"(.*\S)\s*[=:]\s*(\S.*)", re.DOTALL)
_BETWEEN = re.compile(r"[;\n]|,\s")


def cell_value(cell: Cell, shape: Shape, mark: str | None) -> Any:
    """`mark` is the table's decimal mark, if it is known."""
    text = as_text(cell)
    if shape.kind in ("number", "whole"):
        number = _number(cell, shape, mark)
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if shape.kind == "text":
        return next((choice for choice in shape.choices if fold(choice) == fold(text)), text)
    if not text or text in _NOTHING:
        return [] if shape.kind == "list" else {}
    if (written := _as_toml(text)) is not None:
        return written
    if shape.is_entries:
        return text  # the name of another table
    if shape.kind == "record":
        raise InputError('give each of its keys a column, or write them as "{ key = value }".')
    if shape.kind == "mapping":
        return _mapping(text, shape.item, mark)
    return [cell_value(part, shape.item, mark) for part in _parts(cell, shape.item, mark)]


def number_texts(cell: Cell, shape: Shape) -> Iterator[Cell]:
    """The single numbers in a cell, from which the decimal mark is learnt. The comma of "2,3" may part a list."""
    if shape.kind in ("number", "whole"):
        yield cell
    elif isinstance(cell, str) and shape.inner and shape.inner.kind == "number" and _as_toml(cell) is None:
        parts = (re.split("[=:]", part)[-1].strip() for part in _BETWEEN.split(cell))
        parted = shape.kind == "mapping" or ";" in cell
        yield from (part for part in parts if parted or "," not in part)


def _number(cell: Cell, shape: Shape, mark: str | None) -> float:
    if shape.kind == "whole" and not mark:  # 1.250 cannot be a count of one and a quarter
        whole = {
            value for own in ".," if (value := read_number(cell, own)) is not None and value.is_integer()
        }
        if len(whole) == 1:
            return whole.pop()
    return to_number(cell, mark)


def _as_toml(text: str) -> Any:
    if text.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):  # a name may start with a bracket too
            return tomllib.loads(f"value = {text}")["value"]
    return None


def _mapping(text: str, item: Shape, mark: str | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for part in filter(str.strip, text.split(";") if ";" in text else _BETWEEN.split(text)):
        if not (pair := _PAIR.fullmatch(part.strip())):
            raise InputError(f'"{part.strip():.60}" is not of the form NAME = VALUE.')
        if pair[1] in found:
            raise InputError(f'"{pair[1]}" is given twice.')
        found[pair[1]] = cell_value(pair[2], item, mark)
    return found


def _parts(cell: Cell, item: Shape, mark: str | None) -> list[Cell]:
    text = as_text(cell)
    if item.kind == "text":
        return [*split_names(text)]
    if item.kind == "list":
        return [part.strip() for part in text.split("|")]
    if not isinstance(cell, str):
        return [cell]
    if _BETWEEN.search(text):
        return [part.strip() for part in _BETWEEN.split(text.rstrip(";"))]
    decimal_comma = item.kind == "number" and mark == ","
    parts = re.split(r"\s+(?![\s%])" if decimal_comma else r",|\s+(?![\s%])", text)
    # Counts have no decimals, so for them only grouped thousands compete with a list.
    marks = mark or ".," if item.kind == "number" else "."
    if len(parts) > 1 and any(read_number(text, own) is not None for own in marks):
        raise InputError(
            f'"{text}" could be one number or {len(parts)}. Put a semicolon after each number of the list.'
        )
    return [*parts]
