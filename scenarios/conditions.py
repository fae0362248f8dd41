"""What is known of a scenario: that one of its values is some number, or lies in a range."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from scenarios.base import Flags, Floats, ScenarioSet
from scenarios.errors import InputError, suggestion
from scenarios.tables.cells import fold

# A typed 0.3 must meet a computed 0.1 + 0.2.
_SAME = 1e-12
_MOST_NAMED = 100_000
_WORDS = {"calm": 0.0, "false": 0.0, "works": 0.0, "true": 1.0, "failed": 1.0}


class Condition(NamedTuple):
    """The value called `name` is from `low` to `high`, both included."""

    name: str
    low: float
    high: float

    @property
    def value(self) -> float | str:
        """As it is typed after `NAME=`."""
        if self.low != self.high:
            return f"{_plain(self.low)}..{_plain(self.high)}"
        return str(self.low) if math.isinf(self.low) else _plain(self.low)  # JSON has no infinity

    @property
    def limits(self) -> tuple[float, float]:
        """The ends, widened by rounding."""
        low, high = (0.0 if math.isinf(end) else _SAME * abs(end) for end in (self.low, self.high))
        return self.low - low, self.high + high

    def holds(self, values: Floats) -> Flags:
        low, high = self.limits
        return (values >= low) & (values <= high)

    def __str__(self) -> str:
        return f"{self.name}={self.value}"


def holding(conditions: Iterable[Condition], names: Sequence[str], values: Floats) -> Flags:
    """Which rows of values meet all the conditions."""
    met = np.ones(len(values), dtype=bool)
    for condition in conditions:
        met &= condition.holds(values[:, names.index(condition.name)])
    return met


class Known(NamedTuple):
    """Conditions, and the `scenario` whose name they stand for, if they do."""

    conditions: list[Condition]
    scenario: str = ""

    @property
    def texts(self) -> list[str]:
        """As they are typed."""
        return [f"scenario={self.scenario}"] if self.scenario else list(map(str, self.conditions))


def parse_known(given: Mapping[str, Any] | Sequence[str] | str, scenarios: ScenarioSet) -> Known:
    """As `parse_conditions`. Also `scenario=NAME`, or its number, which gives all of that scenario's values."""
    texts = [given] if isinstance(given, str) else given
    pairs = given.items() if isinstance(given, Mapping) else [str(own).partition("=")[::2] for own in texts]
    labels = [str(value).strip() for name, value in pairs if fold(str(name)) == "scenario"]
    if not labels or "scenario" in map(fold, scenarios.names):
        return Known(parse_conditions(given, scenarios.names))
    if len(texts) > 1:
        raise InputError("a scenario's name settles every value, so give it alone.")
    index = _index_of(labels[0], scenarios)
    values = scenarios.block(index, index + 1).values[0].tolist()
    return Known(list(map(Condition, scenarios.names, values, values)), labels[0])


def _index_of(label: str, scenarios: ScenarioSet) -> int:
    count = scenarios.count or 0
    known = [scenarios.describe(at) for at in range(count if count <= _MOST_NAMED else 0)]
    for form in (str, fold):
        if form(label) in (forms := list(map(form, known))):
            return forms.index(form(label))
    if label.isdecimal() and 1 <= int(label) <= count:
        return int(label) - 1
    hint = suggestion(label, known) or " Give a number that --outcomes lists, or values as NAME=VALUE."
    raise InputError(f'no scenario is called "{label}".{hint}')


def parse_conditions(given: Mapping[str, Any] | Sequence[str] | str, names: Sequence[str]) -> list[Condition]:
    """From texts `NAME=VALUE`, or from values by name. Conditions on one name are joined into one.

    >>> parse_conditions(["demand=80..", "demand=..120"], ["demand"])
    [Condition(name='demand', low=80.0, high=120.0)]
    """
    texts = [given] if isinstance(given, str) else given
    found: dict[str, Condition] = {}
    for typed, value in given.items() if isinstance(given, Mapping) else map(_split, texts):
        name = _known_name(str(typed), names)
        own = Condition(name, *_range(name, value))
        before = found.get(name, own)
        found[name] = Condition(name, max(own.low, before.low), min(own.high, before.high))
        if found[name].low > found[name].high:
            raise InputError(f"{before} and {own} cannot both hold. For a range, write {name}=LOW..HIGH.")
    return list(found.values())


def _split(text: str) -> tuple[str, str]:
    name, _, value = str(text).rpartition("=")
    if not name.strip() or name.endswith(("<", ">", "!", "=")):
        raise InputError(f'"{text}" is not of the form NAME=VALUE or NAME=LOW..HIGH. An end may be left out.')
    return name.strip(), value.strip()


def _known_name(typed: str, names: Sequence[str]) -> str:
    if typed in names:
        return typed
    if len(alike := [name for name in names if fold(name) == fold(typed)]) == 1:
        return alike[0]
    hint = (
        suggestion(typed, names) or f" They have {', '.join(names[:8]) or 'none'}{', …' * (len(names) > 8)}."
    )
    raise InputError(f'the scenarios have no value called "{typed}".{hint}')


def _range(name: str, value: Any) -> tuple[float, float]:
    ends = value.split("..") if isinstance(value, str) else [value] if np.ndim(value) == 0 else list(value)
    if len(ends) == 2:
        low, high = _number(ends[0], -math.inf), _number(ends[1], math.inf)
    else:
        low = high = _number(ends[0], math.nan) if len(ends) == 1 else math.nan
    if math.isnan(low) or math.isnan(high) or "..." in str(value):
        raise InputError(f'"{name}": give a number or a range such as 80..120, not "{value!s:.60}".')
    if low > high:
        raise InputError(f'"{name}": the range runs backwards. Write {_plain(high)}..{_plain(low)}.')
    return low, high


def _number(end: Any, if_open: float) -> float:
    if isinstance(end, Real | np.bool_):
        return float(end)
    text = "" if end is None else str(end).strip().replace("−", "-")
    try:
        return float(text) if text else if_open
    except ValueError:
        return _WORDS.get(text.casefold(), math.nan)


def _plain(number: float) -> float | str:
    if math.isinf(number):  # as a random bound may be; JSON has no such number
        return str(number)
    return int(number) if abs(number) < 1e15 and number == int(number) else number
