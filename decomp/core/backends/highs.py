"""HiGHS. Every call has its status checked."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core import tolerances
from decomp.core.backends.base import Backend, Basis, Listener, Options
from decomp.core.linear import LinearProgram, SolverError, Verdict
from decomp.core.tolerances import SOLVER
from decomp.core.tuning import Branching, Tuning
from scenarios.base import Floats, Ints

_Status = highspy.HighsModelStatus
_ERROR = highspy.HighsStatus.kError
_VERDICTS = {
    _Status.kOptimal: Verdict.OPTIMAL,
    _Status.kInfeasible: Verdict.INFEASIBLE,
    _Status.kObjectiveBound: Verdict.INFEASIBLE,
    _Status.kUnbounded: Verdict.UNBOUNDED,
    _Status.kUnboundedOrInfeasible: None,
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
_COLD_STARTS: tuple[Options, ...] = (
    {"presolve": "off"},
    {"presolve": "on", "solver": "choose", "simplex_scale_strategy": 2},
    {"presolve": "off", "simplex_strategy": 4},
    {"presolve": "off", "solver": "ipm", "ipm_iteration_limit": 300},
    {"presolve": "on", "primal_feasibility_tolerance": SOLVER, "dual_feasibility_tolerance": SOLVER},
)
_SIMPLEX: dict[str, Options] = {
    "dual": {},
    "primal": {"simplex_strategy": 4},
    # With weights that are cheap to restart.
    "either": {"simplex_strategy": 0, "simplex_dual_edge_weight_strategy": 1},
}
_LONG_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_QP_ITERATIONS = 2_000  # HiGHS's QP solver can cycle


class Highs(Backend):
    title, verdicts, cold_starts = "HiGHS", _VERDICTS, _COLD_STARTS

    def __init__(self, lp: LinearProgram, how: Tuning | Branching) -> None:
        self._highs, matrix = highspy.Highs(), lp.matrix
        self._set_options(_ALWAYS | (_branching(how) if isinstance(how, Branching) else _tuning(how)))
        status = self._highs.passModel(
            *(len(lp.cost), len(lp.row_lower), matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, lp.offset),
            *(lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
            *(_places(matrix.indptr), _places(matrix.indices), matrix.data),
            _places(np.zeros(len(lp.cost)) if lp.integer is None else lp.integer),
        )
        _check(status, "the program")

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), _places(columns), cost), "a cost")

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), _places(columns), lower, upper), "a bound")

    def set_limits(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), _places(rows), lower, upper), "a limit")

    def set_offset(self, offset: float) -> None:
        _check(self._highs.changeObjectiveOffset(offset), "the objective's constant")

    def set_entry(self, row: int, column: int, value: float) -> None:
        _check(self._highs.changeCoeff(row, column, value), "a coefficient")

    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        entries = (rows.nnz, _places(rows.indptr), _places(rows.indices), rows.data)
        _check(self._highs.addRows(len(lower), lower, upper, *entries), "a cut")

    def delete_rows(self, rows: Ints) -> None:
        _check(self._highs.deleteRows(len(rows), _places(rows)), "to drop a cut")

    def add_columns(self, cost: Floats, columns: sparse.csc_array) -> None:
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        entries = (columns.nnz, _places(columns.indptr), _places(columns.indices), columns.data)
        _check(self._highs.addCols(len(cost), cost, lower, upper, *entries), "a column")

    def suggest(self, point: Floats) -> None:
        _check(self._highs.setSolution(len(point), _places(np.arange(len(point))), point), "a known solution")

    def basis(self) -> Basis | None:
        basis = self._highs.getBasis()
        return basis if basis.valid else None

    def start_from(self, basis: Basis) -> None:
        _check(self._highs.setBasis(basis), "a basis")

    def with_slacks(self, basis: Basis) -> Basis:
        own = highspy.HighsBasis()
        own.col_status = basis.col_status + basis.row_status
        own.row_status = [highspy.HighsBasisStatus.kLower] * self._highs.getNumRow()
        return own

    def basic_variables(self) -> Ints | None:
        status, basic = self._highs.getBasicVariables()
        return None if status == _ERROR else np.where(basic >= 0, basic, self._highs.getNumCol() - 1 - basic)

    def run(self) -> Any:
        """HiGHS has one scheduler of threads, and refuses to run if that was made for another count.

        So ours is gone after each run, and the user's goes if it is in the way.
        """
        for _ in range(2):
            failed = self._highs.run() == _ERROR
            highspy.Highs.resetGlobalScheduler(True)
            status = self._highs.getModelStatus()
            if not failed:
                return status
            if not _VERDICTS.get(status) and status != _Status.kNotset:
                break
        return _Status.kSolveError if _VERDICTS.get(status) else status  # left from the last run

    def run_quadratic(self, diagonal: Floats) -> bool:
        used, starts = np.flatnonzero(diagonal), np.append(0, np.cumsum(diagonal != 0))
        shape = (len(diagonal), len(used), int(highspy.HessianFormat.kTriangular))
        if self._highs.passHessian(*shape, _places(starts), _places(used), diagonal[used]) == _ERROR:
            return False
        self._set_options({"qp_iteration_limit": _QP_ITERATIONS})
        return bool(self.run() == _Status.kOptimal)

    def name_of(self, status: Any) -> str:
        return str(self._highs.modelStatusToString(status))

    def forget(self) -> None:
        _check(self._highs.clearSolver(), "a cold start")

    def solution(self) -> tuple[Any, Any]:
        found = self._highs.getSolution()
        return found.col_value, found.row_dual

    def ray(self, is_dual: bool) -> Floats | None:
        status, exists = self._highs.getDualRayExist() if is_dual else self._highs.getPrimalRayExist()
        if status == _ERROR or not exists:
            return None
        status, exists, ray = self._highs.getDualRay() if is_dual else self._highs.getPrimalRay()
        return np.array(ray) if exists and status != _ERROR else None

    def has_solution(self) -> bool:
        return self._info("primal_solution_status") == int(highspy.kSolutionStatusFeasible)

    def claimed_bound(self) -> float:
        return self._info("mip_dual_bound")

    def iterations(self) -> int:
        return int(max(self._info("simplex_iteration_count"), 0))

    def write(
        self, path: Path, title: str, columns: Sequence[str], rows: Sequence[str], maximise: bool
    ) -> bool:
        model = self._highs.getLp()
        model.sense_ = highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize
        model.model_name_, model.col_names_, model.row_names_ = title, columns, rows
        _check(self._highs.passModel(model), "the names")
        return bool(self._highs.writeModel(str(path)) != _ERROR)

    def cut_off_at(self, cutoff: float) -> AbstractContextManager[None]:
        return self.changed({"objective_bound": cutoff} if cutoff < math.inf else {})

    @contextmanager
    def watching(self, clock: Clock) -> Iterator[None]:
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
    def telling(self, listener: Listener) -> Iterator[None]:
        def bound(event: Any) -> None:
            listener(event.data_out.mip_dual_bound, None)

        def point(event: Any) -> None:
            listener(-math.inf, np.array(event.data_out.mip_solution))

        calls = ((self._highs.cbMipInterrupt, bound), (self._highs.cbMipImprovingSolution, point))
        for event, call in calls:
            event.subscribe(call)
        try:
            yield
        finally:
            for event, call in calls:
                event.unsubscribe(call)

    @contextmanager
    def changed(self, options: Options) -> Iterator[None]:
        before = {name: self._highs.getOptionValue(name)[1] for name in options}
        self._set_options(options)
        try:
            yield
        finally:
            self._set_options(before)

    def _set_options(self, options: Options) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name}={value!r}")

    def _info(self, name: str) -> float:
        status, value = self._highs.getInfoValue(name)
        return float(value) if status == highspy.HighsStatus.kOk else -math.inf


def _tuning(how: Tuning) -> Options:
    options = dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), how.tolerance)
    warm = {} if how.presolve else {"presolve": "off", "solver": "simplex"}
    return options | warm | _SIMPLEX[how.simplex] | ({} if how.rescale else {"simplex_scale_strategy": 0})


def _branching(how: Branching) -> Options:
    options: Options = {
        "mip_rel_gap": how.relative_gap,
        "mip_abs_gap": how.absolute_gap,
        "objective_bound": how.cutoff,
        "mip_feasibility_tolerance": how.tolerance,
        "primal_feasibility_tolerance": min(how.tolerance, SOLVER),
        "presolve": "choose" if how.presolve else "off",
    }
    if how.is_small:
        options |= {f"mip_heuristic_run_{name}": False for name in _LONG_HEURISTICS}
        options |= {"mip_detect_symmetry": False, "mip_allow_restart": False}
    return options | ({} if how.nodes is None else {"mip_max_nodes": how.nodes})


def _check(status: Any, what: str) -> None:
    if status == _ERROR:
        raise SolverError(f"HiGHS refused {what}")


def _places(values: Any) -> Ints:
    return np.asarray(values, dtype=np.int32)
