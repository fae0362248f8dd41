"""One extensive form in HiGHS, solved again and again under changing costs and limits on its objectives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.integrality import rounded, solve_integer
from decomp.core.linear import SolverError, Verdict
from decomp.core.solver import Branching
from decomp.core.tolerances import HOLDING_ROOM, LENIENT, SOLVER, SOLVER_PRECISE
from decomp.methods.extensive import branching
from decomp.methods.extensive.goals import Goals
from decomp.methods.extensive.limited_lp import LimitedLP
from decomp.model.extensive_form import ExtensiveForm
from decomp.runtime.endings import Expired, Unbounded
from scenarios.base import Floats

_SMALL_COLUMNS = 500


class LexicographicSolver:
    """Minimises over a form, with upper `limits` on the goals' scores and then on any `combinations` of them.

    Each method returns the value of every column, or None if the limits leave no feasible plan.
    """

    def __init__(
        self, form: ExtensiveForm, goals: Goals, gap: float, clock: Clock, combinations: Floats | None = None
    ) -> None:
        self.form, self.goals, self.solves = form, goals, 0
        self._gap, self._clock = gap, clock
        lp = form.lp
        rows = (
            goals.matrix if combinations is None else np.vstack([goals.matrix, combinations @ goals.matrix])
        )
        self._limited = np.arange(len(rows), dtype=np.int32) + len(lp.row_lower)
        self._binaries = (
            np.flatnonzero(lp.integer) if lp.integer is not None and branching.suits(lp) else None
        )
        self._lp = replace(
            lp,
            matrix=sparse.csr_array(sparse.vstack([lp.matrix, sparse.csr_array(rows)], format="csr")),
            row_lower=np.append(lp.row_lower, np.full(len(rows), -np.inf)),
            row_upper=np.append(lp.row_upper, np.full(len(rows), np.inf)),
            leniency=np.append(np.ones(len(lp.row_lower)), np.full(len(rows), LENIENT)),
        )
        is_mip = lp.is_mixed_integer and self._binaries is None
        self._warm = None if is_mip else LimitedLP(self._lp, len(rows), clock)

    @property
    def no_limits(self) -> Floats:
        return np.full(len(self._limited), np.inf)

    def bound_columns(self, lower: Floats, upper: Floats) -> None:
        """Use these bounds in place of the form's own from now on."""
        self._lp = replace(self._lp, lower=lower, upper=upper)
        if self._warm:
            self._warm.solver.set_bounds(np.arange(len(lower)), lower, upper)

    def minimise(
        self, cost: Floats, limits: Floats, offset: float = 0.0, start: Floats | None = None
    ) -> Floats | None:
        """The best solution for a cost on the columns. `start` is a feasible one, if one is known."""
        if self._clock.expired():
            raise Expired
        self.solves += 1
        verdict, columns = self._solve_warm(self._warm, cost, limits, offset) if self._warm else (None, None)
        integral = None if columns is None else rounded(self._lp, columns)
        if verdict is None or (columns is not None and integral is None):
            own = len(self._lp.row_upper) - len(limits)
            lp = replace(
                self._lp, cost=cost, offset=offset, row_upper=np.append(self._lp.row_upper[:own], limits)
            )
            verdict, integral, *_ = solve_integer(lp, self._branching(start is not None), self._clock, start)
        if verdict is Verdict.STOPPED and not self._clock.expired():
            raise SolverError("no answer on the integer variables bears checking. Use smaller big constants")
        if verdict is Verdict.STOPPED:
            raise Expired
        if verdict is Verdict.UNBOUNDED:
            raise Unbounded
        return integral

    def best(self, weights: Floats, limits: Floats, start: Floats | None = None) -> Floats | None:
        """The best solution for a weighted sum of the scores."""
        goals = self.goals
        offset = float(weights @ (goals.constant * goals.scale))
        return self.minimise(weights @ goals.matrix, limits, offset, start)

    def in_turn(self, order: Sequence[int], limits: Floats, start: Floats | None = None) -> Floats | None:
        """The lexicographic optimum. `start` is a solution that is already best for the first goal."""
        unit = np.eye(len(self.goals))
        if start is not None and self._warm:
            # From the first goal's basis the others take a few pivots; from none, ten times as long.
            self._warm.cost = self.goals.matrix[order[0]]
            self._warm.solve()
        columns = self.best(unit[order[0]], limits) if start is None else start
        for done in range(1, len(order)):
            if columns is not None:
                columns = self._holding(list(order[:done]), columns, unit[order[done]], limits)
        return columns

    def improved(self, columns: Floats, ranges: Floats) -> Floats:
        """A solution that is no worse in any goal and that no other dominates. Goals count by their ranges."""
        return self._holding(list(range(len(self.goals))), columns, ranges.max() / ranges, self.no_limits)

    def improved_in_turn(self, columns: Floats) -> Floats:
        """Like `improved`, but any room goes to the first goal before the second, and so on."""
        for weights in np.eye(len(self.goals)):
            columns = self._holding(list(range(len(self.goals))), columns, weights, self.no_limits)
        return columns

    def _holding(self, held: list[int], columns: Floats, weights: Floats, limits: Floats) -> Floats:
        scores, limits = self.goals.scores(columns), limits.copy()
        # In our own search, one branch that wrongly looks infeasible would go unnoticed.
        for room in HOLDING_ROOM if self._binaries is None else HOLDING_ROOM[1:]:
            limits[held] = self.goals.rounded(scores + room * (1 + abs(scores)))[held]
            if (better := self.best(weights, limits, columns)) is not None:
                return better
        raise SolverError("the solver calls a plan infeasible that it has just found. Rescale the objectives")

    def _solve_warm(
        self, lp: LimitedLP, cost: Floats, limits: Floats, offset: float
    ) -> tuple[Verdict | None, Floats | None]:
        lp.cost = cost
        lp.solver.set_offset(offset)
        lp.solver.set_limits(self._limited, np.full(len(limits), -np.inf), limits)
        if (binaries := self._binaries) is not None:
            return branching.search(
                lp, binaries, self._lp.lower[binaries], self._lp.upper[binaries], self._gap
            )
        return lp.solve()[:2]

    def _branching(self, has_start: bool) -> Branching:
        goals, tolerance = self.goals, SOLVER
        if self._gap == 0:
            # An integer that is off by the tolerance must not move a score past the next limit.
            reach = np.abs(goals.matrix).sum(axis=1) / goals.resolution(np.zeros(len(goals)))
            tolerance = float(np.clip(0.1 / max(reach.max(), 1), SOLVER_PRECISE, SOLVER))
        # Presolve can cut off better solutions when a limit touches the one that is known.
        presolve = not has_start or bool(goals.integral.all())
        return Branching(
            self._gap, is_small=len(self._lp.cost) < _SMALL_COLUMNS, presolve=presolve, tolerance=tolerance
        )
