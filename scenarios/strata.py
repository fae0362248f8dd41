"""A set split by its scenarios' rare outcomes, into strata whose probabilities are exact.

A rare *event* is a rare outcome of a number with few outcomes, such as a failure. Events may be costly only together,
so scenarios are split by the rarities of their two rarest events, and by whether a third is as rare. Scenarios
without any are split by the rarest tail that one of their other numbers is in.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.rarity import RAREST, Axis, axes_of

_FEW_OUTCOMES = 6
_EVEN_SHARE = 1 / 3  # of a sample goes to all strata alike, and the rest by probability
_NEGLIGIBLE = 1e-12  # a stratum so unlikely gets a single draw
_BELOW_ONE = 1 - 2.0**-53
_VISITS = 4
_MOST_FOR_SINGLES, _MOST_FOR_COMBINATIONS, _DRAWS_IF_OPAQUE = 20_000, 4000, 10_000


class _Stratum(NamedTuple):
    events: tuple[int, ...] = ()
    tail: int = 0

    def with_outcome(self, rarity: int, is_event: bool) -> "_Stratum":
        if not rarity or (self.events and not is_event):
            return self
        if not is_event:
            return _Stratum(tail=max(self.tail, rarity))
        events = sorted((*self.events, rarity), reverse=True)[:3]
        return _Stratum(tuple(events if events[1:2] == events[2:] else events[:2]))


class _Step(NamedTuple):
    """One axis with rare outcomes.

    Attributes:
        mass: the probability of each rarity.
        following: by the stratum so far and the rarity drawn, the next one.
    """

    place: int
    is_event: bool
    mass: Floats
    following: Ints


class Strata:
    """`probability` has each stratum's, and `shares` its part of a sample."""

    def __init__(self, source: ScenarioSet) -> None:
        self.source, self.axes = source, axes_of(source)
        self._strata, self._steps = [_Stratum()], list[_Step]()
        for is_event in (True, False):
            places = [place for place, axis in enumerate(self.axes) if _has_few_outcomes(axis) == is_event]
            self._add_steps(places, is_event)
        # From each stratum so far, the chance of ending in each stratum: before each step, and after the last.
        self._ending = [np.eye(len(self._strata))]
        for step in reversed(self._steps):
            self._ending.append(np.einsum("r,sre->se", step.mass, self._ending[-1][step.following]))
        self._ending.reverse()
        self.probability = self._ending[0][0] / self._ending[0][0].sum()
        is_sought = self.probability > _NEGLIGIBLE
        self.shares = (1 - _EVEN_SHARE) * self.probability + _EVEN_SHARE * is_sought / is_sought.sum()

    def counts(self, total: int) -> Ints:
        """How many draws each stratum gets. None that can happen is left without."""
        least = (self.probability > 0).astype(np.int64)
        ends = np.round(np.cumsum(self.shares) * max(total - least.sum(), 0)).astype(np.int64)
        return least + np.diff(ends, prepend=0)

    @property
    def least_draws(self) -> int:
        """So many draws meet each listed rare outcome a few times, and each combination, as far as is affordable."""
        least = np.full((2, RAREST + 1), np.inf)  # the probability of a tail, and of an event, of each rarity
        for step in self._steps:
            if self.axes[step.place].is_listed:
                kind = least[int(step.is_event)]
                np.minimum(kind, step.mass, out=kind, where=step.mass > 0)
        wanted = [_DRAWS_IF_OPAQUE * any(axis.is_opaque for axis in self.axes)]
        for (events, tail), probability, share in zip(
            self._strata, self.probability, self.shares, strict=True
        ):
            if probability > _NEGLIGIBLE and (events or tail):
                one = least[1, events].prod() if events else least[0, tail]
                most = _MOST_FOR_COMBINATIONS if len(events) > 1 else _MOST_FOR_SINGLES
                wanted.append(min(_VISITS * probability / one / share, most))
        return math.ceil(max(wanted))

    def uniforms(self, stratum: Ints, points: Floats) -> Floats:
        """Turn even points into points of these strata, for the source to `draw` from.

        The one extra, last column chooses which outcomes are rare. Evenly spread, it visits them in turn.
        """
        uniforms, choice = points[:, :-1].copy(), points[:, -1].copy()
        state, spent = np.zeros(len(points), dtype=np.int64), np.ones(len(points))
        for step, ending in zip(self._steps, self._ending[1:], strict=True):
            # The others end in their stratum whatever this number is.
            rows = np.flatnonzero((step.following[state] != state[:, None]).any(axis=1))
            chance = step.mass * ending[step.following[state[rows]], stratum[rows, None]]
            # Once the extra column has few digits left, a number chooses its own rarity.
            is_spent, own = spent[rows] < 2.0**-30, uniforms[rows, step.place]
            rarity, rest = _pick(chance, np.where(is_spent, own, choice[rows]))
            choice[rows], own = rest, np.where(is_spent, rest, own)
            spent[rows] *= chance[np.arange(len(rows)), rarity] / chance.sum(axis=1)
            state[rows] = step.following[state[rows], rarity]
            for each in np.unique(rarity):
                uniforms[rows[rarity == each], step.place] = _within(
                    self.axes[step.place], each, own[rarity == each]
                )
        return uniforms

    def _add_steps(self, places: list[int], is_event: bool) -> None:
        """Among many numbers some are always in a mild tail. What counts as rare must happen about once at most."""
        mass = sum((_mass(self.axes[place]) for place in places), np.zeros(RAREST + 1))
        mass[: 1 + np.count_nonzero(np.cumsum(mass[:0:-1]) > 1 + 1e-9)] = 0
        rarities = np.arange(RAREST + 1) * (mass > 0)
        for stratum in self._strata:  # which grows meanwhile
            found = {stratum.with_outcome(rarity, is_event) for rarity in rarities.tolist()}
            self._strata += sorted(found - set(self._strata))
        following = np.array(
            [
                [self._strata.index(own.with_outcome(rarity, is_event)) for rarity in rarities]
                for own in self._strata
            ]
        )
        for place in places:
            axis = self.axes[place] = self.axes[place]._replace(rarity=rarities[self.axes[place].rarity])
            if _mass(axis)[1:].any():
                self._steps.append(_Step(place, is_event, _mass(axis), following))
        stays = np.arange(len(self._strata))[:, None].repeat(RAREST + 1, axis=1)
        for at, step in enumerate(self._steps):  # strata that were added later are never met at earlier steps
            self._steps[at] = step._replace(
                following=np.vstack([step.following, stays[len(step.following) :]])
            )


def _has_few_outcomes(axis: Axis) -> bool:
    return axis.is_listed and len(axis.rarity) <= _FEW_OUTCOMES


def _mass(axis: Axis) -> Floats:
    return np.bincount(axis.rarity, np.diff(axis.edges), RAREST + 1)


def _pick(chance: Floats, uniform: Floats) -> tuple[Ints, Floats]:
    """For each row a column by its chance, and what is left of the uniform number as a new one."""
    ends, rows = np.cumsum(chance, axis=1), np.arange(len(chance))
    point = np.minimum(uniform * ends[:, -1], np.nextafter(ends[:, -1], 0))
    chosen = (point[:, None] >= ends[:, :-1]).sum(axis=1)
    return chosen, np.clip(1 - (ends[rows, chosen] - point) / chance[rows, chosen], 0.0, _BELOW_ONE)


def piece_at(ends: Floats, uniform: Floats) -> tuple[Ints, Floats]:
    """The piece that each number falls in, given their running sum, and how far it lies before that piece's end."""
    point = np.minimum(uniform * ends[-1], np.nextafter(ends[-1], 0))
    chosen = np.searchsorted(ends, point, side="right")
    return chosen, ends[chosen] - point


def _within(axis: Axis, rarity: int, uniform: Floats) -> Floats:
    """Spread uniform numbers over the pieces of one rarity."""
    pieces = np.flatnonzero(axis.rarity == rarity)
    low, high = axis.edges[pieces], axis.edges[pieces + 1]
    chosen, short = piece_at(np.cumsum(high - low), uniform)
    return np.clip(high[chosen] - short, low[chosen], _BELOW_ONE)
