"""The master's linear program at the nodes of a search."""

import math

import numpy as np

from cluster.clock import Clock
from decomp.core.integrality import rounded
from decomp.core.proving import prove
from decomp.core.solver import Solver
from decomp.core.tolerances import NO_LIMIT
from decomp.recourse.node_bounds import Solved, quick_bound
from decomp.recourse.simplex.active_set import ActiveSet, compiled_node
from scenarios.base import Floats, Ints

_NODES_BEFORE_LOADING = 300  # through HiGHS, they take about as long as loading the compiled code
_MOST_ENTRIES = 4_000_000  # of its dense matrices
_NODES_FOR_ONE = 5  # compiled nodes in the time of one through HiGHS


class NodeSolver:
    """Solves by HiGHS at first, and by the compiled code once a search is long. `work` counts in compiled nodes."""

    def __init__(self, solver: Solver, integer: Ints, clock: Clock) -> None:
        self.solver, self.columns, self.work = solver, integer.astype(np.int32), 0
        self._clock = clock
        self._active: ActiveSet | None = None
        self._is_stale, self._compiled, self._failures = True, 0, 0

    def begin(self) -> tuple[Floats, Floats]:
        """Call this once the solver's program has changed. Returns the integer columns' bounds."""
        self._is_stale = True
        return self.solver.lower[self.columns], self.solver.upper[self.columns]

    def solve(self, lower: Floats, upper: Floats, cutoff: float) -> Solved:
        """The point is feasible on the solver's word only."""
        if (solved := self._solve_compiled(lower, upper, cutoff)) is not None:
            return solved
        solver, self.work = self.solver, self.work + _NODES_FOR_ONE
        solver.set_bounds(self.columns, lower, upper)
        return quick_bound(solver) or self.prove(lower, upper)

    def prove(self, lower: Floats, upper: Floats) -> Solved:
        """The same with every check, and every remedy."""
        solver = self.solver
        solver.set_bounds(self.columns, lower, upper)
        return Solved.of(prove(solver), solver)

    def rounded(self, solved: Solved, lower: Floats, upper: Floats) -> Floats | None:
        """Its point with integers rounded, if that is feasible."""
        assert solved.point is not None
        self.solver.set_bounds(self.columns, lower, upper)
        return rounded(self.solver, solved.point)

    def _solve_compiled(self, lower: Floats, upper: Floats, cutoff: float) -> Solved | None:
        count = len(self.solver.cost)
        if (
            self.work < _NODES_FOR_ONE * _NODES_BEFORE_LOADING
            or count * (count + len(self.solver.row_lower)) > _MOST_ENTRIES
            or self._failures > 20 + self._compiled / 5
            or (solve_node := compiled_node.ready(self._clock)) is None
        ):
            return None
        self.work, self._compiled = self.work + 1, self._compiled + 1
        for _ in range(2):  # a cold start is rid of all rounding errors
            active = self._current()
            active.lower[self.columns], active.upper[self.columns] = lower, upper
            if (bound := solve_node(active, cutoff)) >= cutoff:
                return Solved(bound)
            if bound > -math.inf:
                return Solved(bound, active.level[:count].copy(), active.reduced.copy())
            self._active = None
        self._failures += 1
        return None

    def _current(self) -> ActiveSet:
        if self._active is not None and not self._is_stale:
            return self._active
        solver, earlier = self.solver, self._active
        lower, upper = np.append(solver.lower, solver.row_lower), np.append(solver.upper, solver.row_upper)
        lower[lower <= -NO_LIMIT], upper[upper >= NO_LIMIT] = -np.inf, np.inf
        active = ActiveSet.of(solver.coefficients.matrix.toarray(), solver.cost, lower, upper)
        if (
            earlier is not None
            and np.array_equal(earlier.cost, active.cost)
            and np.array_equal(earlier.rows, active.rows[: len(earlier.rows)])
        ):
            active.go_on_from(earlier)
        self._active, self._is_stale = active, False
        return active
