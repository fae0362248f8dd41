"""The one way to the solver, which is HiGHS unless `backends.choice` says otherwise.

Nothing here is believed: `decomp.core.proving` checks each answer against the program that a `Solver` keeps.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core import csr
from decomp.core.backends.base import Basis, Listener
from decomp.core.backends.choice import new_backend
from decomp.core.backends.highs import Highs
from decomp.core.linear import Coefficients, LinearProgram, SolverError, Verdict
from decomp.core.tolerances import ENDLESS, NO_LIMIT
from decomp.core.tuning import COLD, WARM, Branching, Tuning
from scenarios.base import Floats, Ints

__all__ = ["COLD", "WARM", "Basis", "Branching", "Listener", "Solver", "Tuning"]


class Solver:
    """A program in the solver, and our own copy of it, with the attributes of a `LinearProgram`.

    It is silent and has one thread. Integrality is relaxed unless `how` is a `Branching`.
    """

    def __init__(self, lp: LinearProgram, how: Tuning | Branching = COLD) -> None:
        vectors = (lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper)
        self.cost, self.lower, self.upper, self.row_lower, self.row_upper = (
            np.array(vector, dtype=float) for vector in vectors
        )
        self.integer, self.offset, self.carried, self.leniency = (
            lp.integer,
            lp.offset,
            lp.carried,
            lp.leniency,
        )
        self.coefficients, self._how = lp.coefficients, how
        self._backend = new_backend(self._as_passed(), how)
        self.title = self._backend.title

    @property
    def lp(self) -> LinearProgram:
        """The program as it stands."""
        bounds = (self.cost.copy(), self.lower.copy(), self.upper.copy())
        rows = (self.coefficients.matrix, self.row_lower.copy(), self.row_upper.copy())
        return LinearProgram(*bounds, *rows, self.integer, self.offset, self.carried, self.leniency)

    # Changes. `None` for the places means all of them.

    def set_costs(self, columns: Ints | None, cost: Floats) -> None:
        columns = np.arange(len(self.cost)) if columns is None else columns
        self.cost[columns] = cost
        self._backend.set_costs(columns, _finite(cost, "a cost"))

    def set_bounds(self, columns: Ints | None, lower: Floats, upper: Floats) -> None:
        columns = np.arange(len(self.cost)) if columns is None else columns
        self.lower[columns], self.upper[columns] = lower, upper
        self._backend.set_bounds(columns, *_limits(lower, upper))

    def set_limits(self, rows: Ints | None, lower: Floats, upper: Floats) -> None:
        rows = np.arange(len(self.row_lower)) if rows is None else rows
        self.row_lower[rows], self.row_upper[rows] = lower, upper
        self._backend.set_limits(rows, *_limits(lower, upper))

    def set_offset(self, offset: float) -> None:
        self.offset = offset
        self._backend.set_offset(offset)

    def set_entries(self, places: Ints, values: Floats) -> None:
        """`places` are positions among the matrix's stored entries."""
        matrix = self.coefficients.matrix
        changed = np.flatnonzero(matrix.data[places] != values)
        if not len(changed):
            return
        places, values = places[changed], _finite(values[changed], "a coefficient")
        rows = np.searchsorted(matrix.indptr, places, side="right") - 1
        for entry in zip(rows.tolist(), matrix.indices[places].tolist(), values.tolist(), strict=True):
            self._backend.set_entry(*entry)
        matrix = csr.with_entries(matrix, matrix.data.copy())
        matrix.data[places] = values
        self.coefficients = Coefficients(matrix)

    def add_rows(self, rows: sparse.csr_array, lower: Floats, leniency: Floats | float = 1.0) -> None:
        """Rows with a lower limit alone."""
        count, upper = len(lower), np.full(len(lower), np.inf)
        _finite(rows.data, "a cut")
        self._backend.add_rows(rows, *_limits(lower, upper))
        self.leniency = np.append(self._each_row(self.leniency), np.broadcast_to(leniency, count))
        self.carried = np.append(self._each_row(self.carried), np.zeros(count))
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)
        self.coefficients = Coefficients(sparse.vstack([self.coefficients.matrix, rows], format="csr"))

    def delete_rows(self, rows: Ints) -> None:
        self._backend.delete_rows(rows)
        kept = np.delete(np.arange(len(self.row_lower)), rows)
        self.leniency, self.carried = self._each_row(self.leniency)[kept], self._each_row(self.carried)[kept]
        self.row_lower, self.row_upper = self.row_lower[kept], self.row_upper[kept]
        self.coefficients = Coefficients(self.coefficients.matrix[kept])

    def add_columns(self, cost: Floats, columns: sparse.csc_array) -> None:
        """Continuous columns from zero up, for a program without integer ones."""
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        _finite(columns.data, "a column")
        self._backend.add_columns(_finite(cost, "a cost"), columns)
        self.cost = np.append(self.cost, cost)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.coefficients = Coefficients(sparse.hstack([self.coefficients.matrix, columns], format="csr"))

    def suggest(self, point: Floats) -> None:
        """A feasible point for a mixed-integer search to start from."""
        self._backend.suggest(point)

    @property
    def basis(self) -> Basis | None:
        """In the solver's own form."""
        return self._backend.basis()

    def start_from(self, basis: Basis | None) -> None:
        if basis is not None:
            self._backend.start_from(basis)

    def start_with_slacks_from(self, basis: Basis | None) -> None:
        """From a basis of the program that had row limits where this one has a last column for each row."""
        if basis is not None:
            self.start_from(self._backend.with_slacks(basis))

    # Solving, and the solver's own word on the outcome.

    def run(self, clock: Clock | None = None, cutoff: float = math.inf) -> Verdict:
        """Solve, from a cold start and in other ways if the solver fails. A long solve needs a `clock`.

        A linear program that has no solution below `cutoff` may count as infeasible.
        """
        if clock is None and cutoff == math.inf:
            return self._verdict()
        with self._backend.watching(clock or Clock()), self._backend.cut_off_at(cutoff):
            return self._verdict()

    def search(self, clock: Clock, listener: Listener) -> Verdict:
        """As `run`, for a mixed-integer program whose progress is of interest."""
        with self._backend.telling(listener):
            return self.run(clock)

    def run_quadratic(self, diagonal: Floats) -> Floats | None:
        """The minimum with `diagonal @ v² / 2` added to the cost, or None if the solver fails."""
        return self.solution()[0] if self._backend.run_quadratic(diagonal) else None

    def solution(self) -> tuple[Floats, Floats]:
        """The columns' values and the rows' duals."""
        point, duals = self._backend.solution()
        return np.array(point), np.array(duals)

    def solution_into(self, point: Floats, duals: Floats) -> None:
        point[:], duals[:] = self._backend.solution()

    def ray(self, verdict: Verdict) -> Floats | None:
        """Of the rows' duals for an infeasible program, and of the columns for an unbounded one."""
        return self._backend.ray(is_dual=verdict is Verdict.INFEASIBLE)

    @property
    def has_solution(self) -> bool:
        """Whether the solver knows a feasible point, even if it was stopped."""
        return self._backend.has_solution()

    @property
    def claimed_bound(self) -> float:
        """What a mixed-integer search says it has proven."""
        return self._backend.claimed_bound()

    @property
    def iterations(self) -> int:
        return self._backend.iterations()

    def basic_variables(self) -> Ints | None:
        """Columns by their number, and rows by theirs plus the number of columns."""
        return self._backend.basic_variables()

    def write(
        self, path: Path, title: str, columns: Sequence[str], rows: Sequence[str], maximise: bool
    ) -> bool:
        """As an MPS or LP file, by the suffix. False if that fails."""
        writer = self._backend if isinstance(self._backend, Highs) else Highs(self._as_passed(), self._how)
        return writer.write(path, title, columns, rows, maximise)

    def _as_passed(self) -> LinearProgram:
        _finite(self.coefficients.matrix.data, "a coefficient")
        return LinearProgram(
            _finite(self.cost, "a cost"),
            *_limits(self.lower, self.upper),
            self.coefficients.matrix,
            *_limits(self.row_lower, self.row_upper),
            self.integer if isinstance(self._how, Branching) else None,
            self.offset,
        )

    def _verdict(self) -> Verdict:
        return self._backend.verdict() or self._unbounded_or_infeasible()

    def _unbounded_or_infeasible(self) -> Verdict:
        cost = self.cost.copy()
        if not cost.any():
            return Verdict.INFEASIBLE
        self.set_costs(None, 0 * cost)
        try:
            verdict = self._verdict()
        finally:
            self.set_costs(None, cost)
        return Verdict.UNBOUNDED if verdict is Verdict.OPTIMAL else verdict

    def _each_row(self, values: Floats | float) -> Floats:
        return np.broadcast_to(values, len(self.row_lower))


def _finite(values: Floats, what: str) -> Floats:
    """HiGHS takes a NaN without a word."""
    if not math.isfinite(values.sum()):
        raise SolverError(f"{what} is not a finite number")
    return values


def _limits(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """A limit that stands for none becomes none. One that nothing can meet stays, where HiGHS would refuse it."""
    return (
        np.where(lower <= -NO_LIMIT, -np.inf, np.minimum(lower, ENDLESS)),
        np.where(upper >= NO_LIMIT, np.inf, np.maximum(upper, -ENDLESS)),
    )
