"""One solve: dual pivots on perturbed costs, primal ones back to the true costs, and the proof."""

import numpy as np

from decomp.core.tolerances import NO_LIMIT, PIVOT_DUAL_NOISE
from decomp.recourse.simplex.jit import compiled, inlined
from decomp.recourse.simplex.proofs import checked_bound, least_price, price_columns
from decomp.recourse.simplex.sparse.dual import dual_pivots
from decomp.recourse.simplex.sparse.elimination import factor
from decomp.recourse.simplex.sparse.pivots import note_miss, solve_column, solve_row
from decomp.recourse.simplex.sparse.primal import primal_pivots
from decomp.recourse.simplex.sparse.state import State
from decomp.recourse.simplex.sparse.vectors import add
from decomp.recourse.simplex.tableau import BASIC, FIXED, FREE, INFEASIBLE, OPTIMAL, UNFINISHED

_ATTEMPTS = 5


@compiled
def solve(s: State) -> float:
    """Solve within the state's limits, from its basis.

    Returns a proven bound, which the values meet: inf if there are none, and −inf if nothing is proven.
    """
    last_pivot = s.pivots + 1000 + 5 * s.rows
    for attempt in range(_ATTEMPTS):
        bound = _attempt(s, attempt, last_pivot)
        if bound > -np.inf:
            s.solves += 1
            return bound
        s.is_factored = s.is_priced = 0
    return -np.inf


@inlined
def _attempt(s: State, attempt: int, last_pivot: int) -> float:
    """Later attempts refine each solve with the factors, and perturb less."""
    f, is_placed, is_dual, rounds = s.factors, False, True, min(attempt + 1, 2)
    while s.pivots < last_pivot:
        if not s.is_factored:
            is_same = factor(s)
            if not (is_same and s.is_factored):
                break
        if not is_placed:
            _find_prices(s, rounds)
            if not _place_nonbasic(s):
                break
        for _ in range(rounds):
            _correct_basics(s)
        if s.missing and not is_placed:
            _perturb(s, 1 / (1 + attempt))
        is_placed, before = True, f.work
        verdict = dual_pivots(s) if is_dual else primal_pivots(s)
        s.pivot_work += f.work - before
        if verdict == INFEASIBLE and _proves_infeasible(s):
            return np.inf
        if verdict == OPTIMAL:
            _find_prices(s, rounds)
            bound = checked_bound(s, s)
            f.work += s.row_start[s.rows] + 2 * (s.columns + s.rows)
            if bound > -np.inf or not is_dual:
                return bound
            is_dual = False
            for j in range(s.columns + s.rows):
                s.reduced[j] = s.price[j]
        elif verdict != UNFINISHED:
            break
    return -np.inf


@compiled
def _find_prices(s: State, rounds: int) -> None:
    """The duals of the basis, and the reduced costs, unless they are known."""
    if s.is_priced:
        return
    f, found, columns = s.factors, s.inverse_row, s.columns
    for row in range(s.rows):
        s.price[columns + row] = 0.0
    for again in range(rounds):
        for slot in range(f.slots):
            j = f.basic[slot]
            left = (s.price[j] if again else s.cost[j]) * f.scale[slot]
            if left != 0:
                add(f, slot, left)
        solve_row(s)
        for place in range(found.count):
            j = columns + f.row_at[found.index[place]]
            dual = s.price[j] + found.value[place]
            s.price[j] = dual if abs(dual) > PIVOT_DUAL_NOISE and s.move[j] != BASIC else 0.0
        price_columns(s, s, 1.0)
        f.work += s.row_start[s.rows] + 2 * columns
    s.is_priced, s.pricings = 1, s.pricings + 1


@compiled
def _place_nonbasic(s: State) -> bool:
    """Put each nonbasic variable at the limit that its price asks for, if it has that. False if limits cross."""
    is_sound, move, value = True, s.move, s.value
    lowers, uppers, prices = s.lower, s.upper, s.price
    for j in range(s.columns + s.rows):
        lower, upper, price, old = lowers[j], uppers[j], prices[j], move[j]
        is_sound &= (lower <= upper) & (lower < NO_LIMIT) & (upper > -NO_LIMIT)
        has_lower, has_upper = lower > -NO_LIMIT, upper < NO_LIMIT
        rises = has_lower & ((not has_upper) | (price > 0) | ((old != -1) & (price == 0)))
        new = 1 if rises else (-1 if has_upper else FREE)
        at = lower if rises else (upper if has_upper else 0.0)
        new = FIXED if lower == upper else new
        move[j], value[j] = (BASIC if old == BASIC else new), (0.0 if old == BASIC else at)
    s.factors.work += 2 * (s.columns + s.rows)
    return is_sound


@compiled
def _perturb(s: State, size: float) -> None:
    """Make each reduced cost a little more than feasible, so that few tie in a ratio test."""
    reduced, move, price, cost, jitter = s.reduced, s.move, s.price, s.cost, s.jitter
    for j in range(s.columns + s.rows):
        side = move[j] if move[j] < FREE else 0
        reduced[j] = side * (max(side * price[j], 0.0) + size * jitter[j] * (1 + abs(cost[j])))


@compiled
def _correct_basics(s: State) -> None:
    """Move the basic variables by what the rows are missed by, and list those that are beyond their limits."""
    f, value = s.factors, s.value
    for row in range(s.rows):
        total = 0.0
        entry, end = s.row_start[row] + 0, s.row_start[row + 1] + 0
        while entry < end:
            total += s.row_value[entry] * value[s.row_column[entry]]
            entry += 1
        add(f, f.slot_of_row[row], total)
    solve_column(s)
    for place in range(s.column.count):
        value[f.basic[s.column.index[place]]] -= s.column.value[place]
    for place in range(s.missing):
        s.is_missed[s.missed[place]] = 0
    s.missing = 0
    for slot in range(f.slots):
        if f.is_live[slot]:
            note_miss(s, f.basic[slot])
    f.work += s.row_start[s.rows] + 6 * s.rows


@compiled
def _proves_infeasible(s: State) -> bool:
    s.is_priced, ray = 0, s.inverse_row
    for row in range(s.rows):
        s.price[s.columns + row] = 0.0
    for place in range(ray.count):
        if abs(ray.value[place]) > PIVOT_DUAL_NOISE:
            s.price[s.columns + s.factors.row_at[ray.index[place]]] = ray.value[place]
    price_columns(s, s, 0.0)
    return least_price(s, s)[0] > 0
