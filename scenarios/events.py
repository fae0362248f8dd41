"""The things that can happen in a set: each level of a region, each of a few values, or a band of many."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.base import Flags, Floats, ScenarioSet
from scenarios.conditioning import MOST_SCANNED, is_plain
from scenarios.conditions import Condition
from scenarios.failures import Failures
from scenarios.product import Product
from scenarios.ripple import Ripple
from scenarios.sampling import Sample

_MOST_VALUES = 10
_BAND_SHARES = (0.05, 0.25, 0.75, 0.95)
_PILOT, _MOST_NUMBERS = 20_000, 2_000_000
_EDGE_SHARE = 0.005  # a band's edge may move past so much probability, to be a round number


class Event(NamedTuple):
    """Of the events of one name, one `is_usual`: a region's lowest level, or else the one that holds the median."""

    condition: Condition
    description: str
    is_usual: bool


class Events:
    """A set's events. Those of one name cover its values, and a name with a single value has none."""

    def __init__(self, scenarios: ScenarioSet) -> None:
        self.all = list(_events(scenarios))
        column = {name: place for place, name in enumerate(scenarios.names)}
        self._columns = np.array([column[event.condition.name] for event in self.all], dtype=np.int64)
        self._low, self._high = np.array([event.condition.limits for event in self.all]).reshape(-1, 2).T

    def __len__(self) -> int:
        return len(self.all)

    def holding(self, values: Floats) -> Flags:
        """Whether each event happens, with a row for each row of values."""
        own = values[:, self._columns]
        return (own >= self._low) & (own <= self._high)


def in_words(condition: Condition, scenarios: ScenarioSet) -> str:
    """Such as `Egypt at level 3`, or `demand above 120`."""
    (name, low, high), kind = condition, _kind(scenarios, condition.name)
    if low == high and kind == "failure":
        return f"{name} {'failed' if low else 'working'}"
    if low == high and kind == "level":
        return f"{name} at level {low:g}" if low else f"{name} calm"
    name += " at level" * (kind == "level")
    if low == high:
        return f"{name} = {low:,.10g}"
    if low == -math.inf:
        return f"{name} {high:,.10g} or less"
    return f"{name} {low:,.10g} or more" if high == math.inf else f"{name} from {low:,.10g} to {high:,.10g}"


def kinds_of(scenarios: ScenarioSet) -> dict[str, str]:
    """The `kinds` of a table that is made from this set."""
    return {name: kind for name in scenarios.names if (kind := _kind(scenarios, name))}


def _kind(scenarios: ScenarioSet, name: str) -> str:
    maker = _maker(scenarios, name)
    if isinstance(maker, Ripple):
        return "failure" if isinstance(maker, Failures) else "level"
    return maker.kinds.get(name, "")


def _maker(scenarios: ScenarioSet, name: str) -> ScenarioSet:
    """The set that a value first came from."""
    if isinstance(scenarios, Product):
        return next((_maker(own, name) for own in scenarios.factors if name in own.names), scenarios)
    source = getattr(scenarios, "source", None)
    return _maker(source, name) if isinstance(source, ScenarioSet) and name in source.names else scenarios


def _events(scenarios: ScenarioSet) -> Iterator[Event]:
    if isinstance(scenarios, Product) and is_plain(scenarios, Product):
        for factor in scenarios.factors:
            yield from _events(factor)
        return
    if isinstance(scenarios, Ripple) and is_plain(scenarios, Ripple):
        chances = scenarios.level_probabilities()
        found = [_points(name, np.flatnonzero(chances[name])) for name in scenarios.names]
        usual = [own[0].low for own in found]
    else:
        found, usual = _from_values(scenarios)
    for conditions, value in zip(found, usual, strict=True):
        first = next((own for own in conditions if own.high >= value), None)
        if len(conditions) > 1:
            yield from (Event(own, in_words(own, scenarios), own is first) for own in conditions)


def _points(name: str, values: Floats) -> list[Condition]:
    return [Condition(name, float(value), float(value)) for value in values]


def _from_values(scenarios: ScenarioSet) -> tuple[list[list[Condition]], list[float]]:
    """Each name's conditions and its usual value."""
    most = min(_PILOT, _MOST_NUMBERS // max(len(scenarios.names), 1))
    is_small = scenarios.count is not None and scenarios.count <= most
    pilot = scenarios if is_small else Sample(scenarios, min(most, _PILOT // 5), scheme="lhs")
    values, probability = pilot.block(0, pilot.size)
    found, usual = [], []
    for name, column, few in zip(scenarios.names, values.T, _few_values(scenarios), strict=True):
        points, which = np.unique(column, return_inverse=True)
        shares = np.cumsum(np.bincount(which, probability)) / probability.sum()
        maker = _maker(scenarios, name)
        if few is not None and _kind(scenarios, name):
            found.append(_points(name, few))
            usual.append(few[0])
            continue
        is_listed = few is not None and (maker.count is not None or _are_whole(few))
        found.append(_points(name, few) if few is not None and is_listed else _bands(name, points, shares))
        usual.append(float(points[np.searchsorted(shares[:-1], 0.5 - 1e-9)]))
    return found, usual


def _few_values(scenarios: ScenarioSet) -> Sequence[Floats | None]:
    """Each name's values, or None if it has many. Only a scan can tell that none is missed."""
    if scenarios.count is None or scenarios.count > MOST_SCANNED:
        return [None] * len(scenarios.names)
    found = dict.fromkeys(range(len(scenarios.names)), np.empty(0))
    for values, probability in scenarios.blocks(_MOST_NUMBERS // max(len(found), 1)):
        joined = {at: np.union1d(seen, values[probability > 0, at]) for at, seen in found.items()}
        if not (found := {at: own for at, own in joined.items() if len(own) <= _MOST_VALUES}):
            break
    return [_distinct(found[at]) if at in found else None for at in range(len(scenarios.names))]


def _distinct(values: Floats) -> Floats:
    """Sorted values, without those that differ from the one before by rounding."""
    return values[
        [not (at and Condition("", own, own).holds(values[at - 1])) for at, own in enumerate(values)]
    ]


def _are_whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def _bands(name: str, points: Floats, shares: Floats) -> list[Condition]:
    """The two tails, the middle half, and what lies between. No value that was seen is on an edge."""
    if len(points) < 2:
        return []

    def gap(share: float) -> int:
        return int(np.abs(shares[:-1] - share).argmin())

    edges = {
        _round_edge(points, gap(share - _EDGE_SHARE), gap(share), gap(share + _EDGE_SHARE))
        for share in _BAND_SHARES
    }
    # Two edges between the same values would leave a band empty.
    by_gap = {int(np.searchsorted(points, edge)): edge for edge in sorted(edges) if math.isfinite(edge)}
    return [Condition(name, *ends) for ends in pairwise([-math.inf, *by_gap.values(), math.inf])]


def _round_edge(points: Floats, first: int, best: int, last: int) -> float:
    """The roundest number in the gaps from `first` to `last`, near the gap `best`. A gap follows its point."""
    low, high, middle = points[first], points[last + 1], float(points[best]) / 2 + float(points[best + 1]) / 2
    for digits in range(12):
        edge = float(f"{middle:.{digits}e}")
        if low < edge < high and not Condition("", edge, edge).holds(points).any():
            return edge
    return math.nan
