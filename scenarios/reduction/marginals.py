"""Marginal matching, after Karuppiah, Martín and Grossmann: each value keeps its own probability."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, sparse

from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.failures import Failures
from scenarios.reduction.space import Points, Scale, finite, nearest, pieces
from scenarios.reduction.subset_sums import MOST_PATTERNS, match_by_subsets
from scenarios.ripple import Ripple
from scenarios.sampling import Sample
from scenarios.tasks import Check, Mapper

_MOST_LEVELS = 10
_FIRST_CANDIDATES = 2000
_MOST_MATCHED = 300
_PROBED = 2000
_EXACT = 1e-9


@dataclass(frozen=True)
class Marginals:
    """What is matched: whether a column has each of its levels or, if it has many, its standardised value."""

    column: Ints
    level: Floats
    continuous: Ints
    scale: Scale

    @staticmethod
    def of(values: Floats, scale: Scale, source: ScenarioSet) -> "Marginals":
        levels = _levels(values, source)
        pairs = [(column, level) for column, own in enumerate(levels) if own is not None for level in own]
        column, level = np.array(pairs).reshape(-1, 2).T
        return Marginals(column.astype(int), level, np.flatnonzero([own is None for own in levels]), scale)

    def __call__(self, values: Floats) -> Floats:
        many = self.continuous
        standard = (finite(values[:, many]) - self.scale.mean[many]) / np.maximum(
            self.scale.deviation[many], 1e-300
        )
        return np.hstack([values[:, self.column] == self.level, standard])

    def expected(self, source: ScenarioSet, visited: ScenarioSet, check: Check) -> Floats:
        if isinstance(source, Ripple):
            known = source.level_probabilities()
            pairs = zip(self.column, self.level, strict=True)
            sums = np.array([known[source.names[column]][int(level)] for column, level in pairs])
        else:
            sums = np.sum(list(Mapper(partial(_sums, visited, self), check)(pieces(visited))), axis=0)
        return sums / source.total_probability


def can_match(source: ScenarioSet, count: int, seed: int, check: Check) -> bool:
    """Whether `count` scenarios are enough for an exact match, and the match small enough to find quickly."""
    if isinstance(source, Failures) and count <= min(len(source.names), MOST_PATTERNS):
        values, weights = match_failures(source, count, seed, check)
        return bool(np.allclose(weights @ values, _failure_probabilities(source), rtol=0, atol=_EXACT))
    if len(source.names) > _MOST_MATCHED:
        return False
    levels = _levels(Sample(source, _PROBED, seed, "lhs").block(0, _PROBED).values, source)
    free = sum(1 if own is None else len(own) - 1 for own in levels)
    return free < count and free <= _MOST_MATCHED


def match_marginals(
    points: Points,
    count: int,
    marginals: Marginals,
    target: Floats,
    select: Callable[[int], Ints],
    check: Check,
) -> tuple[Floats, Floats]:
    """The values and weights of at most `count` scenarios.

    It starts from `select`'s choice, so that the scenarios stay spread as the set is, and gives up as many of
    those as the match needs. Where no exact match is found, it returns the nearest in least squares.
    """
    likely = np.argsort(-points.weight, kind="stable")
    features = marginals(points.values)
    # The likeliest scenario of each level must be a candidate, however rare the level is.
    pool = np.union1d(likely[:_FIRST_CANDIDATES], likely[features[likely].argmax(axis=0)])
    while len(pool) < len(likely) and not _exact_weights(points, pool, 0, features[pool], target).any():
        pool = np.union1d(pool, likely[: 4 * len(pool)])
    start_count = count
    while True:
        start = select(start_count) if start_count > 0 else np.zeros(0, dtype=int)
        rows = np.concatenate([start, np.setdiff1d(pool, start)])
        weights = _exact_weights(points, rows, len(start), features[rows], target)
        used = np.flatnonzero(weights > 1e-13)
        if 0 < len(used) <= count:
            return _filled(points, features, rows[used], weights[used], count)
        if start_count <= 0 or not len(used):
            break
        start_count -= max(len(used) - count, (count - start_count) // 2)
    rows, weights = _nearest_match(features[pool], target, count, check)
    return points.values[pool[rows]], weights


def match_failures(source: Ripple, count: int, seed: int, check: Check) -> tuple[Floats, Floats]:
    """For independent failures, where any pattern is a scenario, so that fewer can be enough."""
    return match_by_subsets(_failure_probabilities(source), count, seed, check)


def _failure_probabilities(source: Ripple) -> Floats:
    known = source.level_probabilities()
    return np.array([known[name][1] for name in source.names])


def _levels(values: Floats, source: ScenarioSet) -> list[Floats | None]:
    """The values that each column takes, or None where they are many."""
    if isinstance(source, Ripple):  # a sample may have missed a rare level
        known = source.level_probabilities()
        return [np.flatnonzero(known[name]) for name in source.names]
    return [own if len(own) <= _MOST_LEVELS else None for own in map(np.unique, values.T)]


def _filled(
    points: Points, features: Floats, rows: Ints, weights: Floats, count: int
) -> tuple[Floats, Floats]:
    """Use the room left for the scenarios that are served worst, shifting weight so that the match holds."""
    where = points.coordinates
    need = points.weight * nearest(where, where[rows])[1]
    for _ in range(4 * (count - len(rows))):
        if len(rows) == count or not need.any():
            break
        new = int(need.argmax())
        own = np.vstack([features[rows].T, np.ones(len(rows))])
        wanted, root = np.append(features[new], 1), np.sqrt(weights)
        shift = root * np.linalg.lstsq(own * root, wanted)[0]
        need[new] = 0
        if np.abs(own @ shift - wanted).max() < 1e-11:
            step = min(1 / count, 0.5 / (shift / weights).max())
            rows, weights = np.append(rows, new), np.append(weights - step * shift, step)
            need = np.minimum(need, points.weight * np.linalg.norm(where - where[new], axis=1))
    return points.values[rows], weights


def _exact_weights(points: Points, rows: Ints, started: int, features: Floats, target: Floats) -> Floats:
    """A vertex of the exact matches: near the started rows' own weights, with likely rows added. 0 if none."""
    own: Floats = np.zeros(started)
    if started:
        own = np.bincount(
            nearest(points.coordinates, points.coordinates[rows[:started]])[0], points.weight, started
        )
    matrix = sparse.csc_array(np.vstack([features.T, np.ones(len(rows))]))
    rarity = np.log(points.weight.max() / points.weight[rows])
    # The first columns take weight away from the started rows, and the others add weight to any row.
    cost = np.concatenate(
        [np.ones(started), 1 + rarity / (1 + rarity.max()) + 100 * (np.arange(len(rows)) >= started)]
    )
    found = optimize.linprog(
        cost,
        A_eq=sparse.hstack([-matrix[:, :started], matrix]),
        b_eq=np.append(target, 1) - matrix[:, :started] @ own,
        bounds=np.column_stack([0 * cost, np.append(0.75 * own, np.full(len(rows), np.inf))]),
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if found.status != 0:
        return np.zeros(len(rows))
    return found.x[started:] + np.append(own - found.x[:started], np.zeros(len(rows) - started))


def _nearest_match(features: Floats, target: Floats, count: int, check: Check) -> tuple[Ints, Floats]:
    """Add the row that helps most until there are `count`, then swap rows for as long as that helps."""
    offsets = features - target

    def fit(rows: list[int]) -> tuple[float, Floats]:
        weights = optimize.nnls(np.vstack([offsets[rows].T, np.ones(len(rows))]), np.append(0 * target, 1))[0]
        weights /= weights.sum()
        return float(np.linalg.norm(weights @ offsets[rows])), weights

    def extended(rows: list[int]) -> list[int]:
        check()
        miss = fit(rows)[1] @ offsets[rows]
        steps = offsets - miss
        cut = np.maximum(-steps @ miss, 0) / np.maximum(np.linalg.norm(steps, axis=1), _EXACT)
        cut[rows] = -1
        return min(([*rows, int(row)] for row in np.argsort(-cut)[:5]), key=lambda tried: fit(tried)[0])

    rows = [int(np.linalg.norm(offsets, axis=1).argmin())]
    while len(rows) < min(count, len(features)) and fit(rows)[0] > _EXACT:
        rows = extended(rows)
    for place in list(range(len(rows))) * 3 if len(rows) > 1 else ():
        swapped = extended(rows[:place] + rows[place + 1 :])
        if fit(swapped)[0] < fit(rows)[0] - _EXACT:
            rows = swapped
    weights = fit(rows)[1]
    return np.array(rows)[weights > 0], weights[weights > 0]


def _sums(scenarios: ScenarioSet, marginals: Marginals, span: tuple[int, int]) -> Floats:
    values, probability = scenarios.block(*span)
    return np.einsum("i,ij->j", probability, marginals(values))
