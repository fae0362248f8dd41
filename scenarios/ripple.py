"""Disruptions that start in source regions and spread along chains."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet, check_probabilities, index_type, left_out_warning
from scenarios.errors import InputError, located
from scenarios.spread import spread_order

_MOST_STATES = 1_000_000


@dataclass(frozen=True)
class Region:
    """A region with one probability a level; level 0 is calm.

    Without `after` it is a source. With it, it draws its level only if a region listed there is disrupted.
    """

    name: str
    probability: Sequence[float]
    after: Sequence[str] = ()


@dataclass
class _Step:
    """One region's choice. A state is the set of later regions that earlier disruptions have reached.

    The arrays have a row for each state and a column for each level.
    """

    column: int
    probability: Floats
    next_state: Ints
    ways: Ints = field(init=False)  # scenarios that go on from this state and level
    mass: Floats = field(init=False)  # their probability, this level's included


class Ripple(ScenarioSet):
    """Every combination of levels that can happen. A scenario's values are its regions' levels.

    `partial` lets a region's probabilities sum to less than 1; they are then used as written.

    >>> Ripple([Region("A", [0.9, 0.1]), Region("B", [0.5, 0.5], after=["A"])]).count
    3
    """

    def __init__(self, regions: Sequence[Region], *, partial: bool = False) -> None:
        self.names = tuple(region.name for region in regions)
        if repeated := [name for name, times in Counter(self.names).items() if times > 1]:
            raise InputError(f'region "{repeated[0]}": the name is used twice.')
        self.dimensions = len(regions)
        self._steps = _steps(regions, partial)
        impossible = [
            f'level {level} of region "{region.name}"'
            for region in regions
            for level in np.flatnonzero(np.asarray(region.probability) == 0)
            if level  # calm has a place in every list, so a 0 there only says that the region is sure to be hit
        ]
        self.warnings = left_out_warning(np.arange(len(impossible)), impossible.__getitem__)
        ways, mass = np.ones(1, dtype=object), np.ones(1)
        for step in reversed(self._steps):
            step.ways = ways[step.next_state] * (step.probability > 0)
            step.mass = mass[step.next_state] * step.probability
            ways, mass = step.ways.sum(axis=1), step.mass.sum(axis=1)
        self.count = int(ways[0])
        self.total_probability = float(mass[0]) if partial else 1.0
        for step in self._steps:
            step.ways = step.ways.astype(index_type(self.count))

    def take(self, index: Ints) -> Block:
        levels = np.empty((len(index), len(self.names)), order="F")
        probability = np.ones(len(index))
        state = np.zeros(len(index), dtype=np.int64)
        for step in self._steps:
            ends = step.ways.cumsum(axis=1)
            level = np.zeros(len(index), dtype=np.int64)
            for end in ends.T[:-1]:
                level += index >= end[state]
            cell = state * ends.shape[1] + level
            # Odd levels run backwards, so that neighbouring scenarios mostly differ in one region.
            to_end = ends.ravel()[cell] - 1 - index
            index = np.where(level & 1, to_end, step.ways.ravel()[cell] - 1 - to_end)
            levels[:, step.column] = level
            probability *= step.probability.ravel()[cell]
            state = step.next_state.ravel()[cell]
        return Block(levels, probability)

    def draw(self, uniforms: Floats) -> Floats:
        levels = np.empty((len(uniforms), len(self.names)))
        state = np.zeros(len(uniforms), dtype=np.int64)
        for step, uniform in zip(self._steps, uniforms.T, strict=True):
            ends = step.mass.cumsum(axis=1)[state]
            level = (uniform[:, None] * ends[:, -1:] >= ends[:, :-1]).sum(axis=1)
            levels[:, step.column] = level
            state = step.next_state[state, level]
        return levels

    def drawn_probabilities(self) -> list[Floats]:
        """For each number that `draw` takes, the probabilities of its region's levels once that is reached."""
        return [step.probability[step.probability[:, 0].argmin()] for step in self._steps]

    def level_probabilities(self) -> dict[str, Floats]:
        """For each region, the summed probability of the scenarios that put it at each level."""
        found: dict[str, Floats] = {}
        reached: Floats = np.ones(1)
        for step in self._steps:
            found[self.names[step.column]] = reached @ step.mass
            reached = np.bincount(step.next_state.ravel(), (reached[:, None] * step.probability).ravel())
        return found

    def describe_values(self, values: Floats) -> str:
        hit = [f"{name} at level {level:g}" for name, level in zip(self.names, values, strict=True) if level]
        return ", ".join(hit) or "no disruption"


def _steps(regions: Sequence[Region], partial: bool) -> list[_Step]:
    column = {region.name: place for place, region in enumerate(regions)}
    followers = dict.fromkeys(column, 0)
    for region in regions:
        for earlier in region.after:
            followers[earlier] = followers.get(earlier, 0) | 1 << column[region.name]
    steps, states, seen = [], {0: 0}, 0
    for name in spread_order({region.name: region.after for region in regions}):
        region, bit = regions[column[name]], 1 << column[name]
        drawn = np.asarray(region.probability, dtype=float)
        with located(f'region "{name}"'):
            check_probabilities(drawn, partial)
        drawn = drawn if partial else drawn / drawn.sum()
        probability = np.zeros((len(states), len(drawn)))
        next_state = np.zeros(probability.shape, dtype=np.int64)
        following: dict[int, int] = {}
        for reached, row in states.items():
            probability[row] = drawn if reached & bit or not region.after else np.eye(1, len(drawn))[0]
            for level in np.flatnonzero(probability[row]):
                state = (reached & ~bit) | (followers[name] if level else 0)
                next_state[row, level] = following.setdefault(state, len(following))
        steps.append(_Step(column[name], probability, next_state))
        states, seen = following, seen + len(following)
        if seen > _MOST_STATES:
            raise InputError(f'region "{name}": the `after` links are too tangled to index the scenarios.')
    return steps
