"""The arrays that the compiled dual simplex method works on."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from decomp.recourse.template import Batch
from scenarios.base import Flags, Floats, Ints

# A variable's `move` is 1 at its lower limit, −1 at its upper one, or one of these.
FIXED, FREE, BASIC, UNKNOWN = 0, 2, 3, 4
# The places in `counts`.
PIVOTS, SINCE_INVERSION, WORK, INVERSION_WORK, SOLVES = range(5)

_TOLERANCE = 1e-7  # HiGHS's own, for limits and for reduced costs
_SCALING_ROUNDS = 4


class Fixed(NamedTuple):
    """What all scenarios share: the scaled matrix `[A, −I]` by rows and by columns, costs and tolerances.

    A scaled value is the model's times `shrink`, and `grow` undoes that.
    `liking` breaks ties between entering variables.
    """

    row_start: Any
    row_column: Any
    row_value: Floats
    column_start: Any
    column_row: Any
    column_value: Floats
    sparsest_first: Any
    cost: Floats
    shrink: Floats
    grow: Floats
    slack: Floats
    dual_slack: Floats
    dual_noise: Floats
    liking: Floats

    @staticmethod
    def of(matrix: sparse.csr_array, cost: Floats) -> "Fixed":
        rows = matrix.shape[0]
        matrix = matrix.copy()
        matrix.eliminate_zeros()
        row_factor, column_factor = _scaling(matrix)
        scaled = sparse.hstack([matrix * row_factor[:, None] * column_factor, -sparse.eye_array(rows)])
        by_row, by_column = sparse.csr_array(scaled), sparse.csc_array(scaled)
        shrink, lengths = np.append(1 / column_factor, row_factor), np.diff(by_column.indptr)
        # Tolerances hold in the model's units and in the scaled ones.
        dual_slack = _TOLERANCE * np.minimum(1 / shrink, 1)
        return Fixed(
            *(_indices(by_row.indptr), _indices(by_row.indices), by_row.data),
            *(_indices(by_column.indptr), _indices(by_column.indices), by_column.data),
            _indices(np.argsort(lengths[: len(cost)], kind="stable")),
            np.append(cost * column_factor, np.zeros(rows)),
            shrink,
            1 / shrink,
            _TOLERANCE * np.minimum(shrink, 1),
            dual_slack,
            dual_slack / 100,
            1 / np.sqrt(np.maximum(lengths, 1)),
        )


class Tableau(NamedTuple):
    """A basis, with room to work. `inverse[k]` is column k of its inverse.

    `level`, `floor`, `ceiling` and `weight` belong to the basic variables, in the order of `basic`.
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
        return Tableau(
            np.zeros((rows, rows)),
            np.zeros(variables, dtype=np.int8),
            np.zeros(5, dtype=np.int64),
            *(np.zeros(variables) for _ in range(5)),
            *(np.zeros(rows) for _ in range(6)),
            np.zeros(rows, dtype=np.uint32),
            *(np.zeros(variables + 1, dtype=np.uint32) for _ in range(4)),
        )

    def adopt(self, basic: Ints) -> None:
        """Make these variables the basis. The next solve inverts it."""
        self.move[:], self.value[:] = FIXED, 0.0
        self.move[basic] = BASIC
        self.counts[SINCE_INVERSION] = np.iinfo(np.int32).max


class Relaxed(NamedTuple):
    """A batch's solutions as they fill up. A scenario's row duals are `duals[dual_of[scenario]]`."""

    waiting: Flags
    points: Floats
    duals: Floats
    dual_of: Ints

    @staticmethod
    def unsolved(batch: Batch) -> "Relaxed":
        points, duals = np.zeros(batch.lower.shape), np.zeros(batch.row_lower.shape)
        return Relaxed(np.ones(len(batch), dtype=bool), points, duals, np.arange(len(batch)))


def _indices(values: Ints) -> Any:
    """Unsigned, so that compiled loops need not test for indices that count from the end."""
    return values.astype(np.uint32)


def _scaling(matrix: sparse.csr_array) -> tuple[Floats, Floats]:
    """Powers of two for rows and columns that bring the entries near 1. They add no rounding error."""
    entries = matrix.tocoo()
    sizes, (rows, columns) = np.log2(np.abs(entries.data)), matrix.shape
    row, column = np.zeros(rows), np.zeros(columns)
    in_row, in_column = (
        np.maximum(np.bincount(at, minlength=n), 1)
        for at, n in zip(entries.coords, matrix.shape, strict=True)
    )
    for _ in range(_SCALING_ROUNDS):
        row = -np.bincount(entries.row, sizes + column[entries.col], rows) / in_row
        column = -np.bincount(entries.col, sizes + row[entries.row], columns) / in_column
    return 2.0 ** row.round(), 2.0 ** column.round()
