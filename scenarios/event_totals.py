"""Outcomes summed by event, in one pass and in memory that does not grow with the scenario count."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scenarios.base import Flags, Floats
from scenarios.events import Events
from scenarios.outcomes import Outcomes

_MOST_NUMBERS = 2_000_000
_MOST_POINTS, _FEWEST_POINTS = 20_000, 200
_MOST_PAIRED = 1000
_BITS = 34  # costs that agree in so many are tied
# The columns of `sums`, each summed over an event's scenarios. The metrics follow.
COUNT, WEIGHT, FAILURES, FAILED_WEIGHT, UNBOUNDED, COST, SQUARED_WEIGHT, SQUARED_COST, SQUARES, METRICS = (
    range(10)
)


class BlockTotals(NamedTuple):
    """What one block adds: `sums` with a row an event, and its scenarios as candidates for the tail."""

    sums: Floats
    cost: Floats
    probability: Floats
    happens: Flags


def block_totals(events: Events, values: Floats, outcomes: Outcomes) -> BlockTotals:
    """A cost of +inf is infeasible, and −inf unbounded."""
    happens, (_, weight, cost, metrics) = events.holding(values), outcomes
    finite, failed = np.isfinite(cost), cost == np.inf
    weighted = weight * np.where(finite, cost, 0.0)
    own = (np.ones(len(cost)), weight, failed, weight * failed, cost == -np.inf, weighted)
    squares = (weight**2, weight * weighted, weighted**2)
    terms = np.column_stack([*own, *squares, weight[:, None] * np.where(finite[:, None], metrics, 0.0)])
    return BlockTotals(happens.T.astype(float) @ terms, cost, weight, happens)


class EventTotals:
    """The sums of all blocks, and each event's part in the worst outcomes, whose probability is `tail`.

    Only costs that may still be among the worst are kept. If those are too many, neighbours are pooled, and
    `is_exact` turns false. `together` has the probability of each pair of events, unless they are too many.
    """

    def __init__(self, events: int, metrics: int, tail: float) -> None:
        self.sums, self.is_exact, self._tail = np.zeros((events, METRICS + metrics)), True, tail
        self.together = np.zeros((events, events)) if events <= _MOST_PAIRED else None
        self.count = 0
        self._most = int(np.clip(_MOST_NUMBERS // (events + 1), _FEWEST_POINTS, _MOST_POINTS))
        # From the worst cost down: its probability, and that of each event with it.
        self._cost, self._weight, self._by_event = np.empty(0), np.empty(0), np.empty((0, events))
        self._floor, self._waiting, self._rows = -np.inf, list[tuple[Floats, Floats, Flags]](), 0

    def add(self, block: BlockTotals) -> None:
        self.sums += block.sums
        self.count += len(block.cost)
        if self.together is not None:
            rooted = block.happens * np.sqrt(block.probability)[:, None]
            self.together += rooted.T @ rooted
        fraction, exponent = np.frexp(block.cost)
        cost = np.ldexp(np.round(fraction * 2.0**_BITS), exponent - _BITS)
        kept = (cost >= self._floor) & (block.probability > 0)
        self._waiting.append((cost[kept], block.probability[kept], block.happens[kept]))
        self._rows += int(kept.sum())
        if self._rows > self._most:
            self._fold()

    def tail_shares(self) -> Floats:
        """Each event's chance within the tail. Scenarios that tie at its edge share the room that is left."""
        self._fold()
        inside = np.diff(np.minimum(np.cumsum(self._weight), self._tail), prepend=0)
        return np.minimum((inside / self._weight) @ self._by_event / inside.sum(), 1.0)

    def _fold(self) -> None:
        if not self._waiting:
            return
        cost, probability, happens = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting, self._rows = [], 0
        negated, point = np.unique(-np.append(self._cost, cost), return_inverse=True)
        weight = np.bincount(point, np.append(self._weight, probability))
        reached = np.cumsum(weight)
        count = min(int(np.searchsorted(reached, self._tail)) + 1, len(weight))
        costs, group = -negated[:count], np.arange(count)
        if count > self._most:
            share = (reached - weight / 2)[:count] / reached[count - 1]
            bins = np.where(np.isfinite(costs), np.floor(share * (self._most // 2)), -costs)
            group, self.is_exact = np.unique(bins, return_inverse=True)[1], False
        if reached[count - 1] >= self._tail:
            self._floor = max(self._floor, costs[-1])
        self._weight = np.bincount(group, weight[:count]).astype(float)
        self._cost = (
            np.bincount(group, weight[:count] * costs) / self._weight if count > self._most else costs
        )
        rows = np.flatnonzero(point < count)
        factor = np.append(np.ones(len(self._by_event)), probability)[rows]
        joining = sparse.csr_array((factor, (group[point[rows]], rows)), (len(self._weight), len(point)))
        self._by_event = joining @ np.vstack([self._by_event, happens])
