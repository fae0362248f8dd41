"""HiGHS, loaded from arrays and run with its status checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cluster.clock import Clock
from scenarios.base import Flags, Floats

Highs = Any
_Model = highspy.HighsModelStatus

# Presolve discards the basis, which is the whole point of solving again.
WARM = {"presolve": "off", "solver": "simplex"}
# On small problems these heuristics cost more than the search they save.
SMALL_MIP = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
}


class Verdict(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"


class SolverError(RuntimeError):
    """HiGHS gave no answer, even from a cold start."""


_VERDICTS = {
    _Model.kOptimal: Verdict.OPTIMAL,
    _Model.kInfeasible: Verdict.INFEASIBLE,
    _Model.kUnbounded: Verdict.UNBOUNDED,
    _Model.kTimeLimit: Verdict.STOPPED,
    _Model.kInterrupt: Verdict.STOPPED,
    _Model.kSolutionLimit: Verdict.STOPPED,
}
_COLD_STARTS: tuple[dict[str, Any], ...] = (
    {"presolve": "off"},
    {"presolve": "on", "solver": "choose", "simplex_scale_strategy": 2},
    {"presolve": "off", "simplex_strategy": 4},
    {"presolve": "off", "solver": "ipm"},
    # For a caller that has asked for more than these, which are HiGHS's own.
    {"presolve": "on", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
)


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ v + offset` with `lower ≤ v ≤ upper` and `row_lower ≤ matrix @ v ≤ row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    integer: Flags | None = None
    offset: float = 0.0

    @property
    def is_mixed_integer(self) -> bool:
        return self.integer is not None and bool(self.integer.any())


def load(lp: LinearProgram, **options: Any) -> Highs:
    """A silent, single-threaded HiGHS object that holds `lp`."""
    highs = highspy.Highs()
    set_options(highs, **{"output_flag": False, "threads": 1} | options)
    matrix, integer = lp.matrix, lp.integer if lp.integer is not None else np.zeros(len(lp.cost))
    vectors = (lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper)
    status = highs.passModel(
        *(len(lp.cost), len(lp.row_lower), matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, lp.offset),
        *(np.ascontiguousarray(vector, dtype=float) for vector in vectors),
        *(
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            integer.astype(np.int32),
        ),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the problem. Look for a coefficient above 1e15 or an infinite bound")
    return highs


def set_options(highs: Highs, **options: Any) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS has no option {name}={value!r}")


def run(highs: Highs) -> Verdict:
    """Solve, from a cold start and in other ways if HiGHS fails."""
    highs.run()
    return _VERDICTS.get(highs.getModelStatus()) or _retry(highs)


def run_until(highs: Highs, clock: Clock) -> Verdict:
    """Like `run`, for solves that may be long: it stops when the clock expires."""

    def interrupt(event: Any) -> None:
        event.interrupt(clock.expired())

    events = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
    for event in events:
        event.subscribe(interrupt)
    # Presolve calls nobody back. The limit counts all runs of one object.
    set_options(highs, time_limit=highs.getRunTime() + clock.remaining)
    try:
        return run(highs)
    finally:
        set_options(highs, time_limit=np.inf)
        for event in events:
            event.unsubscribe(interrupt)


def has_solution(highs: Highs) -> bool:
    """Whether a feasible point is known, even if the solve was stopped."""
    return bool(highs.getInfoValue("primal_solution_status")[1] == int(highspy.kSolutionStatusFeasible))


def solution(highs: Highs) -> Floats:
    return np.array(highs.getSolution().col_value)


def mip_bound(highs: Highs) -> float:
    return float(highs.getInfoValue("mip_dual_bound")[1])


def _retry(highs: Highs) -> Verdict:
    if highs.getModelStatus() == _Model.kUnboundedOrInfeasible:
        return _unbounded_or_infeasible(highs)
    first = highs.modelStatusToString(highs.getModelStatus())
    for options in _COLD_STARTS:
        with _changed_options(highs, options):
            highs.clearSolver()
            highs.run()
            status = highs.getModelStatus()
        if status == _Model.kUnboundedOrInfeasible:
            return _unbounded_or_infeasible(highs)
        if status in _VERDICTS:
            return _VERDICTS[status]
    raise SolverError(f'HiGHS ended with status "{first}", also from a cold start')


def _unbounded_or_infeasible(highs: Highs) -> Verdict:
    cost = np.array(highs.getLp().col_cost_)
    columns = np.arange(len(cost), dtype=np.int32)
    if not cost.any():
        return Verdict.INFEASIBLE
    highs.changeColsCost(len(cost), columns, np.zeros(len(cost)))
    verdict = run(highs)
    highs.changeColsCost(len(cost), columns, cost)
    return Verdict.UNBOUNDED if verdict is Verdict.OPTIMAL else verdict


@contextmanager
def _changed_options(highs: Highs, options: dict[str, Any]) -> Iterator[None]:
    before = {name: highs.getOptionValue(name)[1] for name in options}
    set_options(highs, **options)
    try:
        yield
    finally:
        set_options(highs, **before)
