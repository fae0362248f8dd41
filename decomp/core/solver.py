"""The one way to the solver, which is HiGHS. Every call has its status checked.

Nothing here is believed: `decomp.core.proving` checks each answer against the program that a `Solver` keeps.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core import tolerances
from decomp.core.linear import Coefficients, LinearProgram, SolverError, Verdict
from decomp.core.tolerances import ENDLESS, NO_LIMIT, SOLVER
from scenarios.base import Floats, Ints

Basis = Any

_Status = highspy.HighsModelStatus
_ERROR = highspy.HighsStatus.kError
_VERDICTS = {
    _Status.kOptimal: Verdict.OPTIMAL,
    _Status.kInfeasible: Verdict.INFEASIBLE,
    _Status.kObjectiveBound: Verdict.INFEASIBLE,
    _Status.kUnbounded: Verdict.UNBOUNDED,
    _Status.kTimeLimit: Verdict.STOPPED,
    _Status.kInterrupt: Verdict.STOPPED,
    _Status.kSolutionLimit: Verdict.STOPPED,
}
_ALWAYS = {
    "output_flag": False,
    "threads": 1,
    "small_matrix_value": tolerances.SMALLEST_ENTRY,
    "large_matrix_value": math.inf,
    "infinite_bound": math.inf,
    "infinite_cost": math.inf,
}
_COLD_STARTS: tuple[dict[str, Any], ...] = (
    {"presolve": "off"},
    {"presolve": "on", "solver": "choose", "simplex_scale_strategy": 2},
    {"presolve": "off", "simplex_strategy": 4},
    {"presolve": "off", "solver": "ipm", "ipm_iteration_limit": 300},
    {"presolve": "on", "primal_feasibility_tolerance": SOLVER, "dual_feasibility_tolerance": SOLVER},
)
_SIMPLEX: dict[str, dict[str, Any]] = {
    "dual": {},
    "primal": {"simplex_strategy": 4},
    # With weights that are cheap to restart.
    "either": {"simplex_strategy": 0, "simplex_dual_edge_weight_strategy": 1},
}
_LONG_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_QP_ITERATIONS = 2_000  # HiGHS's QP solver can cycle


@dataclass(frozen=True)
class Tuning:
    """How to solve a linear program, or the relaxation of a mixed-integer one.

    Attributes:
        presolve: it discards the basis, so a program that is solved again and again does without.
        rescale: whether the solver may scale rows and columns its own way.
        simplex: `dual`, `primal`, or `either`, to suit what has changed since the last solve.
    """

    presolve: bool = True
    tolerance: float = SOLVER
    rescale: bool = True
    simplex: str = "dual"

    def options(self) -> dict[str, Any]:
        options = dict.fromkeys(
            ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), self.tolerance
        )
        warm = {} if self.presolve else {"presolve": "off", "solver": "simplex"}
        return (
            options | warm | _SIMPLEX[self.simplex] | ({} if self.rescale else {"simplex_scale_strategy": 0})
        )


COLD, WARM = Tuning(), Tuning(presolve=False)


@dataclass(frozen=True)
class Branching:
    """How to solve a mixed-integer program. It is solved once either gap is met.

    Attributes:
        cutoff: only solutions below this are of interest.
        is_small: leaves out the heuristics that cost more than the search they save on small programs.
    """

    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    nodes: int | None = None
    cutoff: float = math.inf
    is_small: bool = True
    presolve: bool = True
    tolerance: float = SOLVER

    def options(self) -> dict[str, Any]:
        options: dict[str, Any] = {
            "mip_rel_gap": self.relative_gap,
            "mip_abs_gap": self.absolute_gap,
            "objective_bound": self.cutoff,
            "mip_feasibility_tolerance": self.tolerance,
            "primal_feasibility_tolerance": min(self.tolerance, SOLVER),
            "presolve": "choose" if self.presolve else "off",
        }
        if self.is_small:
            options |= {f"mip_heuristic_run_{name}": False for name in _LONG_HEURISTICS}
            options |= {"mip_detect_symmetry": False, "mip_allow_restart": False}
        return options | ({} if self.nodes is None else {"mip_max_nodes": self.nodes})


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
        self.coefficients, matrix = lp.coefficients, lp.matrix
        self._highs = highspy.Highs()
        self._set_options(_ALWAYS | how.options())
        self._branches = isinstance(how, Branching) and lp.is_mixed_integer
        status = self._highs.passModel(
            *(len(lp.cost), len(lp.row_lower), matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, lp.offset),
            _finite(self.cost, "a cost"),
            *_limits(self.lower, self.upper),
            *_limits(self.row_lower, self.row_upper),
            *(_places(matrix.indptr), _places(matrix.indices), _finite(matrix.data, "a coefficient")),
            _places(lp.integer if self._branches and lp.integer is not None else np.zeros(len(lp.cost))),
        )
        _check(status, "the program")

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
        _check(self._highs.changeColsCost(len(columns), _places(columns), _finite(cost, "a cost")), "a cost")

    def set_bounds(self, columns: Ints | None, lower: Floats, upper: Floats) -> None:
        columns = np.arange(len(self.cost)) if columns is None else columns
        self.lower[columns], self.upper[columns] = lower, upper
        _check(
            self._highs.changeColsBounds(len(columns), _places(columns), *_limits(lower, upper)), "a bound"
        )

    def set_limits(self, rows: Ints | None, lower: Floats, upper: Floats) -> None:
        rows = np.arange(len(self.row_lower)) if rows is None else rows
        self.row_lower[rows], self.row_upper[rows] = lower, upper
        _check(self._highs.changeRowsBounds(len(rows), _places(rows), *_limits(lower, upper)), "a limit")

    def set_offset(self, offset: float) -> None:
        self.offset = offset
        _check(self._highs.changeObjectiveOffset(offset), "the objective's constant")

    def set_entries(self, places: Ints, values: Floats) -> None:
        """`places` are positions among the matrix's stored entries."""
        matrix = self.coefficients.matrix
        changed = np.flatnonzero(matrix.data[places] != values)
        if not len(changed):
            return
        places, values = places[changed], _finite(values[changed], "a coefficient")
        rows = np.searchsorted(matrix.indptr, places, side="right") - 1
        for entry in zip(rows.tolist(), matrix.indices[places].tolist(), values.tolist(), strict=True):
            _check(self._highs.changeCoeff(*entry), "a coefficient")
        matrix = _with_own_values(matrix)
        matrix.data[places] = values
        self.coefficients = Coefficients(matrix)

    def add_rows(self, rows: sparse.csr_array, lower: Floats, leniency: Floats | float = 1.0) -> None:
        """Rows with a lower limit alone."""
        count, upper = len(lower), np.full(len(lower), np.inf)
        entries = (rows.nnz, _places(rows.indptr), _places(rows.indices), _finite(rows.data, "a cut"))
        _check(self._highs.addRows(count, *_limits(lower, upper), *entries), "a cut")
        self.leniency = np.append(self._each_row(self.leniency), np.broadcast_to(leniency, count))
        self.carried = np.append(self._each_row(self.carried), np.zeros(count))
        self.row_lower, self.row_upper = np.append(self.row_lower, lower), np.append(self.row_upper, upper)
        self.coefficients = Coefficients(sparse.vstack([self.coefficients.matrix, rows], format="csr"))

    def delete_rows(self, rows: Ints) -> None:
        _check(self._highs.deleteRows(len(rows), _places(rows)), "to drop a cut")
        kept = np.delete(np.arange(len(self.row_lower)), rows)
        self.leniency, self.carried = self._each_row(self.leniency)[kept], self._each_row(self.carried)[kept]
        self.row_lower, self.row_upper = self.row_lower[kept], self.row_upper[kept]
        self.coefficients = Coefficients(self.coefficients.matrix[kept])

    def add_columns(self, cost: Floats, columns: sparse.csc_array) -> None:
        """Continuous columns from zero up, for a program without integer ones."""
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        entries = (_places(columns.indptr), _places(columns.indices), _finite(columns.data, "a column"))
        status = self._highs.addCols(len(cost), _finite(cost, "a cost"), lower, upper, columns.nnz, *entries)
        _check(status, "a column")
        self.cost = np.append(self.cost, cost)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.coefficients = Coefficients(sparse.hstack([self.coefficients.matrix, columns], format="csr"))

    def suggest(self, point: Floats) -> None:
        """A feasible point for a mixed-integer search to start from."""
        _check(self._highs.setSolution(len(point), _places(np.arange(len(point))), point), "a known solution")

    @property
    def basis(self) -> Basis | None:
        basis = self._highs.getBasis()
        return basis if basis.valid else None

    def start_from(self, basis: Basis | None) -> None:
        if basis is not None:
            _check(self._highs.setBasis(basis), "a basis")

    def start_with_slacks_from(self, basis: Basis | None) -> None:
        """From a basis of the program that had row limits where this one has a last column for each row."""
        if basis is not None:
            own = highspy.HighsBasis()
            own.col_status = basis.col_status + basis.row_status
            own.row_status = [highspy.HighsBasisStatus.kLower] * len(self.row_lower)
            self.start_from(own)

    # Solving, and the solver's own word on the outcome.

    def run(self, clock: Clock | None = None, cutoff: float = math.inf) -> Verdict:
        """Solve, from a cold start and in other ways if the solver fails. A long solve needs a `clock`.

        A linear program that has no solution below `cutoff` may count as infeasible.
        """
        if clock is None and cutoff == math.inf:
            return self._verdict()
        with (
            self._watching(clock or Clock()),
            self._changed({"objective_bound": cutoff} if cutoff < math.inf else {}),
        ):
            return self._verdict()

    def run_quadratic(self, diagonal: Floats) -> Floats | None:
        """The minimum with `diagonal @ v² / 2` added to the cost, or None if the solver fails."""
        used, starts = np.flatnonzero(diagonal), np.append(0, np.cumsum(diagonal != 0))
        shape = (len(diagonal), len(used), int(highspy.HessianFormat.kTriangular))
        if self._highs.passHessian(*shape, _places(starts), _places(used), diagonal[used]) == _ERROR:
            return None
        self._set_options({"qp_iteration_limit": _QP_ITERATIONS})
        return self.solution()[0] if self._status() == _Status.kOptimal else None

    def solution(self) -> tuple[Floats, Floats]:
        """The columns' values and the rows' duals."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)

    def solution_into(self, point: Floats, duals: Floats) -> None:
        found = self._highs.getSolution()
        point[:], duals[:] = found.col_value, found.row_dual

    def ray(self, verdict: Verdict) -> Floats | None:
        """Of the rows' duals for an infeasible program, and of the columns for an unbounded one."""
        is_dual = verdict is Verdict.INFEASIBLE
        status, exists = self._highs.getDualRayExist() if is_dual else self._highs.getPrimalRayExist()
        if status == _ERROR or not exists:
            return None
        status, exists, ray = self._highs.getDualRay() if is_dual else self._highs.getPrimalRay()
        return np.array(ray) if exists and status != _ERROR else None

    @property
    def has_solution(self) -> bool:
        """Whether the solver knows a feasible point, even if it was stopped."""
        return self._info("primal_solution_status") == int(highspy.kSolutionStatusFeasible)

    @property
    def claimed_bound(self) -> float:
        """What a mixed-integer search says it has proven."""
        return self._info("mip_dual_bound")

    @property
    def iterations(self) -> int:
        return int(max(self._info("simplex_iteration_count"), 0))

    def basic_variables(self) -> Ints | None:
        """Columns by their number, and rows by theirs plus the number of columns."""
        status, basic = self._highs.getBasicVariables()
        return None if status == _ERROR else np.where(basic >= 0, basic, len(self.cost) - 1 - basic)

    def write(
        self, path: Path, title: str, columns: Sequence[str], rows: Sequence[str], maximise: bool
    ) -> bool:
        """As an MPS or LP file, by the suffix. False if that fails."""
        model = self._highs.getLp()
        model.sense_ = highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize
        model.model_name_, model.col_names_, model.row_names_ = title, columns, rows
        _check(self._highs.passModel(model), "the names")
        return bool(self._highs.writeModel(str(path)) != _ERROR)

    def _verdict(self) -> Verdict:
        first = status = self._status()
        for options in _COLD_STARTS:
            if status in _VERDICTS or status == _Status.kUnboundedOrInfeasible:
                break
            with self._changed(options):
                _check(self._highs.clearSolver(), "a cold start")
                status = self._status()
        if status == _Status.kUnboundedOrInfeasible:
            return self._unbounded_or_infeasible()
        if status not in _VERDICTS:
            name = self._highs.modelStatusToString(first)
            raise SolverError(f'HiGHS ended with status "{name}", also from a cold start')
        return _VERDICTS[status]

    def _status(self) -> Any:
        """HiGHS has one scheduler of threads, and refuses to run if that was made for another count.

        So ours is gone after each run, and the user's goes if it is in the way.
        """
        for _ in range(2):
            failed = self._highs.run() == _ERROR
            highspy.Highs.resetGlobalScheduler(True)
            status = self._highs.getModelStatus()
            if not failed:
                return status
            if status not in _VERDICTS and status != _Status.kNotset:
                break
        return _Status.kSolveError if status in _VERDICTS else status  # a refused run leaves the last status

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

    @contextmanager
    def _watching(self, clock: Clock) -> Iterator[None]:
        def interrupt(event: Any) -> None:
            event.interrupt(clock.expired())

        highs = self._highs
        events = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        for event in events:
            event.subscribe(interrupt)
        # Presolve calls nobody back. The limit counts all runs of one object.
        self._set_options({"time_limit": highs.getRunTime() + clock.remaining})
        try:
            yield
        finally:
            self._set_options({"time_limit": math.inf})
            for event in events:
                event.unsubscribe(interrupt)

    @contextmanager
    def _changed(self, options: dict[str, Any]) -> Iterator[None]:
        before = {name: self._highs.getOptionValue(name)[1] for name in options}
        self._set_options(options)
        try:
            yield
        finally:
            self._set_options(before)

    def _set_options(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name}={value!r}")

    def _info(self, name: str) -> float:
        status, value = self._highs.getInfoValue(name)
        return float(value) if status == highspy.HighsStatus.kOk else -math.inf

    def _each_row(self, values: Floats | float) -> Floats:
        return np.broadcast_to(values, len(self.row_lower))


def _check(status: Any, what: str) -> None:
    if status == _ERROR:
        raise SolverError(f"HiGHS refused {what}")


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


def _places(values: Any) -> Ints:
    return np.asarray(values, dtype=np.int32)


def _with_own_values(matrix: sparse.csr_array) -> sparse.csr_array:
    """A copy that shares the places of the entries. SciPy's constructor would check them all again."""
    own = object.__new__(type(matrix))
    vars(own).update(vars(matrix), data=matrix.data.copy())
    return own
