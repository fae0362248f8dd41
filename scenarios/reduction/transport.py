"""The transport distance to scenarios whose weights are not those of their nearest neighbours."""

import numpy as np

from scenarios.base import Floats
from scenarios.reduction.space import Points, squared_distances
from scenarios.tasks import Check

_MOST_PAIRS = 6_000_000
_BLURS = (1, 0.3, 0.1, 0.03, 0.01, 0.003)  # as shares of the mean distance
_TURNS = 60


def transport_distance(points: Points, kept: Floats, wanted: Floats, check: Check) -> float:
    """The cost of a nearly best way to move the points' weights onto `kept`, by Sinkhorn's iteration.

    It is a little above the least cost. If there are too many pairs, evenly spaced points stand in for all.
    """
    where, weight = _thinned(points, max(_MOST_PAIRS // len(kept), 100))
    away = np.sqrt(squared_distances(where, kept))
    price, unit = np.zeros(len(kept)), max(float(weight @ away @ wanted), 1e-9)
    for blur in unit * np.array(_BLURS):
        check()
        plan = price - away
        plan = np.exp((plan - plan.max(axis=1, keepdims=True)) / blur)
        pull = np.ones(len(kept))
        for _ in range(_TURNS):
            pull = np.clip(wanted / np.maximum((weight / (plan @ pull)) @ plan, 1e-200), 1e-50, 1e50)
        price += blur * np.log(pull)
    plan *= pull
    plan *= (weight / plan.sum(axis=1))[:, None]
    return float(np.einsum("ij,ij->", plan, away)) + _cost_of_moving(kept, plan.sum(axis=0), wanted)


def _thinned(points: Points, most: int) -> tuple[Floats, Floats]:
    if len(points.weight) <= most:
        return points.coordinates, points.weight
    drawn = np.searchsorted(np.cumsum(points.weight)[:-1], (np.arange(most) + 0.5) / most)
    rows, times = np.unique(drawn, return_counts=True)
    return points.coordinates[rows], times / most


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
