"""Summaries of outcomes that can be merged, and whose size does not grow with the scenario count."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios.base import Floats, Ints

EXACT_POINTS = 20_000
WORST_KEPT = 10


class Outcomes(NamedTuple):
    """What happened in some scenarios. A larger `cost` is worse; `metrics` has a row a scenario."""

    scenario: Ints
    probability: Floats
    cost: Floats
    metrics: Floats


@dataclass(frozen=True)
class Summary:
    """Weighted sums, the worst scenarios, and the distribution of cost.

    The distribution is exact up to `EXACT_POINTS` different costs. Past that, neighbouring costs are
    pooled at their mean, most finely in the tails, and `exact` is false.
    """

    count: int
    cost_sum: float
    metric_sums: Floats
    points: Floats
    weights: Floats
    exact: bool
    worst: Outcomes

    @property
    def weight(self) -> float:
        return float(self.weights.sum())

    def quantile(self, level: float) -> float:
        """The least cost that is not exceeded with probability `level`."""
        place = int(np.searchsorted(np.cumsum(self.weights), (level - 1e-12) * self.weight))
        return float(self.points[min(place, len(self.points) - 1)])

    def tail_mean(self, level: float) -> float:
        """CVaR: the mean of the worst 1 − `level` of the costs."""
        threshold = self.quantile(level)
        excess = self.weights @ np.maximum(self.points - threshold, 0)
        return threshold + float(excess) / ((1 - level) * self.weight)


def summarise(outcomes: Outcomes) -> Summary:
    return Summary(
        len(outcomes.cost),
        float(outcomes.probability @ outcomes.cost),
        outcomes.probability @ outcomes.metrics,
        *_distribution(outcomes.cost, outcomes.probability),
        _worst(outcomes),
    )


def merge(parts: Sequence[Summary]) -> Summary:
    points, weights, exact = _distribution(
        np.concatenate([part.points for part in parts]), np.concatenate([part.weights for part in parts])
    )
    worst = Outcomes(*(np.concatenate(field) for field in zip(*(part.worst for part in parts), strict=True)))
    return Summary(
        sum(part.count for part in parts),
        sum(part.cost_sum for part in parts),
        np.sum([part.metric_sums for part in parts], axis=0),
        points,
        weights,
        exact and all(part.exact for part in parts),
        _worst(worst),
    )


def _worst(outcomes: Outcomes) -> Outcomes:
    place = max(len(outcomes.cost) - WORST_KEPT, 0)
    near = np.flatnonzero(outcomes.cost >= np.partition(outcomes.cost, place)[place])
    rows = near[np.lexsort((outcomes.scenario[near], -outcomes.cost[near]))[:WORST_KEPT]]
    return Outcomes(*(field[rows] for field in outcomes))  # type: ignore[arg-type]


def _distribution(cost: Floats, probability: Floats) -> tuple[Floats, Floats, bool]:
    points, which = np.unique(cost, return_inverse=True)
    weights = np.bincount(which, probability)
    if len(points) <= EXACT_POINTS or not weights.any():
        return points, weights, True
    below = np.clip((np.cumsum(weights) - weights / 2) / weights.sum(), 0, 1)
    bins = (np.arccos(1 - 2 * below) / np.pi * (EXACT_POINTS // 2)).astype(np.int64)
    pooled = np.bincount(bins, weights)
    used = pooled > 0
    return np.bincount(bins, weights * points)[used] / pooled[used], pooled[used], False
