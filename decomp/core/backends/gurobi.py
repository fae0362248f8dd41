"""Gurobi. Only a run that asks for it imports this."""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from cluster.clock import Clock
from decomp.core.backends.base import Backend, Basis, Options
from decomp.core.backends.gurobi_rows import AT_LOWER, BASIC, Rows
from decomp.core.linear import LinearProgram, SolverError, Verdict
from decomp.core.tolerances import SOLVER
from decomp.core.tuning import Branching, Tuning
from scenarios.base import Floats, Ints
from scenarios.errors import InputError

_VERDICTS = {
    GRB.OPTIMAL: Verdict.OPTIMAL,
    GRB.INFEASIBLE: Verdict.INFEASIBLE,
    GRB.CUTOFF: Verdict.INFEASIBLE,
    GRB.UNBOUNDED: Verdict.UNBOUNDED,
    GRB.INF_OR_UNBD: None,
    GRB.INTERRUPTED: Verdict.STOPPED,
    GRB.NODE_LIMIT: Verdict.STOPPED,
}
_COLD_STARTS: tuple[Options, ...] = (
    {"Presolve": 0},
    {"Presolve": -1, "ScaleFlag": 2, "NumericFocus": 2},
    {"Presolve": 0, "Method": 0, "NumericFocus": 3},
    {"Presolve": -1, "Method": 2, "BarHomogeneous": 1, "FeasibilityTol": SOLVER, "OptimalityTol": SOLVER},
)
_METHODS = {"primal": 0, "dual": 1, "either": -1}
_LEAST_TOLERANCE = 1e-9  # that Gurobi takes
_LONGEST_NAP = 0.005


def licensed_environment() -> Any:
    """It holds the licence until it and its programs are dropped. It is for one thread."""
    try:
        environment = gurobipy.Env(empty=True)
        environment.setParam("OutputFlag", 0)  # before the start, which would print the licence
        environment.setParam("Threads", 1)
        return environment.start()
    except gurobipy.GurobiError as error:
        raise _without_licence(error) from None


class Gurobi(Backend):
    title, verdicts, cold_starts = "Gurobi", _VERDICTS, _COLD_STARTS

    def __init__(self, environment: Any, lp: LinearProgram, how: Tuning | Branching) -> None:
        self._clock: Clock | None = None
        with _checked("the program"):
            model = self._model = gurobipy.Model(env=environment)
            self._set_options(_branching(how) if isinstance(how, Branching) else _tuning(how))
            kinds = (
                GRB.CONTINUOUS if lp.integer is None else np.where(lp.integer, GRB.INTEGER, GRB.CONTINUOUS)
            )
            self._columns = model.addMVar(len(lp.cost), lp.lower, lp.upper, lp.cost, kinds).tolist()
            self._rows, model.ObjCon = Rows(model), lp.offset
            self._rows.add(lp.matrix, self._columns, lp.row_lower, lp.row_upper)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._set("Obj", columns, cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._set("LB", columns, lower)
        self._set("UB", columns, upper)

    def set_limits(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        with _checked("a limit"):
            self._rows.set_limits(np.asarray(rows), lower, upper)

    def set_offset(self, offset: float) -> None:
        with _checked("the objective's constant"):
            self._model.ObjCon = offset

    def set_entry(self, row: int, column: int, value: float) -> None:
        with _checked("a coefficient"):
            self._model.chgCoeff(self._rows.constraints[row], self._columns[column], value)

    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        with _checked("a cut"):
            self._rows.add(rows, self._columns, lower, upper)

    def delete_rows(self, rows: Ints) -> None:
        with _checked("to drop a cut"):
            self._model.update()
            self._rows.delete(np.asarray(rows))

    def add_columns(self, cost: Floats, columns: sparse.csc_array) -> None:
        with _checked("a column"):
            for number, own in enumerate(cost.tolist()):
                stored = slice(*columns.indptr[number : number + 2])
                rows = [self._rows.constraints[row] for row in columns.indices[stored]]
                column = gurobipy.Column(columns.data[stored].tolist(), rows)
                self._columns.append(self._model.addVar(obj=own, column=column))

    def suggest(self, point: Floats) -> None:
        self._set("Start", np.arange(len(point)), point)

    def basis(self) -> Basis | None:
        """The status of each column, and then of each row."""
        try:
            return np.append(self._model.getAttr("VBasis", self._columns), self._rows.statuses()).astype(
                np.int8
            )
        except (gurobipy.GurobiError, AttributeError):
            return None

    def start_from(self, basis: Basis) -> None:
        count = len(self._columns)
        if len(basis) != count + len(self._rows.constraints):
            raise SolverError("Gurobi refused a basis")
        with _checked("a basis"):
            self._model.update()
            self._model.setAttr("VBasis", self._columns, basis[:count].tolist())
            self._rows.set_statuses(basis[count:])

    def with_slacks(self, basis: Basis) -> Basis:
        return np.append(basis, np.full(len(self._rows.constraints), AT_LOWER))

    def basic_variables(self) -> Ints | None:
        basis = self.basis()
        return None if basis is None else np.flatnonzero(basis == BASIC)

    def run(self) -> Any:
        """In Gurobi's own thread. Its plain `optimize` would take Ctrl-C for itself, and print that it has."""
        model, began = self._model, time.monotonic()
        with _checked("to solve", self):
            model.optimizeAsync()
            try:
                while model.Status == GRB.INPROGRESS:
                    if self._clock and self._clock.expired():
                        model.terminate()
                    time.sleep(min((time.monotonic() - began) / 20, _LONGEST_NAP))
            except BaseException:
                model.terminate()
                raise
            finally:
                model.sync()
            return model.Status

    def run_quadratic(self, diagonal: Floats) -> bool:
        model, used = self._model, np.flatnonzero(diagonal)
        try:
            with _checked("the quadratic cost"):
                model.update()
                squares, columns = gurobipy.QuadExpr(), [self._columns[column] for column in used]
                squares.addTerms((diagonal[used] / 2).tolist(), columns, columns)
                model.setObjective(squares + model.getObjective())
            return bool(self.run() == GRB.OPTIMAL)
        except (SolverError, InputError):  # a size-limited licence allows far fewer columns here
            return False

    def name_of(self, status: Any) -> str:
        names = (name for name in dir(GRB.Status) if getattr(GRB.Status, name) == status)
        return next(names, str(status)).lower()

    def forget(self) -> None:
        self._model.reset()

    def solution(self) -> tuple[Any, Any]:
        point, duals = self._get("X", self._columns), self._get("Pi", self._rows.constraints)
        return _numbers(point, len(self._columns)), _numbers(duals, len(self._rows.constraints))

    def ray(self, is_dual: bool) -> Floats | None:
        ray = (
            self._get("FarkasDual", self._rows.constraints)
            if is_dual
            else self._get("UnbdRay", self._columns)
        )
        return None if ray is None else np.array(ray) * (-1.0 if is_dual else 1.0)

    def has_solution(self) -> bool:
        return bool(self._get("SolCount"))

    def claimed_bound(self) -> float:
        bound = self._get("ObjBound")
        return -math.inf if bound is None or abs(bound) >= GRB.INFINITY else float(bound)

    def iterations(self) -> int:
        return int(self._get("IterCount") or 0)

    def cut_off_at(self, cutoff: float) -> AbstractContextManager[None]:
        return self.changed({"Cutoff": cutoff} if cutoff < math.inf else {})

    @contextmanager
    def watching(self, clock: Clock) -> Iterator[None]:
        self._clock = clock
        try:
            yield
        finally:
            self._clock = None

    @contextmanager
    def changed(self, options: Options) -> Iterator[None]:
        before = {name: getattr(self._model.Params, name) for name in options}
        self._set_options(options)
        try:
            yield
        finally:
            self._set_options(before)

    def _set_options(self, options: Options) -> None:
        for name, value in options.items():
            with _checked(f"the option {name}={value!r}"):
                self._model.setParam(name, value)

    def _set(self, name: str, columns: Ints, values: Floats) -> None:
        with _checked(f"the columns' {name}"):
            self._model.setAttr(name, [self._columns[column] for column in columns], values.tolist())

    def _get(self, name: str, *of: list[Any]) -> Any:
        """None if the last solve has left no such thing."""
        try:
            return self._model.getAttr(name, *of)
        except (gurobipy.GurobiError, AttributeError):
            return None

    def size(self) -> str:
        return f"{self._model.NumVars:,} variables and {self._model.NumConstrs:,} constraints"


def _numbers(values: list[float] | None, count: int) -> Floats:
    """Zeros, which the checks will refuse, where there are none. A variable with a huge bound can be infinite."""
    found = np.zeros(count) if values is None else np.array(values)
    return found if np.isfinite(found).all() else np.zeros(count)


def _tuning(how: Tuning) -> Options:
    options: Options = dict.fromkeys(
        ("FeasibilityTol", "OptimalityTol"), max(how.tolerance, _LEAST_TOLERANCE)
    )
    if not how.presolve:  # rays would cost presolve some of its steps
        options |= {"Presolve": 0, "InfUnbdInfo": 1}
    if not how.presolve or how.simplex != "dual":
        options["Method"] = _METHODS[how.simplex]
    return options | ({} if how.rescale else {"ScaleFlag": 0})


def _branching(how: Branching) -> Options:
    tolerance = max(how.tolerance, _LEAST_TOLERANCE)
    return {
        "MIPGap": how.relative_gap,
        "MIPGapAbs": how.absolute_gap,
        "Cutoff": how.cutoff,
        "NodeLimit": math.inf if how.nodes is None else how.nodes,
        "IntFeasTol": tolerance,
        "FeasibilityTol": min(tolerance, SOLVER),
        "OptimalityTol": min(tolerance, SOLVER),
        "Presolve": -1 if how.presolve else 0,
    }


@contextmanager
def _checked(what: str, solving: Gurobi | None = None) -> Iterator[None]:
    """A fault of the licence is the user's to mend, so it must not pass for one that another start may cure."""
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise InputError(
                f"--solver gurobi: a program{f' of {solving.size()}' if solving else ''} is too large for this"
                " size-limited licence. Set GRB_LICENSE_FILE to a full one, or leave out --solver."
            ) from None
        if error.errno == GRB.Error.NO_LICENSE:
            raise _without_licence(error) from None
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError from None
        raise SolverError(f"Gurobi refused {what}: {error}") from None


def _without_licence(error: Exception) -> InputError:
    return InputError(
        f"--solver gurobi: there is no usable licence: {' '.join(str(error).split()).rstrip('.')}."
        " Set GRB_LICENSE_FILE to a licence file, or leave out --solver."
    )
