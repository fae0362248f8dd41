"""Disruptions that start in source regions and spread along chains."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet, check_probabilities, index_type, left_out_warning
from scenarios.errors import InputError, located
from scenarios.faults import carrying_on, listing_faults, report
from scenarios.spread import spread_order

_MOST_STATES = 1_000_000


@dataclass(frozen=True)
class Region:
    """A region with one probability a level; level 0 is calm.

    Without `after` it is a source. With it, it draws from `probability` only if a region listed there is disrupted.

    Attributes:
        probability: may be a list of rows. Row k, counted from 1, then applies if the worst level among `after`
            is k, and the last row serves higher levels too.
        alone: the probabilities if none of `after` is disrupted. Without it, the region then stays calm.
        delay: how many periods after the earliest of them its own disruption starts.
    """

    name: str
    probability: Sequence[float] | Sequence[Sequence[float]]
    after: Sequence[str] = ()
    alone: Sequence[float] | None = None
    delay: int = 0


@dataclass
class _Step:
    """One region's choice. A state says which later regions earlier disruptions have reached, and how severely.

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
        check_regions(regions, partial)
        self.dimensions = len(regions)
        self.regions = tuple(regions)
        rows = [_rows(region, partial) for region in regions]
        self._steps = _steps(regions, rows)
        impossible = [
            f'level {level} of region "{region.name}"'
            for region, own in zip(regions, rows, strict=True)
            for level in np.flatnonzero(~own.any(axis=0))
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

    def starts(self, levels: Floats) -> Ints:
        """The period in which each region's disruption starts, counted from 1, or 0 where it is calm.

        >>> chain = Ripple([Region("A", [0.9, 0.1]), Region("B", [0.5, 0.5], ["A"], [0.9, 0.1], delay=2)])
        >>> chain.starts(np.array([[1, 1], [0, 1]])).tolist()
        [[1, 3], [0, 1]]
        """
        column = {name: place for place, name in enumerate(self.names)}
        start = np.full(levels.shape, np.inf)
        for step in self._steps:
            region = self.regions[step.column]
            earliest = start[:, [column[name] for name in region.after]].min(axis=1, initial=np.inf)
            own = np.where(earliest < np.inf, earliest + region.delay, 1)
            start[:, step.column] = np.where(levels[:, step.column] > 0, own, np.inf)
        return np.where(start < np.inf, start, 0).astype(np.int64)

    def drawn_probabilities(self) -> list[Floats]:
        """For each number that `draw` takes, its region's probabilities in the likeliest case that can disrupt it."""
        found = []
        for step, reached in self._reached():
            rows, row_of_state = np.unique(step.probability, axis=0, return_inverse=True)
            chance = np.bincount(row_of_state.ravel(), reached)
            found.append(rows[np.where(rows[:, 0] < 1, chance, -1).argmax()])
        return found

    def level_probabilities(self) -> dict[str, Floats]:
        """For each region, the summed probability of the scenarios that put it at each level."""
        return {self.names[step.column]: reached @ step.mass for step, reached in self._reached()}

    def _reached(self) -> Iterator[tuple[_Step, Floats]]:
        """Each step with the probability of each of its states."""
        reached: Floats = np.ones(1)
        for step in self._steps:
            yield step, reached
            reached = np.bincount(step.next_state.ravel(), (reached[:, None] * step.probability).ravel())

    def describe_values(self, values: Floats) -> str:
        hit = [f"{name} at level {level:g}" for name, level in zip(self.names, values, strict=True) if level]
        return ", ".join(hit) or "no disruption"


def check_regions(regions: Sequence[Region], partial: bool = False) -> None:
    """List the faults of each region by itself."""
    names = Counter(region.name for region in regions)
    with listing_faults():
        for region in regions:
            if names[region.name] > 1:
                report(f'region "{region.name}": the name is used twice.')
            with carrying_on():
                _rows(region, partial)


def _rows(region: Region, partial: bool) -> Floats:
    """Row k has the probabilities of the levels if the worst level among `after` is k."""
    is_flat = not len(region.probability) or np.ndim(region.probability[0]) == 0
    given = [
        np.asarray(row, dtype=float) for row in ([region.probability] if is_flat else region.probability)
    ]
    places = [""] if len(given) == 1 else [f": probability, row {k}" for k in range(1, len(given) + 1)]
    if not region.after and (len(given) > 1 or region.alone is not None or region.delay):
        what = (
            "rows of probability need" if len(given) > 1 else "delay needs" if region.delay else "alone needs"
        )
        raise InputError(f'region "{region.name}": {what} `after`, the regions that it follows.')
    if region.delay < 0:
        raise InputError(f'region "{region.name}": delay: must be 0 or more, not {region.delay}.')
    calm = np.eye(1, len(given[0]))[0] if region.alone is None else np.asarray(region.alone, dtype=float)
    for place, row in zip([*places, ": alone"], [*given, calm], strict=True):
        with located(f'region "{region.name}"{place}'):
            if len(row) != len(given[0]):
                raise InputError(f"has {len(row)} entries, and needs {len(given[0])}: one for each level.")
            check_probabilities(row, partial)
    return np.array([row if partial else row / row.sum() for row in ([calm] if region.after else []) + given])


def _steps(regions: Sequence[Region], rows: Sequence[Floats]) -> list[_Step]:
    column = {region.name: place for place, region in enumerate(regions)}
    order = spread_order({region.name: region.after for region in regions})
    # A region has a bit for each of its rows but the first. Level k sets its lowest k, so `|` keeps the worst.
    first_bit = [0, *accumulate(len(own) - 1 for own in rows)]

    def bits(place: int, level: int) -> int:
        return (1 << min(level, len(rows[place]) - 1)) - 1 << first_bit[place]

    steps, states, seen = [], {0: 0}, 0
    for name in order:
        own, mask = rows[column[name]], bits(column[name], len(rows[column[name]]))
        followers = [place for place, region in enumerate(regions) if name in region.after]
        passed_on = [sum(bits(place, level) for place in followers) for level in range(own.shape[1])]
        possible = [np.flatnonzero(row).tolist() for row in own]
        chosen = [(reached & mask).bit_count() for reached in states]
        next_state = np.zeros((len(states), own.shape[1]), dtype=np.int64)
        following: dict[int, int] = {}
        for reached, row in states.items():
            for level in possible[chosen[row]]:
                state = (reached & ~mask) | passed_on[level]
                next_state[row, level] = following.setdefault(state, len(following))
        steps.append(_Step(column[name], own[chosen], next_state))
        states, seen = following, seen + len(following)
        if seen > _MOST_STATES:
            raise InputError(f'region "{name}": the `after` links are too tangled to index the scenarios.')
    return steps
