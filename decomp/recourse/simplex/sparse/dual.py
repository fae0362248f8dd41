"""The dual simplex method, with steepest edges and long steps."""

import numpy as np

from decomp.core.tolerances import PIVOT, PIVOT_DUAL_NOISE, PIVOT_SLACK
from decomp.recourse.simplex.jit import compiled
from decomp.recourse.simplex.sparse.pivots import add_column, exchange, read_row, shift_basics, solve_column
from decomp.recourse.simplex.sparse.state import State
from decomp.recourse.simplex.tableau import FAILED, FREE, INFEASIBLE, OPTIMAL, UNFINISHED


@compiled
def dual_pivots(s: State) -> int:
    """Pivot until the basic variables are within their limits, or the factors must be made afresh.

    After `INFEASIBLE`, `inverse_row` is the ray, and `pull[0]` how much its rows are missed by.
    """
    f = s.factors
    while s.is_factored:
        leaving = _choose_leaving(s)
        if leaving < 0:
            return OPTIMAL
        is_above = s.value[leaving] > s.upper[leaving]
        read_row(s, f.slot_of[leaving])
        entering = _choose_entering(
            s, s.value[leaving] - (s.upper[leaving] if is_above else s.lower[leaving])
        )
        if entering < 0:
            for place in range(0 if is_above else s.inverse_row.count):
                s.inverse_row.value[place] *= -1
            return INFEASIBLE
        if s.flips:
            for place in range(s.flips):
                j = s.candidates[place]
                target = s.upper[j] if s.move[j] == 1 else s.lower[j]
                add_column(s, j, target - s.value[j])
                s.move[j], s.value[j] = -s.move[j], target
            solve_column(s)
            shift_basics(s, 1.0)
        if s.move[entering] == FREE or s.reduced[entering] * s.move[entering] < 0:
            s.reduced[entering] = 0.0
        add_column(s, entering, 1.0)
        solve_column(s)
        if not exchange(s, leaving, entering, is_above):
            return FAILED
    return UNFINISHED


@compiled
def _choose_leaving(s: State) -> int:
    missed, merit, is_missed, kept, leaving, best = s.missed, s.merit, s.is_missed, 0, -1, 0.0
    for place in range(s.missing):
        j = missed[place]
        own = merit[j]
        missed[kept], is_missed[j] = j, own > 0
        kept += own > 0
        if own > best:
            leaving, best = j, own
    s.factors.work += s.missing
    s.missing = kept
    return leaving


@compiled
def _choose_entering(s: State, excess: float) -> int:
    """Harris's ratio test with long steps. The first `flips` candidates go to their other limits."""
    row, candidates, pulls, ratios, move = s.row, s.candidates, s.pull, s.ratio, s.move
    direction, left, count = (1.0 if excess > 0 else -1.0), abs(excess), 0
    for place in range(row.count):
        j, entry = row.index[place], row.value[place]
        pull = abs(entry) if move[j] == FREE else direction * move[j] * entry
        candidates[count], pulls[count] = j, pull
        count += pull > PIVOT
    # No step goes beyond a variable that could take up the excess alone.
    longest, kept = np.inf, 0
    for place in range(count):
        j, pull = candidates[place], pulls[place]
        ratio = ratios[place] = max(s.reduced[j] * move[j], 0.0) / pull
        stop = ratio + PIVOT_DUAL_NOISE / pull if pull * (s.upper[j] - s.lower[j]) >= left else np.inf
        longest = min(longest, stop)
    for place in range(count):
        ratio = ratios[place]
        candidates[kept], pulls[kept], ratios[kept] = candidates[place], pulls[place], ratio
        kept += ratio <= longest
    entering, passed, strongest = -1, 0, 0.0
    while passed < kept:
        longest, first, best, largest = np.inf, passed, -1, 0.0
        for place in range(first, kept):
            longest = min(longest, ratios[place] + PIVOT_DUAL_NOISE / pulls[place])
        for place in range(first, kept):
            j, pull, ratio = candidates[place], pulls[place], ratios[place]
            if ratio <= longest:
                candidates[place], pulls[place], ratios[place] = (
                    candidates[passed],
                    pulls[passed],
                    ratios[passed],
                )
                candidates[passed] = j
                passed += 1
                left -= pull * (s.upper[j] - s.lower[j])
                if pull > largest:
                    best, largest = j, pull
        s.factors.work += kept - first
        strongest = max(strongest, largest)
        if largest >= 0.1 * min(strongest, 10.0):  # a shorter step is better than a small pivot
            entering, s.flips = best, first
        if not left > PIVOT_SLACK:
            return entering
        if passed == first:
            break
    pulls[0] = left
    return -1
