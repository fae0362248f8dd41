"""Samples that are sure to hold rare scenarios, each with the small weight that is its due."""

from functools import cached_property
from typing import Any

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet
from scenarios.sampling import DEFAULT_SCHEME, child_seed
from scenarios.strata import Strata, piece_at
from scenarios.uniforms import SCHEMES

_NUMBERS_KEPT = 1_000_000


class StratifiedSample(ScenarioSet):
    """About `count` draws, by `scheme` within each stratum. The rows of `required` follow with probability zero."""

    def __init__(
        self, strata: Strata, count: int, seed: int, scheme: str | None = None, required: Floats | None = None
    ) -> None:
        self.strata, self.source = strata, strata.source
        self.names, self.total_probability = self.source.names, self.source.total_probability
        self._required = np.empty((0, len(self.names))) if required is None else required
        counts, cube = strata.counts(count), SCHEMES[scheme or DEFAULT_SCHEME]
        self._starts = np.append(0, np.cumsum(counts))
        self._cubes = {
            stratum: cube(int(counts[stratum]), len(strata.axes) + 1, child_seed(seed, stratum))
            for stratum in np.flatnonzero(counts).tolist()
        }
        self.drawn = int(counts.sum())
        self.count = self.drawn + len(self._required)

    def take(self, index: Ints) -> Block:
        if self.size * (len(self.names) + 1) <= _NUMBERS_KEPT:
            return Block(self._all.values[index], self._all.probability[index])
        return self._block(index)

    def draw(self, uniforms: Floats) -> Floats:
        return self.take(piece_at(np.cumsum(self.weights(np.arange(self.drawn))), uniforms[:, 0])[0]).values

    def describe_values(self, values: Floats) -> str:
        return self.source.describe_values(values)

    def uniforms(self, index: Ints) -> Floats:
        """What the source made these scenarios from. They must be among the `drawn`."""
        stratum, points = self._stratum(index), np.empty((len(index), len(self.strata.axes) + 1))
        for own in np.unique(stratum):
            points[stratum == own] = self._cubes[own].points(index[stratum == own] - self._starts[own])
        return self.strata.uniforms(stratum, points)

    def weights(self, index: Ints) -> Floats:
        """Of scenarios among the `drawn`. They sum to 1."""
        stratum, weights = self._stratum(index), np.empty(len(index))
        for own in np.unique(stratum):
            weights[stratum == own] = self._cubes[own].weights(index[stratum == own] - self._starts[own])
        return weights * self.strata.probability[stratum]

    def _stratum(self, index: Ints) -> Ints:
        return np.searchsorted(self._starts, index, side="right") - 1

    def _block(self, index: Ints) -> Block:
        is_drawn = index < self.drawn
        values, probability = np.empty((len(index), len(self.names))), np.zeros(len(index))
        values[is_drawn] = self.source.draw(self.uniforms(index[is_drawn]))
        values[~is_drawn] = self._required[index[~is_drawn] - self.drawn]
        probability[is_drawn] = self.total_probability * self.weights(index[is_drawn])
        return Block(values, probability)

    @cached_property
    def _all(self) -> Block:
        return self._block(np.arange(self.size))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_all"}
