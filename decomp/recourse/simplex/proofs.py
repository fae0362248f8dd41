"""The checks of `decomp.core.certificates`, compiled, so that no error in the inverse can pass for an answer.

The sparse method's `State` serves as both arguments of those that need no inverse.
"""

import numpy as np

from decomp.core.tolerances import DUST, NEGLIGIBLE, PIVOT_DUAL_NOISE, REDUCED_COST, ROUNDING, STEEP, TIGHT
from decomp.recourse.simplex.jit import compiled
from decomp.recourse.simplex.tableau import PIVOTS, PRICED_AT, Model, Tableau


@compiled
def row_sum(lp: Model, t: Tableau, row: int) -> float:
    total = 0.0
    for entry in range(lp.row_start[row], lp.row_start[row + 1]):
        total += lp.row_value[entry] * t.value[lp.row_column[entry]]
    return total


@compiled
def feasible_cost(lp: Model, t: Tableau) -> float:
    """Move the values within their bounds. Returns their cost, or inf if they miss a row."""
    columns, cost = lp.columns, 0.0
    for j in range(columns):
        value = min(max(t.value[j], t.lower[j]), t.upper[j])
        if abs(lp.cost[j]) > STEEP:
            cheaper = t.lower[j] if lp.cost[j] > 0 else t.upper[j]
            value = cheaper if abs(value - cheaper) <= DUST else value
        t.value[j] = value
        cost += lp.cost[j] * value
    for k in range(lp.rows):
        first, slack, activity = lp.row_start[k], lp.row_start[k + 1] - np.uint32(1), 0.0
        for entry in range(first, slack):
            activity += lp.row_value[entry] * t.value[lp.row_column[entry]]
        miss, allowed = max(t.lower[columns + k] - activity, activity - t.upper[columns + k]), NEGLIGIBLE
        if not miss <= allowed:
            for entry in range(first, slack):
                column = lp.row_column[entry]
                allowed += lp.term_share[column] * abs(lp.row_value[entry] * t.value[column])
            if not miss <= allowed:
                return np.inf
    return cost


@compiled
def proven_bound(lp: Model, t: Tableau) -> float:
    """`checked_bound`, after pricing the tableau's duals if they have changed."""
    if t.counts[PRICED_AT] != t.counts[PIVOTS]:
        columns, t.counts[PRICED_AT] = lp.columns, t.counts[PIVOTS]
        for j in range(columns, columns + lp.rows):
            t.price[j] = t.reduced[j] if abs(t.reduced[j]) > PIVOT_DUAL_NOISE else 0.0
        price_columns(lp, t, 1.0)
    return checked_bound(lp, t)


@compiled
def checked_bound(lp: Model, t: Tableau) -> float:
    """The bound that the prices give. It is −inf unless the values are feasible, and about as cheap."""
    cost = feasible_cost(lp, t)
    bound, margin = least_price(lp, t)
    is_near = cost - bound <= TIGHT * (1 + abs(cost)) + 4 * margin
    return min(bound, cost) if is_near and cost < np.inf and margin < np.inf else -np.inf


@compiled
def proves_infeasible(lp: Model, t: Tableau, row: int, sign: float) -> bool:
    """Whether the mix of rows in this row of the inverse, times `sign`, cannot be met within the limits."""
    columns, t.counts[PRICED_AT] = lp.columns, -1
    for k in range(lp.rows):
        t.price[columns + k] = sign * t.inverse[k, row] if abs(t.inverse[k, row]) > PIVOT_DUAL_NOISE else 0.0
    price_columns(lp, t, 0.0)
    return least_price(lp, t)[0] > 0


@compiled
def price_columns(lp: Model, t: Tableau, cost_weight: float) -> None:
    """The reduced costs, from the matrix and the rows' prices. One that is only rounding becomes doubt."""
    columns = lp.columns
    for j in range(columns, columns + lp.rows):
        t.doubt[j] = ROUNDING * abs(t.price[j])
    for j in range(columns):
        reduced = cost_weight * lp.cost[j]
        terms = abs(reduced)
        for entry in range(lp.column_start[j], lp.column_start[j + 1]):
            paid = lp.column_value[entry] * t.price[np.uint64(columns) + lp.column_row[entry]]
            reduced, terms = reduced - paid, terms + abs(paid)
        is_real = abs(reduced) > REDUCED_COST * terms
        t.price[j] = reduced if is_real else 0.0
        t.doubt[j] = ROUNDING * terms + (0.0 if is_real else abs(reduced))


@compiled
def least_price(lp: Model, t: Tableau) -> tuple[float, float]:
    """The least that the variables can cost at their prices, less a margin for rounding, and that margin."""
    least, margin = 0.0, 0.0
    for j in range(lp.columns + lp.rows):
        price = t.price[j]
        at = t.lower[j] if price > 0 else (t.upper[j] if price < 0 else t.value[j])
        least += price * at
        margin += t.doubt[j] * abs(at)
    return least - margin, margin
