"""What a set knows of its own rare outcomes, for each of the uniform numbers that it draws a scenario from.

An outcome has rarity k if it lies in a tail of probability at most 10⁻ᵏ. A wrong guess here can make a sample less
telling, but never biased.
"""

from typing import NamedTuple

import numpy as np

from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.distributions import Distribution, Normal, Uniform
from scenarios.functions import Simulated
from scenarios.product import Product
from scenarios.ripple import Ripple

RAREST = 7
_MOST_SCANNED = 20_000_000  # numbers of a listed set
_MOST_EXTREMES = 8
_END = 2.0**-40
_HUGE = 1e30
_STRAY_SIGN = (
    4  # the rarity from which a change of sign is taken for an artefact of an unbounded distribution
)


class Axis(NamedTuple):
    """The range of one uniform number, cut at `edges` into pieces of one `rarity` each.

    Attributes:
        extremes: numbers that give the most unusual outcomes, in rising order.
        is_listed: each piece is one outcome.
        is_opaque: nothing is known, so the rarities are only a guess.
    """

    edges: Floats
    rarity: Ints
    extremes: Floats
    is_listed: bool = False
    is_opaque: bool = False


def axes_of(scenarios: ScenarioSet) -> list[Axis]:
    """One for each of the set's `dimensions`."""
    if isinstance(scenarios, Product):
        return [axis for factor in scenarios.factors for axis in axes_of(factor)]
    if isinstance(scenarios, Ripple):
        return [_listed(np.arange(len(own))[:, None], own) for own in scenarios.drawn_probabilities()]
    if isinstance(scenarios, Simulated):  # its number is only a seed
        return [Axis(np.array([0.0, 1.0]), np.zeros(1, dtype=np.int64), np.zeros(0), is_opaque=True)]
    count, width = scenarios.count, len(scenarios.names) + 1
    if count is not None and scenarios.dimensions == 1 and count * width <= _MOST_SCANNED:
        return [_listed(*scenarios.block(0, count))]
    return [_tails(scenarios, dimension) for dimension in range(scenarios.dimensions)]


def _listed(values: Floats, probability: Floats) -> Axis:
    """An outcome is rare if few are as unlikely, or if few have a value as far from its mean."""
    probability = probability / probability.sum()
    moved = np.clip(values, -_HUGE, _HUGE)
    moved = np.abs(moved - probability @ moved)
    spread = np.sqrt(probability @ moved**2)
    distance = (moved / np.where(spread > 0, spread, np.inf)).max(axis=1, initial=0.0)
    tail = np.minimum(_mass_up_to(probability, probability), _mass_up_to(-distance, probability))
    rarity = np.clip(np.floor(1e-6 - np.log10(np.maximum(tail, 1e-300))), 0, RAREST).astype(np.int64)
    edges = np.minimum(np.append(0.0, np.cumsum(probability)), 1.0)
    edges[-1] = 1.0
    drawn = np.flatnonzero(np.diff(edges) > 0)
    odd = np.union1d(drawn[np.argsort(-distance[drawn])[:_MOST_EXTREMES]], drawn[[0, -1]])
    return Axis(edges, rarity, (edges[odd] + edges[odd + 1]) / 2, is_listed=True)


def _mass_up_to(key: Floats, probability: Floats) -> Floats:
    """The probability of all outcomes whose key is no greater. Keys that differ by rounding are equal."""
    order = np.argsort(key)
    last = np.searchsorted(key[order], key + 1e-9 * np.abs(key), side="right") - 1
    return np.cumsum(probability[order])[last]


def _tails(scenarios: ScenarioSet, dimension: int) -> Axis:
    """Both ends of the range, but for a far tail in which a quantity such as a normal demand turns negative.

    That tail is still drawn, at its own rate.
    """
    low = np.append(0.0, 0.5 * 10.0 ** -np.arange(RAREST, 0, -1))
    rarity = np.abs(np.arange(-RAREST, RAREST + 1))
    # Each piece's outer end, and for the middle one its centre.
    outer = np.concatenate([[_END], low[1:-1], [0.5], 1 - low[-2:0:-1], [1 - _END]])
    uniforms = np.full((len(outer), scenarios.dimensions), 0.5)
    uniforms[:, dimension] = outer
    sign = np.sign(scenarios.draw(uniforms))
    is_turned = sign * sign[RAREST] < 0
    is_meant = is_turned[rarity < _STRAY_SIGN].any(axis=0)
    is_stray = is_turned[:, ~is_meant].any(axis=1)
    is_known = isinstance(scenarios, Uniform | Normal | Distribution)
    edges = np.append(low, 1 - low[::-1])
    return Axis(edges, rarity * ~is_stray, outer[~is_stray][[0, -1]], is_opaque=not is_known)
