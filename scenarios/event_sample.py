"""A sample in which every event happens often enough to be judged, however rare it is."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet
from scenarios.conditioning import MOST_SCANNED, given, is_plain
from scenarios.distributions import Distribution, Normal, Uniform
from scenarios.events import Event, Events
from scenarios.impossible import impossible_rows
from scenarios.product import Product
from scenarios.ripple import Ripple
from scenarios.sampling import DEFAULT_SCHEME, Sample, child_seed, sample

_WANTED = 50  # draws of each event


def event_sample(
    source: ScenarioSet, events: Events, count: int, seed: int, scheme: str | None
) -> tuple[ScenarioSet, Floats]:
    """`count` scenarios, and each event's exact probability, or NaN where that is not known.

    Up to half of the draws are made given a rare event. With n plain draws, and nₑ given the event e of chance pₑ, a
    scenario weighs 1 / (n + Σ nₑ / pₑ), summed over its events: Veach and Guibas's balance heuristic.
    """
    scheme = scheme or DEFAULT_SCHEME
    chance = _chances(source, events.all)
    missing = np.nan_to_num(np.maximum(_WANTED - chance * count / 2, 0))
    missing *= not len(impossible_rows(source))  # a plain sample keeps those
    extra = np.diff(np.floor(np.cumsum(missing * min(count / 2 / (missing.sum() or 1), 1))), prepend=0)
    parts = [Sample(source, count - int(extra.sum()), seed, scheme)]
    for at in np.flatnonzero(extra).tolist():
        own = given(source, [events.all[at].condition]).scenarios
        parts.append(Sample(own, int(extra[at]), child_seed(seed, at), scheme))
    if len(parts) == 1:
        return sample(source, count, seed, scheme), chance * source.total_probability
    rate = np.divide(extra, chance, out=np.zeros(len(extra)), where=extra > 0)
    return _Mixed(parts, events, rate), chance * source.total_probability


def _chances(source: ScenarioSet, events: Sequence[Event]) -> Floats:
    """Each event's share of the set's probability, or NaN where only draws could tell."""
    own: Any = source
    if is_plain(source, Product):
        parts = (_chances(one, [e for e in events if e.condition.name in one.names]) for one in own.factors)
        return np.concatenate([np.empty(0), *parts])
    if is_plain(source, Ripple):
        levels = own.level_probabilities()
        found = [levels[event.condition.name][int(event.condition.low)] for event in events]
    elif isinstance(source, Uniform | Normal | Distribution) or (
        source.count is not None and source.count * len(source.names) ** 2 <= MOST_SCANNED
    ):
        found = [given(source, [event.condition]).probability for event in events]
    else:
        found = [np.nan] * len(events)
    return np.array(found) / source.total_probability


class _Mixed(ScenarioSet):
    """Samples one after another, of which the first is the plain one. `rate` has each event's nₑ / pₑ."""

    def __init__(self, parts: Sequence[Sample], events: Events, rate: Floats) -> None:
        self.source, self._parts, self._events, self._rate = parts[0].source, parts, events, rate
        self._starts = np.cumsum([0, *(part.size for part in parts)])
        self.names, self.count = self.source.names, int(self._starts[-1])
        self.total_probability, self._scale = self.source.total_probability, 1.0
        self._scale = self.total_probability / sum(float(block.probability.sum()) for block in self.blocks())
        self.origin = f"{parts[0].origin}, and {self.count - parts[0].size:,} draws of rare events"

    def take(self, index: Ints) -> Block:
        values, weight = np.empty((len(index), len(self.names))), np.empty(len(index))
        part = np.searchsorted(self._starts, index, side="right") - 1
        for at in np.unique(part):
            own = self._parts[at]
            values[part == at], share = own.take(index[part == at] - self._starts[at])
            weight[part == at] = share * own.size / own.total_probability  # 1, unless it is stratified
        density = self._parts[0].size + self._events.holding(values) @ self._rate
        return Block(values, self._scale * weight / density)

    def draw(self, uniforms: Floats) -> Floats:
        return self._parts[0].draw(uniforms)

    def describe_values(self, values: Floats) -> str:
        return self.source.describe_values(values)
