"""A scenario set, given what is known.

Where a set's structure is known, so is the conditional set, exactly and however rare the condition is. Nothing is
listed then. Other sets are scanned, or if they are too large for that, drawn from until the condition holds.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet, index_type
from scenarios.conditions import Condition, holding
from scenarios.distributions import Discrete, Distribution, Endless, Normal, Uniform
from scenarios.errors import InputError
from scenarios.functions import Simulated
from scenarios.groups import Grouped
from scenarios.product import Product
from scenarios.ripple import Ripple

MOST_SCANNED = 20_000_000
_NUMBERS_AT_ONCE = 1_000_000
_ENOUGH_HITS, _FEWEST_HITS = 2000, 10
_MOST_TRIES, _MOST_SIMULATED = 2_000_000, 100_000
_EDGE = 2.0**-53


class Given(NamedTuple):
    """The scenarios that meet some conditions, with probabilities that sum to 1.

    Attributes:
        probability: theirs in the set that they came from. It is 0 for one value of a continuous distribution.
        is_exact: false if that is an estimate.
    """

    scenarios: ScenarioSet
    probability: float
    is_exact: bool = True


class Impossible(InputError):
    """No scenario meets the conditions."""

    def __init__(self, conditions: Sequence[Condition], hint: str = "") -> None:
        super().__init__(f"no scenario has {' and '.join(map(str, conditions))}.{hint}")

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def given(source: ScenarioSet, conditions: Sequence[Condition]) -> Given:
    """Condition a set of two stages.

    >>> from scenarios import Region
    >>> chain = Ripple([Region("A", [0.9, 0.1]), Region("B", [0.5, 0.5], after=["A"])])
    >>> found = given(chain, [Condition("B", 0, 0)])
    >>> found.scenarios.count, round(found.probability, 9)
    (2, 0.95)
    """
    if not conditions and source.total_probability == 1:
        return Given(source, 1.0)
    if is_plain(source, Ripple):
        return _ripple(source, conditions)
    if is_plain(source, Product):
        return _product(source, conditions)
    if source.count is not None and source.count <= MOST_SCANNED:
        return _scanned(source, conditions)
    if isinstance(source, Uniform | Normal | Distribution):
        return _truncated(source, conditions[0])
    return _tried(source, conditions)


def is_plain(scenarios: ScenarioSet, kind: Any) -> bool:
    """Whether a set is of this kind, and makes its scenarios as the kind does."""
    own = type(scenarios)
    return isinstance(scenarios, kind) and own.take is kind.take and own.draw is kind.draw


def _ripple(source: Any, conditions: Sequence[Condition]) -> Given:
    """Working back from the last region, weigh each level by the chance that the conditions can still be met."""
    found, by_name = copy.copy(source), {condition.name: condition for condition in conditions}
    found._steps, ways, mass = [], np.ones(1, dtype=object), np.ones(1)
    for step in reversed(source._steps):
        weight = step.probability * mass[step.next_state]
        if condition := by_name.get(source.names[step.column]):
            weight = weight * condition.holds(np.arange(weight.shape[1]))
        mass = weight.sum(axis=1)
        own = replace(step, probability=weight / np.where(mass > 0, mass, 1)[:, None])
        own.mass, own.ways = own.probability, ways[step.next_state] * (weight > 0)
        ways = own.ways.sum(axis=1)
        found._steps.insert(0, own)
    if not mass[0]:
        for name, chances in source.level_probabilities().items():
            levels = np.flatnonzero(chances)
            if name in by_name and not by_name[name].holds(levels).any():
                raise Impossible([by_name[name]], f" Its levels are {', '.join(map(str, levels))}.")
        raise Impossible(conditions, " Each can happen, but not together.")
    found.count, found.total_probability, found.as_released = int(ways[0]), 1.0, None
    for step in found._steps:
        step.ways = step.ways.astype(index_type(found.count))
    return Given(found, float(mass[0]))


def _product(source: Any, conditions: Sequence[Condition]) -> Given:
    parts = [given(own, [c for c in conditions if c.name in own.names]) for own in source.factors]
    factors, found = [part.scenarios for part in parts], copy.copy(source)
    Product.__init__(found, *factors)
    found.origin = source.origin
    if isinstance(found, Grouped):
        found.groups, found.within = factors
    return Given(found, math.prod(part.probability for part in parts), all(part.is_exact for part in parts))


def _scanned(source: ScenarioSet, conditions: Sequence[Condition]) -> Given:
    rows, weights, start = [], [], 0
    lowest, highest = np.full(len(source.names), np.inf), np.full(len(source.names), -np.inf)
    for values, probability in source.blocks(_at_once(source)):
        met = holding(conditions, source.names, values)
        rows.append(start + np.flatnonzero(met))
        weights.append(probability[met])
        lowest, highest = np.minimum(lowest, values.min(axis=0)), np.maximum(highest, values.max(axis=0))
        start += len(values)
    index, probability = np.concatenate(rows), np.concatenate(weights)
    if not len(index):
        places = (source.names.index(condition.name) for condition in conditions)
        ranges = (
            f" {source.names[at]} takes values from {lowest[at]:g} to {highest[at]:g}." for at in places
        )
        raise Impossible(conditions, "".join(ranges))
    # Scenarios that are kept with probability zero can still be asked about.
    weight = probability if probability.any() else np.ones(len(index))
    return Given(_Subset(source, index, weight / weight.sum()), float(probability.sum()))


def _truncated(source: Uniform | Normal | Distribution, condition: Condition) -> Given:
    law, (name, low, high) = _law(source), condition
    least, most = law.support() if law is not None else source.draw(np.full(2, 0.5))
    is_whole = _is_discrete(law)
    if high < least or low > most:
        raise Impossible([condition], f" It takes values from {least:g} to {most:g}.")
    if law is None:
        return Given(Discrete(name, [least]), 1.0)
    if not is_whole and max(low, least) == min(high, most):
        return Given(Discrete(name, [max(low, least)]), 0.0)
    below = math.ceil(low - least) + least - 1 if is_whole and math.isfinite(low - least) else low
    # Far out in the upper tail, only the chance of more has any digits left.
    if law.cdf(below) > 0.5:
        beyond = law.sf if hasattr(law, "sf") else law.ccdf
        quantile, start, stop = law.isf if hasattr(law, "isf") else law.iccdf, beyond(below), beyond(high)
    else:
        quantile, start, stop = law.ppf if hasattr(law, "ppf") else law.icdf, law.cdf(below), law.cdf(high)
    if start == stop:
        raise Impossible([condition], " Its chance is too small to compute.")
    if low == high:
        return Given(Discrete(name, [low]), float(abs(stop - start)))
    return Given(_Truncated(condition, quantile, float(start), float(stop)), float(abs(stop - start)))


def _law(source: Uniform | Normal | Distribution) -> Any:
    """SciPy's distribution, or None for a constant."""
    from scipy import stats

    if isinstance(source, Uniform):
        return stats.uniform(source.low, source.high - source.low) if source.low < source.high else None
    if isinstance(source, Normal):
        return stats.norm(source.mean, source.deviation) if source.deviation else None
    return source._quantile.__self__


def _is_discrete(law: Any) -> bool:
    """SciPy's newer continuous distributions have a `pmf` too, which is zero."""
    return hasattr(law, "pmf") and bool(law.pmf(law.median()) > 0)


def _tried(source: ScenarioSet, conditions: Sequence[Condition]) -> Given:
    generator, hits, tries, length = np.random.default_rng(0), 0, 0, _ENOUGH_HITS
    most = _MOST_SIMULATED if isinstance(source, Simulated) else _MOST_TRIES
    while hits < _ENOUGH_HITS and tries < most:
        values = source.draw(generator.random((length, source.dimensions)))
        hits, tries = hits + int(holding(conditions, source.names, values).sum()), tries + length
        length = min(2 * length, _at_once(source), most - tries)
    if hits < _FEWEST_HITS:
        is_point = not hits and any(condition.low == condition.high for condition in conditions)
        raise InputError(
            f"{' and '.join(map(str, conditions))} held in {hits} of {tries:,} draws, and these scenarios can only"
            f" be drawn. Give {'a range, as NAME=LOW..HIGH' if is_point else 'a wider range'}."
        )
    rejecting = _Rejecting(source, conditions, min(math.ceil(tries / hits / 2), _at_once(source)))
    return Given(rejecting, source.total_probability * hits / tries, is_exact=False)


def _at_once(source: ScenarioSet) -> int:
    return max(_NUMBERS_AT_ONCE // max(len(source.names), source.dimensions, 1), 1)


class _Subset(ScenarioSet):
    def __init__(self, source: ScenarioSet, index: Ints, probability: Floats) -> None:
        self.source, self._index, self._probability = source, index, probability
        self.names, self.count, self.origin = source.names, len(index), source.origin

    def take(self, index: Ints) -> Block:
        return Block(self.source.take(self._index[index]).values, self._probability[index])

    def draw(self, uniforms: Floats) -> Floats:
        ends = np.cumsum(self._probability)[:-1]
        return self.take(np.searchsorted(ends, uniforms[:, 0], side="right")).values

    def describe(self, index: int) -> str:
        return self.source.describe(int(self._index[index]))

    def describe_values(self, values: Floats) -> str:
        return self.source.describe_values(values)


class _Truncated(Endless):
    """The quantiles of a distribution from the share `start` to the share `stop`."""

    def __init__(self, condition: Condition, quantile: Any, start: float, stop: float) -> None:
        self.names, self._condition = (condition.name,), condition
        self._quantile, self._start, self._stop = quantile, start, stop

    def draw(self, uniforms: Floats) -> Floats:
        inner = np.clip(uniforms, _EDGE, 1 - _EDGE)
        shares = np.minimum((1 - inner) * self._start + inner * self._stop, 1 - _EDGE)
        return np.clip(self._quantile(shares), self._condition.low, self._condition.high)


class _Rejecting(Endless):
    """Each uniform number seeds draws from the source, `batch` at a time, until one meets the conditions."""

    def __init__(self, source: ScenarioSet, conditions: Sequence[Condition], batch: int) -> None:
        self.source, self.names, self._conditions, self._batch = source, source.names, conditions, batch

    def draw(self, uniforms: Floats) -> Floats:
        seeds = (uniforms[:, 0] * 2**53).astype(np.int64)
        return np.array([self._first_hit(seed) for seed in seeds]).reshape(len(seeds), len(self.names))

    def describe_values(self, values: Floats) -> str:
        return self.source.describe_values(values)

    def _first_hit(self, seed: int) -> Floats:
        generator = np.random.default_rng(seed)
        while True:
            values = self.source.draw(generator.random((self._batch, self.source.dimensions)))
            if (met := holding(self._conditions, self.names, values)).any():
                return values[met.argmax()]
