"""The arrays that the compiled code works on.

Its program is `M v = 0` with `lower ≤ v ≤ upper`, where v holds the columns and then the rows' activities.
"""

from typing import Any, NamedTuple

import numpy as np

from decomp.core.certificates import tolerated_sizes
from decomp.core.tolerances import FEASIBLE
from decomp.recourse.template import Batch
from scenarios.base import Flags, Floats, Ints

# A variable's `move` is 1 at its lower limit, −1 at its upper one, or one of these.
FIXED, FREE, BASIC, UNKNOWN = 0, 2, 3, 4
OPTIMAL, INFEASIBLE, UNFINISHED, FAILED = range(4)
# The places in `counts`. A unit of work is about half a nanosecond.
PIVOTS, SINCE_INVERSION, WORK, INVERSION_WORK, SOLVES, PRICED_AT = range(6)
STALE = 5000  # after so many pivots the inverse is made afresh

_DEEPEST = 400


class Model(NamedTuple):
    """The matrix `[A, −I]` by rows and by columns, with the costs.

    `term_share` is the share of a column's terms by which their rows may be missed. `liking` breaks ties between
    entering variables. The last two fields tell where each random coefficient is.
    """

    rows: int
    columns: int
    row_start: Any
    row_column: Any
    row_value: Floats
    column_start: Any
    column_row: Any
    column_value: Floats
    sparsest_first: Any
    cost: Floats
    term_share: Floats
    liking: Floats
    random_by_row: Any
    random_by_column: Any

    @staticmethod
    def of(batch: Batch) -> "Model":
        matrix = batch.template.matrix
        (rows, columns), slacks = matrix.shape, np.arange(matrix.shape[0])
        row, column = np.append(matrix.row, slacks), np.append(matrix.column, columns + slacks)
        values = np.append(matrix.value.at(batch.data[:1])[0], -np.ones(rows))
        by_row, by_column = np.lexsort((column, row)), np.lexsort((row, column))
        lengths, random = (
            np.bincount(column, minlength=rows + columns),
            np.flatnonzero(matrix.value.is_random),
        )
        return Model(
            *(int(rows), int(columns)),
            *(_starts(np.bincount(row, minlength=rows)), _indices(column[by_row]), values[by_row]),
            *(_starts(lengths), _indices(row[by_column]), values[by_column]),
            _indices(np.argsort(lengths[:columns], kind="stable")),
            np.zeros(rows + columns),
            FEASIBLE * tolerated_sizes(np.ones(columns), batch.integer),
            1 / np.sqrt(np.maximum(lengths, 1)),
            *(_indices(np.argsort(by_row)[random]), _indices(np.argsort(by_column)[random])),
        )


class Numbers(NamedTuple):
    """A batch's numbers. Those that all its scenarios share are given as one row."""

    limits: tuple[Floats, ...]
    cost: Floats
    entries: Floats

    @staticmethod
    def of(batch: Batch) -> "Numbers":
        arrays = (batch.lower, batch.upper, batch.row_lower, batch.row_upper, batch.cost)
        *limits, cost = (np.require(own if own.strides[0] else own[:1], float, ["C", "W"]) for own in arrays)
        return Numbers(tuple(limits), cost, np.array(batch.entries, dtype=float, order="C"))


class Tableau(NamedTuple):
    """A basis, with room to work. `inverse[k]` is column k of its inverse.

    `level`, `floor`, `ceiling` and `weight` belong to the basic variables, in the order of `basic`.
    `price` holds the reduced costs and row duals that a proof uses, and `doubt` how far each may be off.
    """

    inverse: Floats
    move: Any
    counts: Ints
    # One number a variable.
    value: Floats
    lower: Floats
    upper: Floats
    reduced: Floats
    alpha: Floats
    price: Floats
    doubt: Floats
    # One number a row.
    level: Floats
    floor: Floats
    ceiling: Floats
    weight: Floats
    row: Floats
    column: Floats
    basic: Any
    # Lists of places.
    row_places: Any
    column_places: Any
    touched: Any
    candidates: Any

    @staticmethod
    def empty(rows: int, columns: int) -> "Tableau":
        variables = rows + columns
        by_variable: Any = (np.zeros(variables) for _ in range(7))
        by_row: Any = (np.zeros(rows) for _ in range(6))
        lists: Any = (np.zeros(size, dtype=np.uint32) for size in (rows, *[variables + 1] * 4))
        move, counts = np.zeros(variables, dtype=np.int8), np.zeros(6, dtype=np.int64)
        return Tableau(np.zeros((rows, rows)), move, counts, *by_variable, *by_row, *lists)

    def adopt(self, basic: Ints) -> None:
        """Make these variables the basis. The next solve inverts it."""
        self.move[:], self.value[:] = FIXED, 0.0
        self.move[basic] = BASIC
        self.counts[SINCE_INVERSION] = STALE


class Relaxed(NamedTuple):
    """A batch's solutions as they fill up. A scenario's row duals are `duals[dual_of[scenario]]`."""

    waiting: Flags
    value: Floats
    bound: Floats
    points: Floats
    duals: Floats
    dual_of: Ints

    @staticmethod
    def unsolved(batch: Batch) -> "Relaxed":
        points, duals = np.zeros(batch.lower.shape), np.zeros(batch.row_lower.shape)
        return Relaxed(
            np.ones(len(batch), dtype=bool),
            np.zeros(len(batch)),
            np.zeros(len(batch)),
            points,
            duals,
            np.arange(len(batch)),
        )


class Branches(NamedTuple):
    """A stack of open branches, each made by moving the integer at place `column` by `moved`.

    `gain` and `tries` are the pseudo-costs of moving each integer down and up. `point` is the best solution.
    """

    columns: Any
    gain: Floats
    tries: Floats
    lower: Floats
    upper: Floats
    bound: Floats
    moved: Floats
    column: Ints
    point: Floats

    @staticmethod
    def of(integer: Flags) -> "Branches":
        count = int(integer.sum())
        shapes = ((2, count), (2, count), (_DEEPEST, count), (_DEEPEST, count), _DEEPEST, _DEEPEST)
        floats: Any = map(np.zeros, shapes)
        places = np.zeros(_DEEPEST, dtype=np.int64)
        return Branches(
            _indices(np.flatnonzero(integer)), *floats, column=places, point=np.zeros(len(integer))
        )  # type: ignore[misc]


def _indices(values: Ints) -> Any:
    """Unsigned, so that compiled loops need not test for indices that count from the end."""
    return values.astype(np.uint32)


def _starts(lengths: Ints) -> Any:
    return _indices(np.append(0, np.cumsum(lengths)))
