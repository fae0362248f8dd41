"""The linear relaxations of a batch of scenarios."""

from typing import Any

import numpy as np

from decomp.recourse.simplex.jit import compiled, entry_point
from decomp.recourse.simplex.pivoting import solve
from decomp.recourse.simplex.tableau import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PIVOTS,
    SINCE_INVERSION,
    STALE,
    UNKNOWN,
    WORK,
    Model,
    Numbers,
    Relaxed,
    Tableau,
)


@entry_point
def solve_scenarios(
    lp: Model, t: Tableau, numbers: Numbers, found: Relaxed, bases: Any, start: int, most_work: int
) -> int:
    """Solve waiting scenarios from `start` on, until the work is used up or one is not optimal.

    Returns the last verdict. `bases` has no rows, or each scenario's `move` from its last solve.
    """
    last_work, last_dual = t.counts[WORK] + most_work, -1
    columns = found.points.shape[1]
    for scenario in range(start, len(found.waiting)):
        if t.counts[WORK] > last_work:
            break
        if not found.waiting[scenario]:
            continue
        load(lp, t, numbers, scenario)
        if len(bases) and bases[scenario, 0] != UNKNOWN:
            for j in range(len(t.move)):
                t.move[j] = bases[scenario, j]
            t.counts[SINCE_INVERSION] = STALE
        before = t.counts[PIVOTS]
        bound = solve(lp, t)
        if not abs(bound) < np.inf:
            return INFEASIBLE if bound > 0 else FAILED
        found.bound[scenario] = bound
        for j in range(len(t.move) if len(bases) else 0):
            bases[scenario, j] = t.move[j]
        for j in range(columns):
            found.points[scenario, j] = t.value[j]
        if last_dual < 0 or t.counts[PIVOTS] > before:
            last_dual = scenario
            for i in range(len(t.basic)):
                found.duals[scenario, i] = t.price[columns + i]
        found.waiting[scenario], found.dual_of[scenario] = False, last_dual
    return OPTIMAL


@compiled
def load(lp: Model, t: Tableau, numbers: Numbers, scenario: int) -> None:
    """Take a scenario's limits, costs and coefficients. A change of the last two calls for a new inverse."""
    columns, is_changed = numbers.cost.shape[1], False
    for part in range(4):
        given, limits = numbers.limits[part], t.upper if part & 1 else t.lower
        row, first = min(scenario, len(given) - 1), np.uint64(0 if part < 2 else columns)
        for j in range(np.uint64(given.shape[1])):
            limits[first + j] = given[row, j]
    row = min(scenario, len(numbers.cost) - 1)
    for column in range(columns):
        cost = numbers.cost[row, column]
        is_changed |= cost != lp.cost[column]
        lp.cost[column] = cost
    for entry in range(len(lp.random_by_row)):
        value = numbers.entries[scenario, entry]
        is_changed |= value != lp.row_value[lp.random_by_row[entry]]
        lp.row_value[lp.random_by_row[entry]] = lp.column_value[lp.random_by_column[entry]] = value
    if is_changed:
        t.counts[SINCE_INVERSION] = STALE
