"""`--vary KEY=...`: the changes that a sweep makes to the data."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from numbers import Real
from typing import Any

from decomp.core.assignments import split_assignment
from decomp.loading.overrides import override, places
from scenarios.errors import InputError, located, suggestion

Changes = dict[str, Any]

_MOST_CASES = 100_000
_SHARE = re.compile(r"([+\-−]?)\s*(\d+\.?\d*|\.\d+)\s*%")
_PIECE = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)


def parse_variations(texts: Iterable[str]) -> dict[str, list[str]]:
    """Each `KEY=A,B` as the values of its key. A key that is given twice collects all its values."""
    found: dict[str, list[str]] = {}
    for text in texts:
        key, rest = split_assignment(text)
        values = _split(rest)
        if not (key and all(values)):
            raise InputError(f'--vary: "{text}" is not of the form KEY=VALUE,VALUE or KEY=-50%,+25%.')
        found.setdefault(key, []).extend(values)
    return found


def list_cases(vary: Mapping[str, Sequence[Any]], grid: bool) -> list[Changes]:
    """One key at a time, or with `grid` every combination."""
    if not vary:
        raise InputError("--vary: name a key to vary, as in --vary price=-25%,+25%.")
    for key, values in vary.items():
        if isinstance(values, str) or not len(values):
            raise InputError(f"--vary {key}: needs a list of values.")
    if not grid:
        return [{key: value} for key, values in vary.items() for value in values]
    if (count := math.prod(map(len, vary.values()))) > _MOST_CASES:
        raise InputError(f"--grid: {count:,} combinations are too many. Ask for at most {_MOST_CASES:,}.")
    return [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]


def factor(value: Any) -> float | None:
    """What a share such as `-25%` multiplies by, or None for anything else."""
    match = _SHARE.fullmatch(value.strip()) if isinstance(value, str) else None
    return 1 + float(match[2]) / (100 if match[1] in ("", "+") else -100) if match else None


def apply(values: dict[str, Any], key: str, value: Any, rounded: bool = False) -> None:
    """Set every place that `key` names, or scale each from its own value if `value` is a share.

    With `rounded`, integer numbers stay integral.
    """
    if (scale := factor(value)) is None:
        override(values, key, value)
        return
    for table, name in places(values, key):
        if name not in table:
            raise InputError(f'the file gives no "{name}" to take a share of.{suggestion(name, table)}')
        with located(name):
            table[name] = _scaled(table[name], scale, rounded)


def _scaled(value: Any, scale: float, rounded: bool) -> Any:
    if isinstance(value, list):
        return [_scaled(entry, scale, rounded) for entry in value]
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError("only numbers can change by a share. Give the values themselves.")
    scaled = float(f"{value * scale:.14g}")  # 10 plus 10% is 11, with nothing left over
    return math.floor(scaled + 0.5) if isinstance(value, int) and (rounded or scaled.is_integer()) else scaled


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]
