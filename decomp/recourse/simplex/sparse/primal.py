"""The primal simplex method. It takes a feasible basis from shifted or perturbed costs to the true ones."""

import numpy as np

from decomp.core.tolerances import PIVOT, PIVOT_DUAL_NOISE, PIVOT_SLACK
from decomp.recourse.simplex.jit import compiled
from decomp.recourse.simplex.sparse.pivots import add_column, exchange, read_row, shift_basics, solve_column
from decomp.recourse.simplex.sparse.state import State
from decomp.recourse.simplex.tableau import BASIC, FAILED, FREE, OPTIMAL, UNFINISHED


@compiled
def _most_gainful(s: State) -> int:
    """The nonbasic variable whose reduced cost is furthest on the wrong side, or −1."""
    entering, best, move, reduced = -1, 0.0, s.move, s.reduced
    for j in range(s.columns + s.rows):
        gain = abs(reduced[j]) if move[j] == FREE else -reduced[j] * move[j]
        if (gain > best) & (move[j] != BASIC):
            entering, best = j, gain
    s.factors.work += (s.columns + s.rows) >> 1
    return entering


@compiled
def primal_pivots(s: State) -> int:
    """Pivot until no reduced cost promises a gain, or the factors must be made afresh."""
    f, column, least = s.factors, s.column, 0.0
    while s.is_factored:
        entering = _most_gainful(s)
        if entering < 0 or abs(s.reduced[entering]) <= least:
            return OPTIMAL
        direction, least = (1.0 if s.reduced[entering] < 0 else -1.0), PIVOT_DUAL_NOISE
        add_column(s, entering, 1.0)
        solve_column(s)
        longest = span = s.upper[entering] - s.lower[entering]
        for place in range(column.count):
            j, fall = f.basic[column.index[place]], direction * column.value[place]
            room = max(s.value[j] - s.lower[j] if fall > 0 else s.upper[j] - s.value[j], 0.0)
            s.ratio[place] = room / abs(fall)
            if abs(fall) > PIVOT / 100:
                longest = min(longest, (room + PIVOT_SLACK / 2) / abs(fall))
        if not longest < np.inf:
            return FAILED
        if longest == span:
            shift_basics(s, direction * span)
            s.value[entering] = s.upper[entering] if direction > 0 else s.lower[entering]
            s.move[entering] = -s.move[entering]
            continue
        slot, steepest = -1, 0.0
        for place in range(column.count):
            if s.ratio[place] <= longest and abs(column.value[place]) > abs(steepest):
                slot, steepest = column.index[place], column.value[place]
        if slot < 0:
            return FAILED
        read_row(s, slot)
        if not exchange(s, f.basic[slot], entering, direction * steepest < 0):
            return FAILED
    return UNFINISHED
