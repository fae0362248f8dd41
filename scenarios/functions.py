"""Scenario sets made from the user's own function."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarios.base import Block, Floats, Ints, ScenarioSet, check_probabilities, left_out_warning
from scenarios.distributions import Endless
from scenarios.errors import InputError
from scenarios.notes import as_released, correcting
from scenarios.user_code import user_code

_MOST_WEIGHTED = 10**8


class Computed(ScenarioSet):
    """`count` scenarios, where `values(index)` gives one row for each of an array of indices.

    They are equally likely unless `probability(index)` is given. Both must depend on the index alone.
    Those of probability zero are left out, with a warning.

    >>> Computed(["demand"], 1000, lambda index: 50 + index / 10).block(0, 2).values.tolist()
    [[50.0], [50.1]]
    """

    def __init__(
        self,
        names: Sequence[str],
        count: int,
        values: Callable[[Ints], ArrayLike],
        probability: Callable[[Ints], ArrayLike] | None = None,
    ) -> None:
        if count != int(count) or not 1 <= count < 2**53:
            raise InputError(f"the number of scenarios must be a whole number from 1 to 2^53, not {count}.")
        self.names, self._values, self._probability = tuple(names), values, probability
        self.count = self._length = int(count)
        self._possible: Ints | None = None  # the user's indices, if some are left out
        if probability is not None:
            if count > _MOST_WEIGHTED:
                raise InputError(f"at most {_MOST_WEIGHTED:,} scenarios can have their own probabilities.")
            weights = self._weights(np.arange(self._length))
            check_probabilities(weights)
            if not weights.all() and correcting():
                self._possible = np.flatnonzero(weights)
                self.count = self._length = len(self._possible)
                self.warnings = left_out_warning(np.flatnonzero(weights == 0), "index {}".format)
                self.as_released = partial(as_released, Computed, names, count, values, probability)

    def take(self, index: Ints) -> Block:
        values = _rows(self._values, self._as_given(index), len(index), len(self.names))
        return Block(values, self._weights(index))

    def draw(self, uniforms: Floats) -> Floats:
        if self._probability is None:
            return self.take((uniforms[:, 0] * self._length).astype(np.int64)).values
        return self.take(np.searchsorted(self._cumulative[:-1], uniforms[:, 0], side="right")).values

    def _weights(self, index: Ints) -> Floats:
        if self._probability is None:
            return np.full(len(index), 1 / self._length)
        return _rows(self._probability, self._as_given(index), len(index), 1)[:, 0]

    def _as_given(self, index: Ints) -> Ints:
        return index if self._possible is None else self._possible[index]

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self._weights(np.arange(self._length)))


class Transformed(Endless):
    """Scenarios that `values` makes from rows of `dimensions` uniform numbers, one row a scenario.

    >>> Transformed(["low", "high"], 2, np.sort).draw(np.array([[0.7, 0.2]])).tolist()
    [[0.2, 0.7]]
    """

    def __init__(self, names: Sequence[str], dimensions: int, values: Callable[[Floats], ArrayLike]) -> None:
        if dimensions < 1:
            raise InputError(f"dimensions must be 1 or more, not {dimensions}.")
        self.names, self.dimensions, self._values = tuple(names), dimensions, values

    def draw(self, uniforms: Floats) -> Floats:
        return _rows(self._values, uniforms, len(uniforms), len(self.names))


class Simulated(Endless):
    """Scenarios that `simulate(generator)` makes one at a time, each from a seeded generator of its own."""

    def __init__(self, names: Sequence[str], simulate: Callable[[np.random.Generator], ArrayLike]) -> None:
        self.names, self._simulate = tuple(names), simulate

    def draw(self, uniforms: Floats) -> Floats:
        seeds = (uniforms[:, 0] * 2**53).astype(np.int64)
        return _rows(self._simulate_each, seeds, len(seeds), len(self.names))

    def _simulate_each(self, seeds: Ints) -> list[Floats]:
        return [np.ravel(self._simulate(np.random.default_rng(seed))) for seed in seeds]


def _rows(function: Callable[[Any], Any], argument: Any, count: int, width: int) -> Floats:
    if not count:
        return np.empty((0, width))
    with user_code():
        answer = function(argument)
    try:
        rows = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the scenario function must return numbers, {width} for each scenario.") from None
    if rows.shape != (count, width) and not (width == 1 and rows.shape == (count,)):
        raise InputError(
            f"the scenario function gave an array of shape {rows.shape} for {count} scenarios."
            f" It must give one row of {width} for each."
        )
    if np.isnan(rows).any():
        raise InputError("the scenario function gave a value that is not a number.")
    return rows.reshape(count, width)
