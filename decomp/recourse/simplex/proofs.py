"""Checks of a verdict against the matrix itself, so that no error in the inverse can pass for an answer."""

import numpy as np

from decomp.recourse.simplex.inverse import reduced_cost
from decomp.recourse.simplex.jit import compiled
from decomp.recourse.simplex.tableau import Scaled, Tableau

_NEGLIGIBLE = 1e-10


@compiled
def row_sum(lp: Scaled, t: Tableau, row: int) -> float:
    total = 0.0
    for entry in range(lp.row_start[row], lp.row_start[row + 1]):
        total += lp.row_value[entry] * t.value[lp.row_column[entry]]
    return total


@compiled
def is_optimal(lp: Scaled, t: Tableau) -> bool:
    """Whether the values meet all rows and limits, and the rows' duals show that none can gain by moving."""
    columns = len(t.value) - len(t.basic)
    for k in range(len(t.basic)):
        if not abs(row_sum(lp, t, k)) <= lp.slack[columns + k]:
            return False
    for j in range(len(t.value)):
        value, reduced = t.value[j], reduced_cost(lp, t, j)
        is_within = (value >= t.lower[j] - lp.slack[j]) & (value <= t.upper[j] + lp.slack[j])
        may_fall = (reduced <= lp.dual_slack[j]) | (value <= t.lower[j])
        may_rise = (reduced >= -lp.dual_slack[j]) | (value >= t.upper[j])
        if not (is_within & may_fall & may_rise):
            return False
    return True


@compiled
def proves_infeasible(lp: Scaled, t: Tableau, row: int) -> bool:
    """Whether the mix of rows in this row of the inverse cannot be 0 within the limits."""
    least, most = 0.0, 0.0
    for j in range(len(t.value)):
        mixed = 0.0
        for entry in range(lp.column_start[j], lp.column_start[j + 1]):
            mixed += lp.column_value[entry] * t.inverse[lp.column_row[entry], row]
        low, high = mixed * t.lower[j], mixed * t.upper[j]
        if abs(mixed) > _NEGLIGIBLE or abs(low) + abs(high) < np.inf:
            least, most = least + min(low, high), most + max(low, high)
    return max(least, -most) > lp.slack[t.basic[row]]
