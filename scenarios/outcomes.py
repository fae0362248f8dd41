"""Summaries of outcomes that can be merged, and whose size does not grow with the scenario count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenarios.base import Floats, Ints

EXACT_POINTS = 20_000
WORST_KEPT = 10
RAREST_KEPT = 2
NUMBERS_KEPT = 400_000


class Outcomes(NamedTuple):
    """What happened in some scenarios. A larger `cost` is worse; `metrics` has a row a scenario."""

    scenario: Ints
    probability: Floats
    cost: Floats
    metrics: Floats


@dataclass(frozen=True)
class Summary:
    """Weighted sums, the worst and the rarest scenarios, and the distribution of cost.

    The distribution is exact up to `EXACT_POINTS` different costs. Past that, neighbouring costs are
    pooled at their mean, most finely in the tails, and `exact` is false. `kept` holds every outcome for as
    long as they are few.
    """

    count: int
    cost_sum: float
    metric_sums: Floats
    points: Floats
    weights: Floats
    exact: bool
    worst: Outcomes
    kept: Outcomes | None = None
    rarest: Outcomes | None = None

    @property
    def weight(self) -> float:
        return float(self.weights.sum())

    def times(self, factor: float) -> "Summary":
        """With every cost multiplied by a positive number."""
        worst, kept, rarest = (
            own and own._replace(cost=own.cost * factor) for own in (self.worst, self.kept, self.rarest)
        )
        assert worst is not None
        return replace(
            self,
            cost_sum=self.cost_sum * factor,
            points=self.points * factor,
            worst=worst,
            kept=kept,
            rarest=rarest,
        )

    def quantile(self, level: float) -> float:
        """The least cost that is not exceeded with probability `level`."""
        place = int(np.searchsorted(np.cumsum(self.weights), (level - 1e-12) * self.weight))
        return float(self.points[min(place, len(self.points) - 1)])

    def tail_mean(self, level: float) -> float:
        """CVaR: the mean of the worst 1 − `level` of the costs."""
        return self.tail_bound(level, self.quantile(level))

    def tail_bound(self, level: float, threshold: float) -> float:
        """`threshold` + E[excess over it] / (1 − `level`): at least the CVaR, and equal to it at the quantile."""
        excess = self.weights @ np.maximum(self.points - threshold, 0)
        return threshold + float(excess) / ((1 - level) * self.weight)


def summarise(outcomes: Outcomes) -> Summary:
    return Summary(
        len(outcomes.cost),
        float(outcomes.probability @ outcomes.cost),
        outcomes.probability @ outcomes.metrics,
        *_distribution(outcomes.cost, outcomes.probability),
        _worst(outcomes),
        _kept([outcomes]),
        _rarest(outcomes),
    )


def merge(parts: Sequence[Summary]) -> Summary:
    points, weights, exact = _distribution(
        np.concatenate([part.points for part in parts]), np.concatenate([part.weights for part in parts])
    )
    return Summary(
        sum(part.count for part in parts),
        sum(part.cost_sum for part in parts),
        np.sum([part.metric_sums for part in parts], axis=0),
        points,
        weights,
        exact and all(part.exact for part in parts),
        _worst(joined([part.worst for part in parts])),
        _kept([part.kept for part in parts]),
        _rarest(joined([part.rarest or part.worst for part in parts])),
    )


def joined(parts: Sequence[Outcomes]) -> Outcomes:
    return Outcomes(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _kept(parts: Sequence[Outcomes | None]) -> Outcomes | None:
    whole = [part for part in parts if part is not None]
    few = sum(part.metrics.size + 3 * len(part.cost) for part in whole) <= NUMBERS_KEPT
    return joined(whole) if few and len(whole) == len(parts) else None


def _worst(outcomes: Outcomes) -> Outcomes:
    place = max(len(outcomes.cost) - WORST_KEPT, 0)
    near = np.flatnonzero(outcomes.cost >= np.partition(outcomes.cost, place)[place])
    rows = near[np.lexsort((outcomes.scenario[near], -outcomes.cost[near]))[:WORST_KEPT]]
    return Outcomes(*(field[rows] for field in outcomes))


def _rarest(outcomes: Outcomes) -> Outcomes:
    rows = np.flatnonzero(outcomes.probability == outcomes.probability.min(initial=np.inf))
    rows = rows[np.argsort(outcomes.scenario[rows], kind="stable")[:RAREST_KEPT]]
    return Outcomes(*(field[rows] for field in outcomes))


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
