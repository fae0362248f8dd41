"""The distribution of one random number, as a scenario set. `Product` combines independent ones."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarios.base import Block, Floats, Ints, ScenarioSet
from scenarios.errors import InputError, located
from scenarios.table import Table

_EDGE = 2.0**-53  # quantiles at exactly 0 or 1 may be infinite
_MOST_LISTED = 100_000


class Discrete(Table):
    """A number that takes one of `values`, all equally likely unless `probability` is given.

    >>> Discrete("demand", [80, 100, 120], [0.3, 0.4, 0.3]).count
    3
    """

    def __init__(self, name: str, values: ArrayLike, probability: ArrayLike | None = None) -> None:
        with located(f'"{name}"'):
            super().__init__([name], values, probability)


class Endless(ScenarioSet):
    """A set that can be sampled, but not listed."""

    count: int | None = None

    def take(self, index: Ints) -> Block:
        raise InputError("a distribution is continuous, so the scenarios are endless. Use --samples N.")


class Uniform(Endless):
    """A number anywhere from `low` to `high`."""

    def __init__(self, name: str, low: float, high: float) -> None:
        if not -math.inf < low <= high < math.inf:
            raise InputError(f'"{name}": a uniform distribution cannot run from {low:g} to {high:g}.')
        self.names, self.low, self.high = (name,), low, high

    def draw(self, uniforms: Floats) -> Floats:
        return self.low + (self.high - self.low) * uniforms


class Normal(Endless):
    """A normal number with this mean and standard deviation."""

    def __init__(self, name: str, mean: float, deviation: float) -> None:
        if not (math.isfinite(mean) and 0 <= deviation < math.inf):
            raise InputError(f'"{name}": the mean must be finite, and the standard deviation 0 or more.')
        self.names, self.mean, self.deviation = (name,), mean, deviation

    def draw(self, uniforms: Floats) -> Floats:
        from scipy.special import ndtri

        return self.mean + self.deviation * ndtri(np.clip(uniforms, _EDGE, 1 - _EDGE))


class Distribution(Endless):
    """A number with a distribution of `scipy.stats`. One with few enough values can also be listed.

    >>> from scipy import stats
    >>> Distribution("failures", stats.binom(4, 0.1)).count, Distribution("price", stats.gamma(2)).count
    (5, None)
    """

    def __init__(self, name: str, frozen: Any) -> None:
        self.names = (name,)
        self._quantile: Any = getattr(frozen, "ppf" if hasattr(frozen, "ppf") else "icdf", None)
        try:
            median = np.asarray(self.draw(np.array(0.5)))
        except TypeError:
            median = np.array(np.nan)
        if median.shape or not np.isfinite(median):
            raise InputError(
                f'"{name}": give a scipy.stats distribution of one number, with valid parameters,'
                " such as stats.gamma(2, scale=10)."
            )
        self._listed = _listed(name, frozen)
        self.count = self._listed.count if self._listed else None
        if self._listed and hasattr(getattr(frozen, "dist", frozen), "xk"):  # the user listed the values
            self.warnings = self._listed.warnings

    def take(self, index: Ints) -> Block:
        return self._listed.take(index) if self._listed else super().take(index)

    def draw(self, uniforms: Floats) -> Floats:
        return np.asarray(self._quantile(np.clip(uniforms, _EDGE, 1 - _EDGE)), dtype=float)


def _listed(name: str, frozen: Any) -> Table | None:
    if not hasattr(frozen, "pmf"):
        return None
    low, high = frozen.support()
    if not high - low < _MOST_LISTED:
        return None
    family = getattr(frozen, "dist", frozen)
    # A distribution made from a list of values has them as `xk`; the others take whole steps.
    values = family.xk + (low - family.xk[0]) if hasattr(family, "xk") else np.arange(low, high + 1)
    probability = family.pk if hasattr(family, "xk") else frozen.pmf(values)
    return Discrete(name, values, probability) if abs(probability.sum() - 1) < 1e-9 else None
