"""The compiled loops of the dual simplex method in `simplex.py`. Importing this module imports Numba.

The program is `M v = 0` with `lower ≤ v ≤ upper`, where v holds the columns and then the rows' activities.
The basis is kept as a dense inverse, and every loop over it skips zeros.
"""

from typing import Any

import numba
import numpy as np

from decomp.recourse.tableau import (
    BASIC,
    FIXED,
    FREE,
    INVERSION_WORK,
    PIVOTS,
    SINCE_INVERSION,
    SOLVES,
    UNKNOWN,
    WORK,
    Fixed,
    Relaxed,
    Tableau,
)
from scenarios.base import Floats

_ZERO = 1e-13
_SMALLEST_PIVOT = 1e-7
_PIVOTS_AN_INVERSION = 5000
_ATTEMPTS = 3
_INFINITY = np.inf


# Nothing here allocates, so Numba need not count references. That and no wrappers shorten compiling.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_compiled: Any = numba.njit(no_cpython_wrapper=True, **_OPTIONS)


def _kept(function: Any) -> Any:
    """Compiled once, and then read from Numba's cache."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**_OPTIONS)(function)


@_kept
def solve_scenarios(
    lp: Fixed, t: Tableau, limits: tuple[Floats, ...], found: Relaxed, bases: Any, start: int, most_work: int
) -> bool:
    """Solve waiting scenarios from `start` on, until the work is used up. False at one that fails.

    `bases` has no rows, or each scenario's `move` from its last solve; `UNKNOWN` before the first.
    """
    last_work, last_dual = t.counts[WORK] + most_work, -1
    columns = found.points.shape[1]
    for scenario in range(start, len(found.waiting)):
        if t.counts[WORK] > last_work:
            break
        if not found.waiting[scenario]:
            continue
        _load(lp, t, limits, scenario)
        before = t.counts[PIVOTS]
        if len(bases) and bases[scenario, 0] != UNKNOWN:
            for j in range(len(t.move)):
                t.move[j] = bases[scenario, j]
            t.counts[SINCE_INVERSION] = _PIVOTS_AN_INVERSION + 1
        if not _solve(lp, t):
            return False
        for j in range(len(t.move) if len(bases) else 0):
            bases[scenario, j] = t.move[j]
        for j in range(columns):
            found.points[scenario, j] = t.value[j] * lp.grow[j]
        if last_dual < 0 or t.counts[PIVOTS] > before:
            last_dual = scenario
            for i in range(len(t.basic)):
                dual = t.reduced[columns + i]
                is_noise = abs(dual) <= lp.dual_noise[columns + i]
                found.duals[scenario, i] = 0.0 if is_noise else dual * lp.shrink[columns + i]
        found.waiting[scenario], found.dual_of[scenario] = False, last_dual
        t.counts[SOLVES] += 1
    return True


@_compiled
def _load(lp: Fixed, t: Tableau, limits: tuple[Floats, ...], scenario: int) -> None:
    for part in range(4):
        given, scaled = limits[part], t.upper if part & 1 else t.lower
        row, first = min(scenario, len(given) - 1), np.uint64(0 if part < 2 else limits[0].shape[1])
        for j in range(np.uint64(given.shape[1])):
            scaled[first + j] = given[row, j] * lp.shrink[first + j]


@_compiled
def _solve(lp: Fixed, t: Tableau) -> bool:
    for attempt in range(_ATTEMPTS):
        if attempt == _ATTEMPTS - 1 or t.counts[SINCE_INVERSION] > _PIVOTS_AN_INVERSION:
            _invert(lp, t)
        if not _place(lp, t):
            return False
        if not _iterate(lp, t):
            return False
        if _is_optimal(lp, t):
            return True
    return False


@_compiled
def _place(lp: Fixed, t: Tableau) -> bool:
    """Put each nonbasic variable at the limit that its reduced cost asks for. False if there is none."""
    for j in range(len(t.value)):
        lower, upper, reduced = t.lower[j], t.upper[j], t.reduced[j]
        if lower > upper:
            return False
        if t.move[j] == BASIC:
            continue
        if lower == upper:
            t.move[j], t.value[j] = FIXED, lower
        elif lower > -_INFINITY and (
            upper == _INFINITY
            or reduced > lp.dual_noise[j]
            or (t.move[j] != -1 and reduced >= -lp.dual_noise[j])
        ):
            t.move[j], t.value[j] = 1, lower
        elif upper < _INFINITY:
            t.move[j], t.value[j] = -1, upper
        else:
            t.move[j], t.value[j] = FREE, 0.0
    for i in range(len(t.basic)):
        j = t.basic[i]
        t.level[i], t.floor[i], t.ceiling[i] = t.value[j], t.lower[j] - lp.slack[j], t.upper[j] + lp.slack[j]
    # Correcting what is left over also removes the rounding errors of earlier scenarios.
    columns = len(t.value) - len(t.basic)
    for k in range(len(t.basic)):
        left = _row_sum(lp, t, k)
        if not abs(left) < _INFINITY:
            return False
        if abs(left) > 1e-3 * lp.slack[columns + k]:
            for i in range(len(t.basic)):
                t.level[i] -= left * t.inverse[k, i]
            t.counts[WORK] += len(t.basic)
    t.counts[WORK] += 10 * len(t.value)
    return True


@_compiled
def _row_sum(lp: Fixed, t: Tableau, row: int) -> float:
    total = 0.0
    for entry in range(lp.row_start[row], lp.row_start[row + 1]):
        total += lp.row_value[entry] * t.value[lp.row_column[entry]]
    return total


@_compiled
def _iterate(lp: Fixed, t: Tableau) -> bool:
    """Pivot until every basic variable is within its limits. False if that is impossible, or takes too long."""
    rows = len(t.basic)
    for _ in range(100 + 10 * rows):
        row, steepest = -1, 0.0
        for i in range(rows):
            excess = max(t.floor[i] - t.level[i], t.level[i] - t.ceiling[i])
            if excess > 0 and excess * excess > steepest * t.weight[i]:
                row, steepest = i, excess * excess / max(t.weight[i], 1e-6)
        if row < 0:
            for i in range(rows):
                t.value[t.basic[i]] = t.level[i]
            return True
        leaving = t.basic[row]
        is_above = t.level[row] > t.ceiling[row]
        limit = t.upper[leaving] if is_above else t.lower[leaving]
        in_row = _read_row(t, row)
        touched = _price(lp, t, in_row)
        entering = _choose_entering(lp, t, touched, t.level[row] - limit, lp.slack[leaving])
        step = 0.0
        if entering >= 0 and (t.move[entering] == FREE or t.reduced[entering] * t.move[entering] > 0):
            step = t.reduced[entering] / t.alpha[entering]
        for place in range(touched):
            j = t.touched[place]
            t.reduced[j] -= step * t.alpha[j]
            t.alpha[j] = 0.0
        if entering < 0:
            return False
        in_column = _read_column(lp, t, entering)
        change = (t.level[row] - limit) / t.column[row]
        for place in range(in_column):
            i = t.column_places[place]
            t.level[i] -= change * t.column[i]
        _exchange(t, row, in_row, in_column)
        t.level[row] = t.value[entering] + change
        t.floor[row] = t.lower[entering] - lp.slack[entering]
        t.ceiling[row] = t.upper[entering] + lp.slack[entering]
        t.basic[row], t.move[entering], t.reduced[entering] = entering, BASIC, 0.0
        t.value[leaving], t.reduced[leaving] = limit, -step
        t.move[leaving] = FIXED if t.lower[leaving] == t.upper[leaving] else (-1 if is_above else 1)
        t.counts[PIVOTS] += 1
        t.counts[SINCE_INVERSION] += 1
    return False


@_compiled
def _read_row(t: Tableau, row: int) -> int:
    """List the nonzeros of a row of the inverse."""
    count = 0
    for k in range(len(t.basic)):
        entry = t.inverse[k, row]
        t.row[count], t.row_places[count] = entry, k
        count += entry != 0
    return count


@_compiled
def _read_column(lp: Fixed, t: Tableau, j: int) -> int:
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
        count += abs(t.column[i]) > _ZERO
    return count


@_compiled
def _price(lp: Fixed, t: Tableau, in_row: int) -> int:
    """The listed row of the inverse times the matrix, into `alpha`, and a list of its nonbasic nonzeros."""
    count = 0
    for place in range(in_row):
        k, factor = t.row_places[place], t.row[place]
        for entry in range(lp.row_start[k], lp.row_start[k + 1]):
            j = lp.row_column[entry]
            before = t.alpha[j]
            t.touched[count] = j
            count += before == 0
            after = before + factor * lp.row_value[entry]
            t.alpha[j] = after if after != 0 else 1e-300  # so that it is not listed twice
    kept = 0
    for place in range(count):
        j = t.touched[place]
        is_kept = (t.move[j] != BASIC) & (abs(t.alpha[j]) > _ZERO)
        t.touched[kept] = j
        t.alpha[j] *= is_kept
        kept += is_kept
    t.counts[WORK] += 10 * count
    return kept


@_compiled
def _choose_entering(lp: Fixed, t: Tableau, touched: int, excess: float, slack: float) -> int:
    """Harris's ratio test with long steps: boxed variables flip for as long as the excess is not used up."""
    direction, count, flipped = (1.0 if excess > 0 else -1.0), 0, 0
    for place in range(touched):
        j = t.touched[place]
        move = t.move[j]
        pull = abs(t.alpha[j]) if move == FREE else direction * move * t.alpha[j]
        t.candidates[count] = j
        count += pull > _SMALLEST_PIVOT
    left = abs(excess)
    while flipped < count:
        longest = _INFINITY
        for place in range(flipped, count):
            j = t.candidates[place]
            room = max(t.reduced[j] * t.move[j], 0.0) + lp.dual_noise[j]
            longest = min(longest, room / abs(t.alpha[j]))
        entering, largest, passed = -1, 0.0, flipped
        for place in range(flipped, count):
            j = t.candidates[place]
            size = abs(t.alpha[j])
            if t.reduced[j] * t.move[j] <= longest * size:
                t.candidates[place], t.candidates[passed] = t.candidates[passed], j
                passed += 1
                left -= size * (t.upper[j] - t.lower[j])
                if size * lp.liking[j] > largest:
                    entering, largest = j, size * lp.liking[j]
        if not left > slack:
            for place in range(flipped):
                _flip(lp, t, t.candidates[place])
            return entering
        if passed == flipped:
            break
        flipped = passed
    return -1


@_compiled
def _flip(lp: Fixed, t: Tableau, j: int) -> None:
    target = t.upper[j] if t.move[j] == 1 else t.lower[j]
    for entry in range(lp.column_start[j], lp.column_start[j + 1]):
        k, factor = lp.column_row[entry], lp.column_value[entry] * (target - t.value[j])
        for i in range(len(t.basic)):
            t.level[i] -= factor * t.inverse[k, i]
    t.move[j], t.value[j] = -t.move[j], target


@_compiled
def _exchange(t: Tableau, row: int, in_row: int, in_column: int) -> None:
    """Update the inverse, and the squared lengths of its rows, for the listed row and column."""
    rows, length = len(t.basic), 0.0
    is_dense = 6 * in_column > rows
    for place in range(in_row):
        k, factor = t.row_places[place], t.row[place] / t.column[row]
        if is_dense:
            for i in range(rows):
                before = t.inverse[k, i]
                after = before - factor * t.column[i]
                t.inverse[k, i] = after if abs(after) > _ZERO else 0.0
                t.weight[i] += after * after - before * before
        else:
            for other in range(in_column):
                at = t.column_places[other]
                before = t.inverse[k, at]
                after = before - factor * t.column[at]
                t.inverse[k, at] = after if abs(after) > _ZERO else 0.0
                t.weight[at] += after * after - before * before
        t.inverse[k, row] = factor
        length += factor * factor
    t.weight[row] = length
    t.counts[WORK] += in_row * (rows if is_dense else 6 * in_column) + 15 * rows


@_compiled
def _invert(lp: Fixed, t: Tableau) -> None:
    """Build the inverse and the reduced costs afresh. A column that would make the basis singular leaves it."""
    rows, work = len(t.basic), t.counts[WORK]
    columns = len(t.value) - rows
    for k in range(rows):
        for i in range(rows):
            t.inverse[k, i] = 0.0
        t.inverse[k, k], t.weight[k], t.basic[k] = -1.0, 1.0, columns + k
    for j in lp.sparsest_first:
        if t.move[j] == BASIC:
            in_column, row, largest = _read_column(lp, t, np.int64(j)), -1, _SMALLEST_PIVOT
            for place in range(in_column):
                i = t.column_places[place]
                if t.move[t.basic[i]] != BASIC and abs(t.column[i]) > largest:
                    row, largest = i, abs(t.column[i])
            if row < 0:
                t.move[j] = FIXED
            else:
                _exchange(t, row, _read_row(t, row), in_column)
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


@_compiled
def _reduced_cost(lp: Fixed, t: Tableau, j: int) -> float:
    """From the matrix and the rows' duals."""
    columns, reduced = len(t.value) - len(t.basic), lp.cost[j]
    for entry in range(lp.column_start[j], lp.column_start[j + 1]):
        reduced -= lp.column_value[entry] * t.reduced[columns + lp.column_row[entry]]
    return reduced


@_compiled
def _is_optimal(lp: Fixed, t: Tableau) -> bool:
    """The optimality conditions, checked on the matrix itself: nothing here relies on the inverse."""
    columns = len(t.value) - len(t.basic)
    for k in range(len(t.basic)):
        if not abs(_row_sum(lp, t, k)) <= lp.slack[columns + k]:
            return False
    for j in range(len(t.value)):
        value, reduced = t.value[j], _reduced_cost(lp, t, j)
        is_within = (value >= t.lower[j] - lp.slack[j]) & (value <= t.upper[j] + lp.slack[j])
        may_fall = (reduced <= lp.dual_slack[j]) | (value <= t.lower[j])
        may_rise = (reduced >= -lp.dual_slack[j]) | (value >= t.upper[j])
        if not (is_within & may_fall & may_rise):
            return False
    return True
