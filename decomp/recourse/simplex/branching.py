"""A depth-first search for one scenario's integer optimum. It follows the rules of `recourse.search`."""

import numpy as np

from decomp.core.tolerances import GAP_AMOUNT, GAP_SHARE, INTEGRAL
from decomp.recourse.simplex.batches import load
from decomp.recourse.simplex.jit import compiled, entry_point, inlined
from decomp.recourse.simplex.pivoting import solve
from decomp.recourse.simplex.proofs import feasible_cost
from decomp.recourse.simplex.tableau import (
    FAILED,
    OPTIMAL,
    UNFINISHED,
    WORK,
    Branches,
    Model,
    Numbers,
    Tableau,
)

_MOST_WORK = 1_000_000_000  # nobody hears the clock meanwhile


@entry_point
def search_scenario(
    lp: Model,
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
        open_.lower[0, place] = np.ceil(t.lower[j] - INTEGRAL)
        open_.upper[0, place] = np.floor(t.upper[j] + INTEGRAL)
    open_.bound[0], open_.moved[0] = -np.inf, 0.0
    top, settled, verdict, last_work = 0, np.inf, OPTIMAL, t.counts[WORK] + _MOST_WORK
    while top >= 0:
        cutoff = best - max(tolerance, GAP_AMOUNT / 2, GAP_SHARE / 2 * abs(best)) if best < np.inf else np.inf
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
            if _split(t, open_, top, value, cutoff - value):
                top, settled = top + 1, min(settled, cutoff)  # for what reduced costs have ruled out
                continue
            integral = _rounded(lp, t, open_)
            if integral == np.inf:  # a job for the careful search
                verdict = FAILED
                break
            if integral < best:
                best = integral
                for j in range(len(open_.point)):
                    open_.point[j] = t.value[j]
        top, settled = top - 1, min(settled, value)
    for place in range(top + 1):
        settled = min(settled, open_.bound[place])
    return verdict, best, min(settled, best)


@inlined
def _solve_branch(lp: Model, t: Tableau, open_: Branches, top: int) -> float:
    """Its relaxed bound: inf if it is infeasible, and −inf if that is not known."""
    for place, j in enumerate(open_.columns):
        t.lower[j], t.upper[j] = open_.lower[top, place], open_.upper[top, place]
    value, moved = solve(lp, t), open_.moved[top]
    if moved and abs(value) < np.inf:
        side, place = int(moved > 0), open_.column[top]
        open_.gain[side, place] += max(value - open_.bound[top], 0.0) / abs(moved)
        open_.tries[side, place] += 1
    return value


@compiled
def _split(t: Tableau, open_: Branches, top: int, value: float, room: float) -> bool:
    """Put two branches in this one's place, the cheaper on top. False if the solution is integral."""
    gain, tries = 0.0, 0.0
    for place in range(len(open_.columns)):
        gain += open_.gain[0, place] + open_.gain[1, place]
        tries += open_.tries[0, place] + open_.tries[1, place]
    usual = gain / max(tries, 1.0) + GAP_AMOUNT
    chosen, score, at, rises = -1, -1.0, 0.0, False
    for place, j in enumerate(open_.columns):
        lower, upper = open_.lower[top, place], open_.upper[top, place]
        level = t.value[j]
        fraction = level - np.floor(level)
        if min(fraction, 1 - fraction) > INTEGRAL:
            down = fraction * (open_.gain[0, place] + usual) / (open_.tries[0, place] + 1)
            up = (1 - fraction) * (open_.gain[1, place] + usual) / (open_.tries[1, place] + 1)
            if down * up > score:
                chosen, score, at, rises = place, down * up, level, up <= down
        elif abs(t.price[j]) > room and level == (lower if t.price[j] > 0 else upper):
            lower = upper = level  # its first step costs more than any solution below the cutoff can afford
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
def _rounded(lp: Model, t: Tableau, open_: Branches) -> float:
    """Round a solution that is integral within tolerance. Returns its value, or inf if that breaks a row."""
    for j in open_.columns:
        t.value[j] = np.floor(t.value[j] + 0.5)
    return feasible_cost(lp, t)
