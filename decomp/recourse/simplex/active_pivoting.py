"""The compiled steps of the dual simplex method on an `ActiveSet`."""

import numpy as np

from decomp.core.tolerances import (
    INVERSE_ZERO,
    NEGLIGIBLE,
    PIVOT_DUAL_NOISE,
    PIVOT_DUAL_SLACK,
    REDUCED_COST,
    ROUNDING,
    SMALL_DUAL,
    SOLVER,
    TIGHT,
)
from decomp.recourse.simplex.active_set import ActiveSet
from decomp.recourse.simplex.jit import compiled, entry_point
from scenarios.base import Floats

_FAR = 1e7  # stands in for a missing bound. A proof uses the true ones
_ROUNDS = 4
_OPTIMAL, _CUT_OFF, _FAILED = -1, -2, -3  # or else the constraint that cannot be met


@entry_point
def solve_node(t: ActiveSet, cutoff: float) -> float:
    """A proven bound: inf if no point is feasible, and −inf if nothing is proven.

    If it is below `cutoff`, the columns' levels are an optimum.
    """
    count = len(t.cost)
    for _ in range(_ROUNDS):
        _place(t)
        verdict = _iterate(t, cutoff + SOLVER * (1 + abs(cutoff)))
        if verdict == _FAILED:
            break
        if verdict >= 0:
            return np.inf if _proves_infeasible(t, verdict) else -np.inf
        _refine_duals(t)
        is_settled = _meet_active_rows(t) < SOLVER
        bound, margin = _dual_bound(t, t.dual, -1, 1.0)
        cost = 0.0
        for j in range(count):
            cost += t.cost[j] * t.level[j]
            is_settled &= abs(t.level[j]) != _FAR
        is_tight = abs(cost - bound) <= TIGHT * (1 + abs(cost)) + 4 * margin and margin < np.inf
        if bound >= cutoff or (verdict == _OPTIMAL and is_settled and is_tight):
            return bound
    return -np.inf


@compiled
def _place(t: ActiveSet) -> None:
    """Put each slot at the limit that its dual asks for, and work out every level from that."""
    count = len(t.cost)
    for s in range(count):
        own, dual = t.held[s], t.dual[s]
        has_lower, has_upper = t.lower[own] > -np.inf, t.upper[own] < np.inf
        if abs(dual) > (PIVOT_DUAL_NOISE if has_lower and has_upper else PIVOT_DUAL_SLACK):
            t.side[s] = 1.0 if dual > 0 else -1.0
        elif not (has_lower and has_upper and t.side[s]):
            t.side[s] = 1.0 if has_lower else (-1.0 if has_upper else 0.0)
        limit = t.lower[own] if t.side[s] > 0 else (t.upper[own] if t.side[s] < 0 else 0.0)
        t.level[own] = limit if abs(limit) < np.inf else -t.side[s] * _FAR
    if _meet_active_rows(t) > _FAR / 1000:
        _meet_active_rows(t)
    for i in range(len(t.level)):
        t.change[i], t.weight[i] = t.level[i] if i < count else 0.0, 1.0
    _change_rows(t)
    for i in range(count, len(t.level)):
        if t.slot[i] < 0:
            t.level[i] = t.change[i]


@compiled
def _meet_active_rows(t: ActiveSet) -> float:
    """Move the free columns so that active rows are at their levels. Returns the largest miss before that."""
    count, largest = len(t.cost), 0.0
    for s in range(count):
        t.alpha[s] = 0.0
        if t.held[s] >= count:
            row, activity = t.rows[t.held[s] - count], 0.0
            for j in range(count):
                activity += row[j] * t.level[j]
            t.alpha[s] = t.level[t.held[s]] - activity
            largest = max(largest, abs(t.alpha[s]))
    for j in range(count):
        if t.slot[j] < 0:
            moves, change = t.inverse[j], 0.0
            for s in range(count):
                change += moves[s] * t.alpha[s]
            t.level[j] += change
    return largest


@compiled
def _change_rows(t: ActiveSet) -> None:
    """Complete `change` with what that of the columns does to the rows."""
    count = len(t.cost)
    by_row = t.change[count:]
    for i in range(len(by_row)):
        by_row[i] = 0.0
    for j in range(count):
        change, column = t.change[j], t.columns[j]
        if abs(change) > INVERSE_ZERO:
            for i in range(len(by_row)):
                by_row[i] += change * column[i]


@compiled
def _iterate(t: ActiveSet, cutoff: float) -> int:
    """Make the most violated constraint active, by Devex weights, until none is or the cost passes `cutoff`."""
    count = len(t.cost)
    for _ in range(200 + 20 * count):
        entering, steepest, cost = -1, 0.0, 0.0
        for i in range(len(t.level)):
            excess = max(t.lower[i] - t.level[i], t.level[i] - t.upper[i])
            if excess > NEGLIGIBLE / 2 and excess * excess > steepest * t.weight[i] and t.slot[i] < 0:
                entering, steepest = i, excess * excess / t.weight[i]
        if entering < 0:
            return _OPTIMAL
        for j in range(count):
            cost += t.cost[j] * t.level[j]
        if cost > cutoff:
            return _CUT_OFF
        side = 1.0 if t.level[entering] < t.lower[entering] else -1.0
        limit = t.lower[entering] if side > 0 else t.upper[entering]
        _read_constraint(t, entering)
        leaving = _choose_leaving(t, side, abs(limit - t.level[entering]))
        if leaving < 0:
            return entering
        _exchange(t, entering, leaving, side, limit)
    return _FAILED


@compiled
def _read_constraint(t: ActiveSet, own: int) -> None:
    """How its level moves with each slot's, into `alpha`."""
    count = len(t.cost)
    for s in range(count):
        t.alpha[s] = 0.0
    for j in range(count):
        entry = t.rows[own - count, j] if own >= count else 1.0 * (j == own)
        if t.slot[j] >= 0:
            t.alpha[t.slot[j]] += entry
        elif entry:
            moves = t.inverse[j]
            for s in range(count):
                t.alpha[s] += entry * moves[s]


@compiled
def _choose_leaving(t: ActiveSet, side: float, excess: float) -> int:
    """Harris's ratio test with long steps: slots flip to their other limit while the excess is not used up."""
    count, flipped = 0, 0
    for s in range(len(t.cost)):
        pull = side * t.side[s] * t.alpha[s] if t.side[s] else abs(t.alpha[s])
        t.order[count] = s
        count += pull > SOLVER / 10 and t.lower[t.held[s]] < t.upper[t.held[s]]
    while flipped < count:
        longest = np.inf
        for s in t.order[flipped:count]:
            longest = min(longest, (max(t.dual[s] * t.side[s], 0.0) + SMALL_DUAL) / abs(t.alpha[s]))
        leaving, largest, passed = -1, 0.0, flipped
        for place in range(flipped, count):
            s = t.order[place]
            size = abs(t.alpha[s])
            if t.dual[s] * t.side[s] <= longest * size:
                t.order[place], t.order[passed] = t.order[passed], s
                passed += 1
                excess -= size * (t.upper[t.held[s]] - t.lower[t.held[s]])
                if size > largest:
                    leaving, largest = s, size
        if not excess > NEGLIGIBLE / 2:
            if flipped:
                _flip(t, flipped)
            return leaving
        if passed == flipped:
            break
        flipped = passed
    return -1


@compiled
def _flip(t: ActiveSet, flipped: int) -> None:
    """Move the first slots of `order` to their other limits."""
    for j in range(len(t.cost)):
        t.change[j] = 0.0
    for s in t.order[:flipped]:
        own = t.held[s]
        _add_move(t, s, t.side[s] * (t.upper[own] - t.lower[own]))
        t.side[s] = -t.side[s]
    _change_rows(t)
    for i in range(len(t.level)):
        t.level[i] += t.change[i]


@compiled
def _add_move(t: ActiveSet, s: int, length: float) -> None:
    for j in range(len(t.cost)):
        if t.slot[j] < 0:
            t.change[j] += length * t.inverse[j, s]
        elif t.slot[j] == s:
            t.change[j] += length


@compiled
def _exchange(t: ActiveSet, entering: int, s: int, side: float, limit: float) -> None:
    count, pivot, leaving = len(t.cost), t.alpha[s], t.held[s]
    for j in range(count):
        t.change[j] = 0.0
    _add_move(t, s, 1.0)
    _change_rows(t)
    step, weight = (limit - t.level[entering]) / pivot, t.weight[entering] / (pivot * pivot)
    for i in range(len(t.level)):
        t.level[i] += step * t.change[i]
        t.weight[i] = max(t.weight[i], t.change[i] * t.change[i] * weight)
    t.level[entering], t.weight[leaving] = limit, max(weight, 1.0)
    if leaving < count:
        for other in range(count):
            t.inverse[leaving, other] = other == s
    dual = t.dual[s] / pivot if t.dual[s] * t.side[s] > 0 else 0.0
    t.slot[leaving], t.slot[entering], t.held[s], t.side[s] = -1, s, entering, side
    for j in range(count):
        moves = t.inverse[j]
        if t.slot[j] < 0 and moves[s]:
            factor = moves[s] / pivot
            for other in range(count):
                moves[other] -= factor * t.alpha[other]
            moves[s] = factor
    for other in range(count):
        t.dual[other] -= dual * t.alpha[other]
    t.dual[s] = dual


@compiled
def _refine_duals(t: ActiveSet) -> None:
    """Remove the rounding errors of earlier pivots: the duals must pay for every column exactly."""
    count = len(t.cost)
    for j in range(count):
        t.reduced[j] = t.cost[j] - (t.dual[t.slot[j]] if t.slot[j] >= 0 else 0.0)
    for s in range(count):
        if t.held[s] >= count:
            row, dual = t.rows[t.held[s] - count], t.dual[s]
            for j in range(count):
                t.reduced[j] -= dual * row[j]
    for j in range(count):
        moves, left = t.inverse[j], t.reduced[j]
        if t.slot[j] >= 0:
            t.dual[t.slot[j]] += left
        else:
            for s in range(count):
                t.dual[s] += left * moves[s]


@compiled
def _proves_infeasible(t: ActiveSet, own: int) -> bool:
    """Whether a constraint, with the active rows that keep it from its limit, is missed beyond all tolerances."""
    side, allowed = 1.0 if t.level[own] < t.lower[own] else -1.0, 1 + abs(t.level[own])
    for s in range(len(t.cost)):
        t.alpha[s] *= -side
        allowed += abs(t.alpha[s]) * (1 + abs(t.level[t.held[s]]))
    return _dual_bound(t, t.alpha, own, 0.0)[0] > SOLVER * allowed


@compiled
def _dual_bound(t: ActiveSet, duals: Floats, violated: int, cost_weight: float) -> tuple[float, float]:
    """`certificates.dual_bound` for the active rows' duals, and a dual of size 1 for a violated one."""
    count, least, margin = len(t.cost), 0.0, 0.0
    for j in range(count):
        t.reduced[j], t.terms[j] = cost_weight * t.cost[j], cost_weight * abs(t.cost[j])
    for s in range(count + (violated >= 0)):
        own = t.held[s] if s < count else violated
        dual = duals[s] if s < count else (1.0 if t.level[own] < t.lower[own] else -1.0)
        limit = t.lower[own] if dual > 0 else t.upper[own]
        if own >= count and abs(dual) > INVERSE_ZERO and abs(limit) < np.inf:
            least, margin, row = (
                least + dual * limit,
                margin + ROUNDING * abs(dual * limit),
                t.rows[own - count],
            )
            for j in range(count):
                t.reduced[j] -= dual * row[j]
                t.terms[j] += abs(dual * row[j])
    for j in range(count):
        doubt, at = ROUNDING * t.terms[j], t.lower[j] if t.reduced[j] > 0 else t.upper[j]
        if abs(t.reduced[j]) <= REDUCED_COST * t.terms[j]:
            doubt, at, t.reduced[j] = doubt + abs(t.reduced[j]), t.level[j], 0.0
        least, margin = least + t.reduced[j] * at, margin + doubt * abs(at)
    return (least - margin if margin < np.inf else -np.inf), margin
