"""A depth-first search for one scenario's integer optimum. It follows the rules of `recourse.search`."""

import numpy as np

from decomp.recourse.simplex.batches import load
from decomp.recourse.simplex.jit import compiled, entry_point, inlined
from decomp.recourse.simplex.pivoting import solve
from decomp.recourse.simplex.proofs import row_sum
from decomp.recourse.simplex.tableau import (
    BASIC,
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    UNFINISHED,
    WORK,
    Branches,
    Numbers,
    Scaled,
    Tableau,
)

_WHOLE = 1e-9
_MOST_WORK = 1_000_000_000  # nobody hears the clock meanwhile


@entry_point
def search_scenario(
    lp: Scaled,
    t: Tableau,
    numbers: Numbers,
    open_: Branches,
    scenario: int,
    best: float,
    tolerance: float,
    most_nodes: int,
) -> tuple[int, float, float]:
    """The verdict, the best value and a bound. A solution that beats `best` is left in `open_.point`."""
    load(lp, t, numbers, scenario)
    for place, j in enumerate(open_.columns):
        open_.lower[0, place] = np.ceil(t.lower[j] * lp.grow[j] - 1e-7)
        open_.upper[0, place] = np.floor(t.upper[j] * lp.grow[j] + 1e-7)
    open_.bound[0], open_.moved[0] = -np.inf, 0.0
    top, settled, verdict, last_work = 0, np.inf, OPTIMAL, t.counts[WORK] + _MOST_WORK
    while top >= 0:
        cutoff = best - max(tolerance, 1e-11 * abs(best)) if best < np.inf else np.inf
        value = open_.bound[top]
        if value < cutoff:
            if not most_nodes or t.counts[WORK] > last_work or top + 1 == len(open_.bound):
                verdict = UNFINISHED
                break
            most_nodes -= 1
            value = _solve_branch(lp, t, open_, top)
        if value == -np.inf:
            verdict = FAILED
            break
        if value < cutoff:
            if _split(lp, t, open_, top, value, best - value):
                top += 1
                continue
            whole = _rounded(lp, t, open_)
            if whole == np.inf:  # a job for HiGHS, with stricter tolerances
                verdict = FAILED
                break
            if whole < best:
                best = whole
                for j in range(len(open_.point)):
                    open_.point[j] = t.value[j] * lp.grow[j]
        top, settled = top - 1, min(settled, value)
    for place in range(top + 1):
        settled = min(settled, open_.bound[place])
    return verdict, best, min(settled, best)


@inlined
def _solve_branch(lp: Scaled, t: Tableau, open_: Branches, top: int) -> float:
    """Its relaxed value: inf if it is infeasible, and −inf if that is not known."""
    for place, j in enumerate(open_.columns):
        t.lower[j], t.upper[j] = (
            open_.lower[top, place] * lp.shrink[j],
            open_.upper[top, place] * lp.shrink[j],
        )
    verdict = solve(lp, t)
    if verdict != OPTIMAL:
        return np.inf if verdict == INFEASIBLE else -np.inf
    value, moved = _value(lp, t), open_.moved[top]
    if moved:
        side, place = int(moved > 0), open_.column[top]
        open_.gain[side, place] += max(value - open_.bound[top], 0.0) / abs(moved)
        open_.tries[side, place] += 1
    return value


@compiled
def _value(lp: Scaled, t: Tableau) -> float:
    total = 0.0
    for j in range(len(t.value)):
        total += lp.cost[j] * t.value[j]
    return total


@compiled
def _split(lp: Scaled, t: Tableau, open_: Branches, top: int, value: float, room: float) -> bool:
    """Put two branches in this one's place, the cheaper on top. False if the solution is whole."""
    gain, tries = 0.0, 0.0
    for place in range(len(open_.columns)):
        gain += open_.gain[0, place] + open_.gain[1, place]
        tries += open_.tries[0, place] + open_.tries[1, place]
    usual = gain / max(tries, 1.0) + 1e-9
    chosen, score, at, rises = -1, -1.0, 0.0, False
    for place, j in enumerate(open_.columns):
        lower, upper = open_.lower[top, place], open_.upper[top, place]
        level = min(max(t.value[j] * lp.grow[j], lower), upper)
        fraction = level - np.floor(level)
        if min(fraction, 1 - fraction) > _WHOLE:
            down = fraction * (open_.gain[0, place] + usual) / (open_.tries[0, place] + 1)
            up = (1 - fraction) * (open_.gain[1, place] + usual) / (open_.tries[1, place] + 1)
            if down * up > score:
                chosen, score, at, rises = place, down * up, level, up <= down
        elif t.move[j] != BASIC and abs(t.reduced[j] * lp.shrink[j]) > room + 1e-6:
            lower = upper = level  # its first step costs more than any better solution can afford
        open_.lower[top, place] = open_.lower[top + 1, place] = lower
        open_.upper[top, place] = open_.upper[top + 1, place] = upper
    if chosen < 0:
        return False
    raised, lowered = (top + 1, top) if rises else (top, top + 1)
    open_.lower[raised, chosen], open_.upper[lowered, chosen] = np.ceil(at), np.floor(at)
    open_.moved[raised], open_.moved[lowered] = np.ceil(at) - at, np.floor(at) - at
    open_.column[top] = open_.column[top + 1] = chosen
    open_.bound[top] = open_.bound[top + 1] = value
    return True


@compiled
def _rounded(lp: Scaled, t: Tableau, open_: Branches) -> float:
    """Round a solution that is whole within tolerance. Returns its value, or inf if that breaks a row."""
    columns = len(t.value) - len(t.basic)
    for j in open_.columns:
        t.value[j] = np.floor(t.value[j] * lp.grow[j] + 0.5) * lp.shrink[j]
    for row in range(len(t.basic)):
        if abs(row_sum(lp, t, row)) > 2 * lp.slack[columns + row]:
            return np.inf
    return _value(lp, t)
