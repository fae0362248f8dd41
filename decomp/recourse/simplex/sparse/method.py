"""One solve: dual pivots on perturbed costs, primal ones back to the true costs, and the proof."""

import numpy as np

from decomp.core.tolerances import NO_LIMIT, PIVOT_DUAL_NOISE
from decomp.recourse.simplex.jit import compiled, inlined
from decomp.recourse.simplex.proofs import checked_bound, least_price, price_columns
from decomp.recourse.simplex.sparse.dual import dual_pivots
from decomp.recourse.simplex.sparse.elimination import factor
from decomp.recourse.simplex.sparse.machine import signed
from decomp.recourse.simplex.sparse.pivots import note_miss, solve_column, solve_row
from decomp.recourse.simplex.sparse.primal import primal_pivots
from decomp.recourse.simplex.sparse.state import State
from decomp.recourse.simplex.sparse.vectors import add
from decomp.recourse.simplex.tableau import BASIC, FAILED, FIXED, FREE, INFEASIBLE, OPTIMAL, UNFINISHED

_ATTEMPTS = 5


@inlined
def solve(s: State) -> float:
    """Solve within the state's limits, from its basis, or go on if it `is_paused`.

    Returns a proven bound, which the values meet: inf if there are none, and −inf if nothing is proven.
    """
    if not s.is_paused:
        s.attempt, s.is_placed, s.last_pivot = 0, 0, s.pivots + 1000 + 5 * s.rows
    s.is_paused, bound = 0, -np.inf
    while bound == -np.inf and s.attempt < _ATTEMPTS and s.pivots < s.last_pivot and not s.is_paused:
        verdict = _advance(s)
        if verdict == INFEASIBLE:
            if _widen_rows(s):
                verdict, s.is_placed, s.last_pivot = UNFINISHED, 0, s.last_pivot - 5
            elif _proves_infeasible(s):
                bound = np.inf
        elif verdict == OPTIMAL:
            _find_prices(s)
            bound = checked_bound(s, s)
            s.factors.work += s.row_start[s.rows] + 2 * (s.columns + s.rows)
            if bound == -np.inf and s.is_dual:
                verdict, s.is_dual = UNFINISHED, 0
                for j in range(s.columns + s.rows):
                    s.reduced[j] = s.price[j]
        if verdict == UNFINISHED:
            s.is_paused = s.factors.work > s.last_work
        elif bound == -np.inf:
            s.attempt, s.is_placed, s.is_factored, s.is_priced = s.attempt + 1, 0, 0, 0
    s.solves += bound > -np.inf
    return bound


@inlined
def _advance(s: State) -> int:
    """Pivot for as long as the factors last. Later attempts refine each solve with them, and perturb less."""
    if not s.is_factored:
        is_same = factor(s)
        if not (is_same and s.is_factored):
            return FAILED
    if not s.is_placed:
        _find_prices(s)
        if not _place_nonbasic(s):
            return FAILED
    for _ in range(2 if s.attempt else 1):
        _correct_basics(s)
    if not s.is_placed:
        s.is_placed = s.is_dual = 1
        if s.missing:
            _perturb(s, 1 / (1 + s.attempt))
    before = s.factors.work
    verdict = dual_pivots(s) if s.is_dual else primal_pivots(s)
    s.pivot_work += s.factors.work - before
    return verdict


@compiled
def _widen_rows(s: State) -> bool:
    """Let the ray's rows take up what they miss by, if their spare tolerance allows. That can only lower a bound."""
    ray, row_at, room = s.inverse_row, s.factors.row_at, 0.0
    for place in range(ray.count):
        room += abs(ray.value[place]) * s.spare[row_at[ray.index[place]]]
    share = s.pull[0] / room
    if not 0 < share <= 1:
        return False
    for place in range(ray.count):
        row = row_at[ray.index[place]]
        limits = s.lower if ray.value[place] > 0 else s.upper
        limits[s.columns + row] -= np.sign(ray.value[place]) * share * s.spare[row]
        s.spare[row] *= 1 - share
    return True


@compiled
def _find_prices(s: State) -> None:
    """The duals of the basis, and the reduced costs, unless they are known."""
    if s.is_priced:
        return
    f, found, columns = s.factors, s.inverse_row, s.columns
    for row in range(s.rows):
        s.price[columns + row] = 0.0
    for again in range(2 if s.attempt else 1):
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
        has_lower, has_upper = lower > -np.inf, upper < np.inf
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
        entry, end = signed(s.row_start[row]), signed(s.row_start[row + 1])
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
