"""Recourses of one plan at several prices, and the best blend of them.

A blend is a convex combination. It is itself a recourse where that is linear, and else a solution of the relaxation.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.linear import LinearProgram, Verdict, power_of_two
from decomp.core.proving import solve_linear
from scenarios.base import Floats, Ints


@dataclass
class Column:
    """One recourse for every scenario of the full set, integers included.

    To bound the memory, scenarios are summed up in *cells* of consecutive ones. In a small set each is a cell.

    Attributes:
        totals: for each cell, the weighted sums of the cost and of each excess.
        metrics: for each cell, the weighted sum of each metric. Where it is one scenario, the metrics themselves.
        marks: a hash of each cell's integer variables.
        cost: each scenario's own.
        points: each scenario's recourse, if those are kept.
    """

    totals: Floats
    metrics: Floats
    marks: Ints
    cost: Floats
    points: Floats | None


class Ray(NamedTuple):
    """A direction in which one scenario's recourse can go for ever, under any plan.

    `totals` has what it adds to the cost and to each excess. It `is_usable` if it moves no integer variable.
    """

    scenario: int
    direction: Floats
    totals: Floats
    metrics: Floats
    is_usable: bool


class Blend(NamedTuple):
    """Weights of the columns and then of the rays, what they add up to, and the prices at which they are best."""

    weights: Floats
    cost: float
    excess: Floats
    prices: Floats


def best_blend(columns: Floats, rays: Floats, ceiling: Floats, limit: Floats, is_soft: bool) -> Blend | None:
    """The cheapest blend of rows of cost and excesses, with excesses up to `limit`. None if there is no such.

    If the limit `is_soft`, more is allowed at the price `ceiling`. Its prices are then those that maximise the
    least priced cost of any column, as in Kelley's method. Where rays gain without end, its cost is −inf.
    """
    count, targets = len(columns), len(ceiling)
    # In money, and as differences from one column: they may be a tiny share of the totals.
    worth = np.append(1.0, ceiling)
    moves, room = (columns - columns[0]) * worth, (limit - columns[0, 1:]) * ceiling
    unit = float(power_of_two(max(np.abs(moves).max(), np.abs(room).max()) / 1024 or 1.0))
    lengths = np.append(np.full(count, unit), np.abs(rays * worth).max(axis=1, initial=0.0))
    moves = np.vstack([moves, rays * worth]) / lengths[:, None]
    convexity = np.append(np.arange(len(moves)) < count, np.zeros(targets))
    matrix = np.vstack([np.hstack([moves[:, 1:].T, -np.eye(targets)]), convexity])
    lp = LinearProgram(
        np.append(moves[:, 0], np.ones(targets)),
        np.zeros(len(convexity)),
        np.append(np.full(len(moves), np.inf), np.full(targets, np.inf if is_soft else 0.0)),
        sparse.csr_array(matrix),
        np.append(np.full(targets, -np.inf), 1.0),
        np.append(room / unit, 1.0),
    )
    proof = solve_linear(lp)
    if proof.verdict is Verdict.UNBOUNDED:
        return Blend(np.zeros(len(moves)), -math.inf, np.zeros(targets), ceiling)
    if proof.point is None or proof.duals is None:
        return None
    weights = proof.point[: len(moves)] * unit / lengths
    weights[:count] /= weights[:count].sum()
    totals = weights @ np.vstack([columns, rays])
    return Blend(weights, float(totals[0]), totals[1:], np.clip(-proof.duals[:targets], 0.0, 1.0) * ceiling)
