"""Bounds that the rows imply, and the smaller big M that they allow."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.linear import LinearProgram
from decomp.core.tolerances import BIG_M, BOX_ROOM, NO_LIMIT, ROUNDING
from scenarios.base import Floats, Ints

_ROUNDS = 8


def implied_bounds(lp: LinearProgram, cutoff: float = np.inf) -> LinearProgram:
    """With bounds that hold for every feasible point that costs at most `cutoff`. Integrality is not used."""
    row, column, value, limit = _as_upper_limits(lp, cutoff)
    lower, upper = lp.lower.copy(), lp.upper.copy()
    for _ in range(_ROUNDS):
        least = value * np.where(value > 0, lower[column], upper[column])
        rest, terms = _sum_of_others(row, least, len(limit))
        implied = (limit[row] - rest + ROUNDING * (terms + np.abs(limit[row]))) / value
        before = lower.copy(), upper.copy()
        np.minimum.at(upper, column[value > 0], implied[value > 0])
        np.maximum.at(lower, column[value < 0], implied[value < 0])
        if (lower > upper).any():
            return replace(lp, lower=before[0], upper=before[1])
        if np.array_equal(before, (lower, upper)):
            break
    return replace(lp, lower=lower, upper=upper)


def with_smaller_big_m(lp: LinearProgram, cutoff: float = np.inf) -> LinearProgram:
    """The same integer solutions up to `cutoff`. A binary that switches a row off does so by no more than it must."""
    assert lp.integer is not None
    matrix = sparse.csr_array(lp.matrix, copy=True)
    row, column = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices
    is_binary = lp.integer & (lp.lower == 0) & (lp.upper == 1)
    is_upper, is_lower = lp.row_upper < NO_LIMIT, lp.row_lower > -NO_LIMIT
    big = np.flatnonzero(is_binary[column] & (np.abs(matrix.data) > BIG_M) & (is_upper != is_lower)[row])
    if not len(big):
        return lp
    big = big[np.unique(row[big], return_index=True)[1]]  # one in each row
    implied, sign = implied_bounds(lp, cutoff), np.where(is_upper, 1.0, -1.0)
    lower, upper = (
        np.where(lp.integer, own, clip(own, bound + side * BOX_ROOM * (1 + np.abs(bound))))
        for own, bound, side, clip in (
            (lp.lower, implied.lower, -1, np.maximum),
            (lp.upper, implied.upper, 1, np.minimum),
        )
    )
    value, limit = matrix.data * sign[row], np.where(is_upper, lp.row_upper, -lp.row_lower)
    others = value.copy()
    others[big] = 0.0
    most = others * np.where(others > 0, upper[column], np.where(others < 0, lower[column], 0.0))
    rest = np.bincount(row, most + ROUNDING * np.abs(most), len(limit))[row[big]]
    own, slack = value[big], limit[row[big]] - rest
    # The row is off at 1 where the coefficient is negative, and else at 0.
    shrinks = np.where(own < 0, (own < slack) & (slack < 0), (slack > 0) & (own > slack))
    big, own, slack, rest = big[shrinks], own[shrinks], slack[shrinks], rest[shrinks]
    rows = row[big]
    matrix.data[big] = sign[rows] * np.where(own < 0, slack, (own - limit[rows]) + rest)
    limit[rows] = np.where(own < 0, limit[rows], rest)
    used = np.isin(np.arange(len(lower)), column[np.isin(row, rows)])
    return replace(
        lp,
        matrix=matrix,
        lower=np.where(used, lower, lp.lower),
        upper=np.where(used, upper, lp.upper),
        row_lower=np.where(is_upper, lp.row_lower, -limit),
        row_upper=np.where(is_upper, limit, lp.row_upper),
    )


def _as_upper_limits(lp: LinearProgram, cutoff: float) -> tuple[Ints, Ints, Floats, Floats]:
    """The entries and limits of the rows, and of the objective, each written as `≤`."""
    rows = sparse.vstack([lp.matrix, -lp.matrix, sparse.csr_array(lp.cost[None])], format="coo")
    limit = np.concatenate([lp.row_upper, -lp.row_lower, [cutoff - lp.offset]])
    kept = (rows.data != 0) & (np.abs(limit[rows.row]) < NO_LIMIT)
    return rows.row[kept], rows.col[kept], rows.data[kept], limit


def _sum_of_others(row: Ints, terms: Floats, rows: int) -> tuple[Floats, Floats]:
    """For each entry, the sum of the other terms in its row, which may be −inf, and the size of that row's terms."""
    is_endless = ~(np.abs(terms) < NO_LIMIT)
    finite = np.where(is_endless, 0.0, terms)
    rest = np.bincount(row, finite, rows)[row] - finite
    has_other_endless = np.bincount(row, is_endless, rows)[row] > is_endless
    return np.where(has_other_endless, -np.inf, rest), np.bincount(row, np.abs(finite), rows)[row]
