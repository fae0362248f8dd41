"""The small program that is left of a scenario, once only solutions near its relaxed optimum matter."""

from typing import Any, NamedTuple

import numpy as np

from decomp.core.linear import integral_bounds
from decomp.core.tolerances import BOX_ROOM, FEASIBLE, LENIENT, NEGLIGIBLE, NO_LIMIT, ROUNDING
from decomp.recourse.simplex.tableau import SINCE_INVERSION, STALE, Branches, Model, Numbers, Tableau
from scenarios.base import Flags, Floats, Ints

_ROUNDS = 3


class Reduced(NamedTuple):
    """It has the `columns` that are still free. The others have their values in `point`, and cost `offset`."""

    lp: Model
    tableau: Tableau
    numbers: Numbers
    branches: Branches
    columns: Ints
    point: Floats
    offset: float
    margin: float


class Root:
    """A scenario's relaxation, as a search of one node has left it, with the proven `bound`."""

    def __init__(self, lp: Model, t: Tableau, integer: Flags, bound: float) -> None:
        self._lp, self._integer, self.bound = lp, integer, bound
        self._lower, self._upper = t.lower.copy(), t.upper.copy()
        self._price, self._move = t.price.copy(), t.move.copy()
        self._row = np.repeat(np.arange(len(t.basic)), np.diff(lp.row_start))
        self._column = lp.row_column.astype(np.intp)

    def reduced(self, cutoff: float) -> Reduced | None:
        """It holds every solution that costs at most `cutoff`. None if its bounds cross or no row is left."""
        lp, count, (lower, upper) = self._lp, len(self._integer), self._bounds(cutoff)
        if (lower > upper).any():
            return None
        # The other variables keep their own bounds, so that a solution is judged as in the full program.
        is_integer = np.append(self._integer, np.zeros(len(lower) - count, dtype=bool))
        lower, upper = np.where(is_integer, lower, self._lower), np.where(is_integer, upper, self._upper)
        is_kept = lower < upper
        point = np.where(is_kept, 0.0, lower)
        is_kept[count:], point[count:] = False, 0.0
        is_kept[count:] = np.bincount(self._row, is_kept[self._column]) > 0
        used = np.bincount(self._row, lp.row_value * point[self._column])
        lower[count:] -= used
        upper[count:] -= used
        columns, rows = np.flatnonzero(is_kept[:count]), count + np.flatnonzero(is_kept[count:])
        if not len(rows):
            return None
        t = Tableau.empty(len(rows), len(columns))
        t.move[:], t.counts[SINCE_INVERSION] = self._move[is_kept], STALE
        limits = tuple(own[part][None] for part in (columns, rows) for own in (lower, upper))
        numbers = Numbers(limits, lp.cost[columns][None], np.zeros((1, 0)))
        costs, branches = lp.cost * point, Branches.of(self._integer[columns])
        small, margin = self._model(is_kept, columns), ROUNDING * float(np.abs(costs).sum())
        return Reduced(small, t, numbers, branches, columns, point[:count], float(costs.sum()), margin)

    def _bounds(self, cutoff: float) -> tuple[Floats, Floats]:
        """Of columns and rows: from what each step off a bound costs, and then from the rows."""
        row, column, value, price = self._row, self._column, self._lp.row_value, self._price
        integer = np.flatnonzero(self._integer)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reach = (cutoff - self.bound) * (1 + BOX_ROOM) / np.abs(price)
            lower = np.where(price < 0, np.fmax(self._lower, self._upper - reach), self._lower)
            upper = np.where(price > 0, np.fmin(self._upper, self._lower + reach), self._upper)
            rises, falls, free = value > 0, value < 0, len(integer)
            for _ in range(_ROUNDS):
                lower[integer], upper[integer] = integral_bounds(lower[integer], upper[integer])
                # Each row sums to 0. What its other terms leave at their least and their most limits a term.
                ends = value * lower[column], value * upper[column]
                least, most = np.fmin(*ends), np.fmax(*ends)
                above, below = _left_by_others(row, least) / value, -_left_by_others(row, -most) / value
                np.minimum.at(upper, column, np.where(rises, above, np.where(falls, below, np.inf)))
                np.maximum.at(lower, column, np.where(rises, below, np.where(falls, above, -np.inf)))
                lower[integer], upper[integer] = integral_bounds(lower[integer], upper[integer])
                if (left := int((lower[integer] < upper[integer]).sum())) > 0.9 * free:
                    break
                free = left
        return lower, upper

    def _model(self, is_kept: Flags, columns: Ints) -> Model:
        lp, count = self._lp, len(self._integer)
        number, row_number = np.cumsum(is_kept) - 1, np.cumsum(is_kept[count:]) - 1
        by_row = is_kept[self._column]
        by_column = np.repeat(is_kept, np.diff(lp.column_start))
        none = lp.random_by_row[:0]
        return lp._replace(
            rows=int(is_kept[count:].sum()),
            columns=len(columns),
            row_start=_starts(np.bincount(row_number[self._row[by_row]])),
            row_column=number[self._column[by_row]].astype(np.uint32),
            row_value=lp.row_value[by_row],
            column_start=_starts(np.diff(lp.column_start)[is_kept]),
            column_row=row_number[lp.column_row[by_column]].astype(np.uint32),
            column_value=lp.column_value[by_column],
            sparsest_first=number[lp.sparsest_first[is_kept[lp.sparsest_first]]].astype(np.uint32),
            cost=lp.cost[is_kept],
            term_share=lp.term_share[columns],
            liking=lp.liking[is_kept],
            random_by_row=none,
            random_by_column=none,
        )


def _left_by_others(row: Ints, least: Floats) -> Floats:
    """The most that each term can be, with room for its row's tolerance, if no term is below `least`."""
    is_endless = ~(np.abs(least) < NO_LIMIT)
    finite = np.where(is_endless, 0.0, least)
    slack = LENIENT * (FEASIBLE * np.bincount(row, np.abs(finite)) + NEGLIGIBLE) - np.bincount(row, finite)
    return np.where(np.bincount(row, is_endless)[row] > is_endless, np.inf, slack[row] + finite)


def _starts(lengths: Ints) -> Any:
    return np.append(0, np.cumsum(lengths)).astype(np.uint32)
