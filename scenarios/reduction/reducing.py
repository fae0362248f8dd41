"""One reduction: candidates, a choice among them, and the weights from a pass over the whole set."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet, count_in_words
from scenarios.errors import InputError, suggestion
from scenarios.failures import Failures
from scenarios.reduction.clustering import cluster
from scenarios.reduction.forward import forward_selection
from scenarios.reduction.space import Points, Scale, nearest, pieces, redistribute, squared_distances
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
            standard deviations. For `marginals` it is an upper bound.
        measured_on: the sample on which weights and distance were found, or "" for the whole set.
        marginal_error: for `marginals`, the largest error of a level's probability, or of a standardised mean.
    """

    method: str
    distance: float
    measured_on: str = ""
    marginal_error: float | None = None


def check_reducible(source: ScenarioSet, method: str) -> None:
    if source.stages > 2:
        raise InputError("a scenario tree cannot be reduced, as its nodes would be lost. Use --samples N.")
    if method not in METHODS:
        raise InputError(f'--reduction: unknown method "{method}".{suggestion(method, METHODS)}')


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

    The method `cost` needs `locate`, which gives rows of values their coordinates.

    >>> reduce_set(Table(["demand"], [1, 2, 3, 10, 11, 12]), 2, "cluster").values.tolist()
    [[2.0], [11.0]]
    """
    check_reducible(source, method)
    listed = _candidates(source, count, seed, *(_PRICED_CANDIDATES if method == "cost" else _CANDIDATES))
    values, weight, first = _distinct(listed, check)
    visited = listed if method == "cost" else _visited(source, seed)
    error, exact = None, listed is source and len(values) <= count
    if exact or not source.names:
        distance, error, visited = 0.0, 0.0 if method == "marginals" else None, source
    elif method == "cost":
        assert locate is not None
        points = Points(values, weight, locate(values))
        kept = np.sort(cluster(points, count, seed, check))
        which, away = nearest(points.coordinates, points.coordinates[kept])
        values, weight, distance = values[kept], np.bincount(which, weight), float(weight @ away)
    else:
        scale = Scale.of(visited, check)
        points = Points(values, weight, scale(values))
        if method == "marginals":
            values, weight, error = _matched(source, visited, points, scale, count, seed, check)
        else:
            chosen = (
                forward_selection(points, count, check)
                if method == "forward"
                else cluster(points, count, seed, check)
            )
            values = values[np.sort(chosen)]
        own, distance = redistribute(visited, scale, scale(values), check)
        weight = weight if method == "marginals" else own
        distance += _cost_of_moving(scale(values), own, weight)

    total = source.total_probability
    places = [first.get(row.tobytes()) if listed is source else None for row in values]
    labels = [
        source.describe_values(row) if at is None else source.describe(at)
        for row, at in zip(values, places, strict=True)
    ]
    reduced = Reduced(source.names, values, total * weight / weight.sum(), labels=labels, partial=total < 1)
    reduced.method, reduced.distance, reduced.marginal_error = method, distance, error
    reduced.measured_on = "" if visited is source else visited.origin
    whole = source.origin or (
        "endless scenarios" if source.count is None else f"{count_in_words(source.count)} scenarios"
    )
    reduced.origin = (
        source.origin if exact else f"a reduction of {whole} to {reduced.count:,} by {METHODS[method]}"
    )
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


def _matched(
    source: ScenarioSet,
    visited: ScenarioSet,
    points: Points,
    scale: Scale,
    count: int,
    seed: int,
    check: Check,
) -> tuple[Floats, Floats, float]:
    from scenarios.reduction.marginals import Marginals, match_failures, match_marginals
    from scenarios.reduction.subset_sums import MOST_PATTERNS

    def select(size: int) -> Ints:
        return cluster(points, size, seed, check)

    def error(match: tuple[Floats, Floats]) -> float:
        return round(float(np.abs(match[1] @ marginals(match[0]) / match[1].sum() - target).max()), 9)

    marginals = Marginals.of(points.values, scale, source)
    target = marginals.expected(source, visited, check)
    match = match_marginals(points, count, marginals, target, select, check)
    if error(match) and isinstance(source, Failures):
        match = min(match, match_failures(source, min(count, MOST_PATTERNS), seed, check), key=error)
    return *match, error(match)


def _cost_of_moving(where: Floats, weight: Floats, wanted: Floats) -> float:
    """The cost of one way to turn `weight` into `wanted`: each surplus goes to the nearest shortfalls."""
    lacking, cost = np.maximum(wanted - weight, 0), 0.0
    for row in np.flatnonzero(weight > wanted):
        away = np.sqrt(squared_distances(where[row : row + 1], where)[0])
        order = np.argsort(away, kind="stable")
        moved = np.diff(np.minimum(np.cumsum(lacking[order]), weight[row] - wanted[row]), prepend=0)
        lacking[order] -= moved
        cost += float(moved @ away[order])
    return cost
