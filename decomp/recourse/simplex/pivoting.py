"""The dual simplex method, with exact steepest edges and long steps."""

import numpy as np

from decomp.core.tolerances import INVERSE_ZERO, PIVOT, PIVOT_DUAL_NOISE, PIVOT_DUAL_SLACK, PIVOT_SLACK
from decomp.recourse.simplex.inverse import exchange, invert, read_column, read_row
from decomp.recourse.simplex.jit import compiled, inlined
from decomp.recourse.simplex.proofs import proven_bound, proves_infeasible, row_sum
from decomp.recourse.simplex.tableau import (
    BASIC,
    FAILED,
    FIXED,
    FREE,
    INFEASIBLE,
    OPTIMAL,
    PIVOTS,
    SINCE_INVERSION,
    SOLVES,
    STALE,
    WORK,
    Model,
    Tableau,
)

_ATTEMPTS = 3


@compiled
def solve(lp: Model, t: Tableau) -> float:
    """Solve within the tableau's limits: from its basis, or from the slack one if that is not dual feasible.

    Returns a proven bound, which the values meet: inf if there are none, and −inf if nothing is proven.
    """
    columns = len(t.value) - len(t.basic)
    for attempt in range(_ATTEMPTS):
        if attempt or t.counts[SINCE_INVERSION] >= STALE:
            invert(lp, t)
        if not _place_nonbasic(lp, t):
            for j in range(len(t.move)):
                t.move[j] = FIXED if j < columns else BASIC
            t.counts[SINCE_INVERSION] = STALE
            continue
        verdict = _iterate(lp, t)
        if verdict == FAILED:
            continue
        bound = np.inf if verdict == INFEASIBLE else proven_bound(lp, t)
        if bound > -np.inf:
            t.counts[SOLVES] += 1
            return bound
    return -np.inf


@compiled
def _place_nonbasic(lp: Model, t: Tableau) -> bool:
    """Put each nonbasic variable at the limit that its reduced cost asks for. False if there is none."""
    for j in range(len(t.value)):
        lower, upper, reduced = t.lower[j], t.upper[j], t.reduced[j]
        if lower > upper:
            return False
        if t.move[j] == BASIC:
            continue
        if lower == upper:
            t.move[j], t.value[j] = FIXED, lower
        elif lower > -np.inf and (
            upper == np.inf
            or reduced > PIVOT_DUAL_NOISE
            or (t.move[j] != -1 and reduced >= -PIVOT_DUAL_NOISE)
        ):
            t.move[j], t.value[j] = 1, lower
        elif upper < np.inf:
            t.move[j], t.value[j] = -1, upper
        else:
            t.move[j], t.value[j] = FREE, 0.0
        if (abs(reduced) if t.move[j] == FREE else -reduced * t.move[j]) > PIVOT_DUAL_SLACK:
            return False
    for i in range(len(t.basic)):
        j = t.basic[i]
        t.level[i], t.floor[i], t.ceiling[i] = t.value[j], t.lower[j] - PIVOT_SLACK, t.upper[j] + PIVOT_SLACK
    # Correcting what is left over also removes the rounding errors of earlier scenarios.
    for k in range(len(t.basic)):
        left = row_sum(lp, t, k)
        if not abs(left) < np.inf:
            return False
        if abs(left) > PIVOT_SLACK / 20:
            for i in range(len(t.basic)):
                t.level[i] -= left * t.inverse[k, i]
            t.counts[WORK] += len(t.basic)
    t.counts[WORK] += 10 * len(t.value)
    return True


@inlined
def _iterate(lp: Model, t: Tableau) -> int:
    """Pivot until every basic variable is within its limits. The verdict `OPTIMAL` is still to be checked."""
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
            return OPTIMAL
        leaving = t.basic[row]
        is_above = t.level[row] > t.ceiling[row]
        limit = t.upper[leaving] if is_above else t.lower[leaving]
        in_row = read_row(t, row)
        touched = _price(lp, t, in_row)
        entering = _choose_entering(lp, t, touched, t.level[row] - limit)
        step = 0.0
        if entering >= 0 and (t.move[entering] == FREE or t.reduced[entering] * t.move[entering] > 0):
            step = t.reduced[entering] / t.alpha[entering]
        for place in range(touched):
            j = t.touched[place]
            t.reduced[j] -= step * t.alpha[j]
            t.alpha[j] = 0.0
        if entering < 0:
            return INFEASIBLE if proves_infeasible(lp, t, row, 1.0 if is_above else -1.0) else FAILED
        in_column = read_column(lp, t, entering)
        change = (t.level[row] - limit) / t.column[row]
        for place in range(in_column):
            i = t.column_places[place]
            t.level[i] -= change * t.column[i]
        exchange(t, row, in_row, in_column)
        t.level[row] = t.value[entering] + change
        t.floor[row] = t.lower[entering] - PIVOT_SLACK
        t.ceiling[row] = t.upper[entering] + PIVOT_SLACK
        t.basic[row], t.move[entering], t.reduced[entering] = entering, BASIC, 0.0
        t.value[leaving], t.reduced[leaving] = limit, -step
        t.move[leaving] = FIXED if t.lower[leaving] == t.upper[leaving] else (-1 if is_above else 1)
        t.counts[PIVOTS] += 1
        t.counts[SINCE_INVERSION] += 1
    return FAILED


@compiled
def _price(lp: Model, t: Tableau, in_row: int) -> int:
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
        is_kept = (t.move[j] != BASIC) & (abs(t.alpha[j]) > INVERSE_ZERO)
        t.touched[kept] = j
        t.alpha[j] *= is_kept
        kept += is_kept
    t.counts[WORK] += 10 * count
    return kept


@compiled
def _choose_entering(lp: Model, t: Tableau, touched: int, excess: float) -> int:
    """Harris's ratio test with long steps: boxed variables flip for as long as the excess is not used up."""
    direction, count, flipped = (1.0 if excess > 0 else -1.0), 0, 0
    for place in range(touched):
        j = t.touched[place]
        move = t.move[j]
        pull = abs(t.alpha[j]) if move == FREE else direction * move * t.alpha[j]
        t.candidates[count] = j
        count += pull > PIVOT
    left = abs(excess)
    while flipped < count:
        longest = np.inf
        for place in range(flipped, count):
            j = t.candidates[place]
            room = max(t.reduced[j] * t.move[j], 0.0) + PIVOT_DUAL_NOISE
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
        if not left > PIVOT_SLACK:
            for place in range(flipped):
                _flip(lp, t, t.candidates[place])
            return entering
        if passed == flipped:
            break
        flipped = passed
    return -1


@compiled
def _flip(lp: Model, t: Tableau, j: int) -> None:
    target = t.upper[j] if t.move[j] == 1 else t.lower[j]
    for entry in range(lp.column_start[j], lp.column_start[j + 1]):
        k, factor = lp.column_row[entry], lp.column_value[entry] * (target - t.value[j])
        for i in range(len(t.basic)):
            t.level[i] -= factor * t.inverse[k, i]
    t.move[j], t.value[j] = -t.move[j], target
