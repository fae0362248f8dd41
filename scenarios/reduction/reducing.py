"""One reduction: candidates, a choice among them, and the weights from a pass over the whole set."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet, count_in_words
from scenarios.errors import InputError, suggestion
from scenarios.events import kinds_of
from scenarios.failures import Failures
from scenarios.reduction.clustering import cluster
from scenarios.reduction.forward import forward_selection
from scenarios.reduction.space import Points, Scale, nearest, pieces, redistribute
from scenarios.reduction.transport import transport_distance
from scenarios.sampling import Sample
from scenarios.table import Table
from scenarios.tasks import Check, Mapper, carry_on

METHODS = {
    "forward": "fast forward selection",
    "cluster": "clustering",
    "marginals": "marginal matching",
    "cost": "clustering by cost",
}

# The largest set of which every scenario is a candidate, and the size of the sample taken from a larger one.
_CANDIDATES = (30_000, 10_000)
_PRICED_CANDIDATES = (10_000, 5_000)
_CANDIDATE_NUMBERS = 20_000_000
_MOST_VISITED = 50_000_000
_STAND_IN = 200_000


class Reduced(Table):
    """The scenarios that a reduction keeps.

    Attributes:
        method: one of `METHODS`.
        distance: the transport distance to the original set: how far probability moves on average, in
            standard deviations of the values. For `marginals` and `cost` it is approximate.
        cost_distance: for `cost`, the same in that method's own coordinates.
        measured_on: the sample on which the distance was found, or "" for the whole set.
        marginal_error: for `marginals`, the largest error of a level's probability, or of a standardised mean.
    """

    method: str
    distance: float
    cost_distance: float | None = None
    measured_on: str = ""
    marginal_error: float | None = None


def check_reducible(source: ScenarioSet, method: str) -> None:
    if source.stages > 2:
        raise InputError("a scenario tree cannot be reduced, as its nodes would be lost. Use --samples N.")
    if method not in (known := ("auto", *METHODS)):
        raise InputError(f'--reduction: unknown method "{method}".{suggestion(method, known)}')


def reduce_set(
    source: ScenarioSet,
    count: int,
    method: str = "cluster",
    seed: int = 0,
    *,
    locate: Callable[[Floats], Floats] | None = None,
    check: Check = carry_on,
) -> Reduced:
    """At most `count` of a set's scenarios, with new weights, in memory that does not grow with the set.

    The method `cost` needs `locate`, which gives rows of values their coordinates. So does `auto`, which
    matches marginals if `count` allows an exact match, and else goes by cost.

    >>> reduce_set(Table(["demand"], [1, 2, 3, 10, 11, 12]), 2, "cluster").values.tolist()
    [[2.0], [11.0]]
    """
    check_reducible(source, method)
    if method == "auto":
        from scenarios.reduction.marginals import can_match

        method = "marginals" if can_match(source, count, seed, check) else "cost"
    listed = _candidates(source, count, seed, *(_PRICED_CANDIDATES if method == "cost" else _CANDIDATES))
    values, weight, first = _distinct(listed, check)
    is_whole = (listed is source and len(values) <= count) or not source.names
    if is_whole:
        kept = _Kept(values, weight, 0.0, source, marginal_error=0.0 if method == "marginals" else None)
    else:
        visited = listed if method == "cost" else _visited(source, seed)
        scale = Scale.of(visited, check)
        job = _Job(source, listed, visited, Points(values, weight, scale(values)), scale, count, seed, check)
        if method == "cost":
            assert locate is not None
            kept = job.by_cost(locate)
        else:
            kept = job.by_marginals() if method == "marginals" else job.by_values(method)
    reduced = _as_table(source, kept, first if listed is source else {})
    reduced.method = method
    whole = source.origin or f"{count_in_words(source.count) if source.count else 'endless'} scenarios"
    words = f"a reduction of {whole} to {reduced.count:,} by {METHODS[method]}"
    reduced.origin = source.origin if is_whole else words
    return reduced


class _Kept(NamedTuple):
    values: Floats
    weight: Floats
    distance: float
    measured_on: ScenarioSet
    marginal_error: float | None = None
    cost_distance: float | None = None


@dataclass(frozen=True)
class _Job:
    """`points` are the candidates, which come from `listed`. Passes go over `visited`."""

    source: ScenarioSet
    listed: ScenarioSet
    visited: ScenarioSet
    points: Points
    scale: Scale
    count: int
    seed: int
    check: Check

    def by_values(self, method: str) -> _Kept:
        points, count, check = self.points, self.count, self.check
        rows = np.sort(
            forward_selection(points, count, check) if method == "forward" else self._cluster(count)
        )
        weight, distance = redistribute(self.visited, self.scale, points.coordinates[rows], check)
        return _Kept(points.values[rows], weight, distance, self.visited)

    def by_cost(self, locate: Callable[[Floats], Floats]) -> _Kept:
        points = self.points._replace(coordinates=locate(self.points.values))
        rows = np.sort(cluster(points, self.count, self.seed, self.check))
        which, away = nearest(points.coordinates, points.coordinates[rows])
        kept = self._weighed(points.values[rows], np.bincount(which, points.weight))
        return kept._replace(cost_distance=float(points.weight @ away))

    def by_marginals(self) -> _Kept:
        from scenarios.reduction.marginals import Marginals, match_failures, match_marginals
        from scenarios.reduction.subset_sums import MOST_PATTERNS

        def error(match: tuple[Floats, Floats]) -> float:
            return round(float(np.abs(match[1] @ marginals(match[0]) / match[1].sum() - target).max()), 9)

        marginals = Marginals.of(self.points.values, self.scale, self.source)
        target = marginals.expected(self.source, self.visited, self.check)
        match = match_marginals(self.points, self.count, marginals, target, self._cluster, self.check)
        if error(match) and isinstance(self.source, Failures):
            fewest = match_failures(self.source, min(self.count, MOST_PATTERNS), self.seed, self.check)
            match = min(match, fewest, key=error)
        return self._weighed(*match)._replace(marginal_error=error(match))

    def _cluster(self, count: int) -> Ints:
        return cluster(self.points, count, self.seed, self.check)

    def _weighed(self, values: Floats, weight: Floats) -> _Kept:
        distance = transport_distance(self.points, self.scale(values), weight / weight.sum(), self.check)
        return _Kept(values, weight, distance, self.listed)


def _as_table(source: ScenarioSet, kept: _Kept, places: dict[bytes, int]) -> Reduced:
    def label(row: Floats) -> str:
        place = places.get(row.tobytes())
        return source.describe_values(row) if place is None else source.describe(place)

    total, labels = source.total_probability, list(map(label, kept.values))
    weight = total * kept.weight / kept.weight.sum()
    reduced = Reduced(source.names, kept.values, weight, labels=labels, partial=total < 1)
    reduced.kinds = kinds_of(source)
    reduced.distance, reduced.cost_distance = kept.distance, kept.cost_distance
    reduced.marginal_error = kept.marginal_error
    reduced.measured_on = "" if kept.measured_on is source else kept.measured_on.origin
    return reduced


def _candidates(source: ScenarioSet, count: int, seed: int, most: int, drawn: int) -> ScenarioSet:
    """The scenarios to choose from: all of them, or a sample if they are too many to hold."""
    room = _CANDIDATE_NUMBERS // max(len(source.names), 1)
    if source.count is not None and source.count <= max(min(most, room), 10 * count):
        return source
    return Sample(source, max(min(drawn, room), 10 * count), seed, "lhs")


def _visited(source: ScenarioSet, seed: int) -> ScenarioSet:
    too_many = source.count is None or source.count > _MOST_VISITED
    return Sample(source, _STAND_IN, seed, "lhs") if too_many else source


def _distinct(scenarios: ScenarioSet, check: Check) -> tuple[Floats, Floats, dict[bytes, int]]:
    """The different rows of values in the set's order, their shares, and where each first appears."""
    blocks = Mapper(partial(_block, scenarios), check)(pieces(scenarios))
    values, probability = (np.concatenate(field) for field in zip(*blocks, strict=True))
    first: dict[bytes, int] = {}
    same = [first.setdefault(row.tobytes(), place) for place, row in enumerate(values)]
    weight = np.bincount(same, probability)
    return values[np.flatnonzero(weight)], weight[weight > 0] / weight.sum(), first


def _block(scenarios: ScenarioSet, span: tuple[int, int]) -> Block:
    return scenarios.block(*span)
