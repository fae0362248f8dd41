"""`--at-least` and `--at-most`, as the user gives them."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Any

from scenarios.errors import InputError

SENSES = ("at_least", "at_most")


def flag_of(sense: str) -> str:
    return f"--{sense.replace('_', '-')}"


def parse_levels(sense: str, texts: Iterable[str] | None) -> dict[str, float] | None:
    """Each `METRIC=VALUE` as a level by name."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or name[-1] in "<>":
            raise InputError(f'{flag_of(sense)}: "{text}" is not of the form METRIC=VALUE.')
        if name in found:
            raise InputError(f'{flag_of(sense)}: "{name}" is given twice.')
        found[name] = value
    return checked_levels(sense, found)


def checked_levels(sense: str, levels: Any) -> dict[str, float] | None:
    """None if there are none, so that results and checkpoints without targets say nothing of them."""
    if levels is None:
        return None
    if not isinstance(levels, Mapping):
        raise InputError(
            f'{sense}: give levels by metric, such as {{"service_level": 0.98}}, not {levels!r}.'
        )
    return {str(name): _level(sense, name, value) for name, value in levels.items()} or None


def _level(sense: str, name: str, value: Any) -> float:
    level = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if isinstance(value, str):
        text = value.strip()
        try:
            level = float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
        except InvalidOperation:
            level = math.nan
    if not math.isfinite(level):
        raise InputError(f"{flag_of(sense)} {name}: must be a number such as 0.98 or 98%, not {value!r}.")
    return level
