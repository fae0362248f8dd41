"""The dense inverse of the basis. Every loop over it skips zeros."""

import numpy as np

from decomp.core.tolerances import INVERSE_ZERO, PIVOT
from decomp.recourse.simplex.jit import compiled
from decomp.recourse.simplex.tableau import (
    BASIC,
    FIXED,
    INVERSION_WORK,
    PIVOTS,
    SINCE_INVERSION,
    WORK,
    Model,
    Tableau,
)


@compiled
def read_row(t: Tableau, row: int) -> int:
    """List the nonzeros of a row of the inverse."""
    count = 0
    for k in range(len(t.basic)):
        entry = t.inverse[k, row]
        t.row[count], t.row_places[count] = entry, k
        count += entry != 0
    return count


@compiled
def read_column(lp: Model, t: Tableau, j: int) -> int:
    """The inverse times column j, and a list of its nonzeros."""
    rows, count = len(t.basic), 0
    for i in range(rows):
        t.column[i] = 0.0
    for entry in range(lp.column_start[j], lp.column_start[j + 1]):
        k, factor = lp.column_row[entry], lp.column_value[entry]
        for i in range(rows):
            t.column[i] += factor * t.inverse[k, i]
    for i in range(rows):
        t.column_places[count] = i
        count += abs(t.column[i]) > INVERSE_ZERO
    return count


@compiled
def exchange(t: Tableau, row: int, in_row: int, in_column: int) -> None:
    """Update the inverse, and the squared lengths of its rows, for the listed row and column."""
    rows, length = len(t.basic), 0.0
    is_dense = 6 * in_column > rows
    for place in range(in_row):
        k, factor = t.row_places[place], t.row[place] / t.column[row]
        if is_dense:
            for i in range(rows):
                before = t.inverse[k, i]
                after = before - factor * t.column[i]
                t.inverse[k, i] = after if abs(after) > INVERSE_ZERO else 0.0
                t.weight[i] += after * after - before * before
        else:
            for other in range(in_column):
                at = t.column_places[other]
                before = t.inverse[k, at]
                after = before - factor * t.column[at]
                t.inverse[k, at] = after if abs(after) > INVERSE_ZERO else 0.0
                t.weight[at] += after * after - before * before
        t.inverse[k, row] = factor
        length += factor * factor
    t.weight[row] = length
    t.counts[WORK] += in_row * (rows if is_dense else 6 * in_column) + 15 * rows


@compiled
def invert(lp: Model, t: Tableau) -> None:
    """Build the inverse and the reduced costs afresh. A column that would make the basis singular leaves it."""
    rows, work = len(t.basic), t.counts[WORK]
    columns = len(t.value) - rows
    for k in range(rows):
        for i in range(rows):
            t.inverse[k, i] = 0.0
        t.inverse[k, k], t.weight[k], t.basic[k] = -1.0, 1.0, columns + k
    for j in lp.sparsest_first:
        if t.move[j] == BASIC:
            in_column, row, largest = read_column(lp, t, np.int64(j)), -1, PIVOT
            for place in range(in_column):
                i = t.column_places[place]
                if t.move[t.basic[i]] != BASIC and abs(t.column[i]) > largest:
                    row, largest = i, abs(t.column[i])
            if row < 0:
                t.move[j] = FIXED
            else:
                exchange(t, row, read_row(t, row), in_column)
                t.basic[row] = j
    for i in range(rows):
        t.move[t.basic[i]], t.column[i] = BASIC, lp.cost[t.basic[i]]
        t.value[t.basic[i]] = 0.0
    for k in range(rows):
        dual = 0.0
        for i in range(rows):
            dual += t.inverse[k, i] * t.column[i]
        t.reduced[columns + k] = 0.0 if t.move[columns + k] == BASIC else dual
    for j in range(columns):
        t.reduced[j] = 0.0 if t.move[j] == BASIC else _reduced_cost(lp, t, j)
    t.counts[WORK] += rows * rows
    t.counts[SINCE_INVERSION], t.counts[INVERSION_WORK] = 0, t.counts[WORK] - work
    t.counts[PIVOTS] += 1  # the duals may have changed


@compiled
def _reduced_cost(lp: Model, t: Tableau, j: int) -> float:
    """From the matrix and the rows' duals."""
    columns, reduced = len(t.value) - len(t.basic), lp.cost[j]
    for entry in range(lp.column_start[j], lp.column_start[j + 1]):
        reduced -= lp.column_value[entry] * t.reduced[columns + lp.column_row[entry]]
    return reduced
