"""One extensive form in HiGHS, solved again and again under changing costs and limits on its objectives."""

from collections.abc import Sequence
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp import highs
from decomp.extensive.form import ExtensiveForm
from decomp.highs import Verdict
from decomp.pareto import branching
from decomp.pareto.goals import Goals
from decomp.pareto.warm_lp import WarmLp
from decomp.whole import TIGHTEST, TOO_LARGE, rounded
from scenarios.base import Floats

# Holding an objective exactly at its optimum can look infeasible to a solver. These shares of room follow.
_ROOM = (0.0, 1e-9, 1e-7)
_SMALL_COLUMNS = 500


class Stopped(Exception):
    """The clock expired during a solve."""


class Unbounded(Exception):
    """The objective of a solve improves without limit."""


class Optimiser:
    """Minimises over a form, with upper `limits` on the goals' scores and then on any `combinations` of them.

    Each method returns the value of every column, or None if the limits leave no feasible plan.
    """

    def __init__(
        self, form: ExtensiveForm, goals: Goals, gap: float, clock: Clock, combinations: Floats | None = None
    ) -> None:
        self.form, self.goals, self.solves = form, goals, 0
        self._is_strict = False
        self._gap, self._clock = gap, clock
        lp = form.lp
        rows = (
            goals.matrix if combinations is None else np.vstack([goals.matrix, combinations @ goals.matrix])
        )
        self._limited = np.arange(len(rows), dtype=np.int32) + len(lp.row_lower)
        self._columns = np.arange(len(lp.cost), dtype=np.int32)
        self._lower, self._upper = lp.lower, lp.upper
        self._binaries = (
            np.flatnonzero(lp.integer) if lp.integer is not None and branching.suits(lp) else None
        )
        limited = replace(
            lp,
            matrix=sparse.csr_array(sparse.vstack([lp.matrix, sparse.csr_array(rows)], format="csr")),
            row_lower=np.append(lp.row_lower, np.full(len(rows), -np.inf)),
            row_upper=np.append(lp.row_upper, np.full(len(rows), np.inf)),
        )
        is_mip = lp.is_mixed_integer and self._binaries is None
        self._warm = None if is_mip else WarmLp(limited, len(rows), clock)
        self._solver = self._warm.solver if self._warm else highs.load(limited, **self._mip_options())

    @property
    def no_limits(self) -> Floats:
        return np.full(len(self._limited), np.inf)

    def bound_columns(self, lower: Floats, upper: Floats) -> None:
        """Use these bounds in place of the form's own from now on."""
        self._lower, self._upper = lower, upper
        self._solver.changeColsBounds(len(lower), self._columns, lower, upper)

    def minimise(
        self, cost: Floats, limits: Floats, offset: float = 0.0, start: Floats | None = None
    ) -> Floats | None:
        """The best solution for a cost on the columns. `start` is a feasible one, if one is known."""
        if self._clock.expired():
            raise Stopped
        solver, self.solves = self._solver, self.solves + 1
        solver.changeObjectiveOffset(offset)
        solver.changeRowsBounds(len(limits), self._limited, np.full(len(limits), -np.inf), limits)
        verdict, columns = self._run_warm(self._warm, cost) if self._warm else self._run_mip(cost, start)
        if verdict is Verdict.STOPPED:
            raise Stopped
        if verdict is Verdict.UNBOUNDED:
            raise Unbounded
        if columns is None:
            return None
        if (whole := rounded(self.form.lp, columns)) is not None:
            return whole
        if self._is_strict:
            raise highs.SolverError(TOO_LARGE)
        self._is_strict = True
        highs.set_options(solver, mip_feasibility_tolerance=TIGHTEST, primal_feasibility_tolerance=TIGHTEST)
        return self.minimise(cost, limits, offset, start)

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
            self._warm.run()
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
        for room in _ROOM if self._binaries is None else _ROOM[1:]:
            limits[held] = self.goals.rounded(scores + room * (1 + abs(scores)))[held]
            if (better := self.best(weights, limits, columns)) is not None:
                return better
        raise highs.SolverError(
            "HiGHS calls a plan infeasible that it has just found. Rescale the objectives"
        )

    def _run_warm(self, lp: WarmLp, cost: Floats) -> tuple[Verdict, Floats | None]:
        lp.cost = cost
        if (binaries := self._binaries) is not None:
            return branching.search(lp, binaries, self._lower[binaries], self._upper[binaries], self._gap)
        verdict = lp.run()
        return verdict, lp.solution() if verdict is Verdict.OPTIMAL else None

    def _run_mip(self, cost: Floats, start: Floats | None) -> tuple[Verdict, Floats | None]:
        solver = self._solver
        solver.changeColsCost(len(cost), self._columns, cost)
        solver.clearSolver()
        # Presolve can cut off better solutions when a limit touches the one that is known.
        touching = start is not None and not self.goals.whole.all()
        highs.set_options(solver, presolve="off" if touching else "choose")
        if start is not None:
            known = highspy.HighsSolution()
            known.col_value = start
            solver.setSolution(known)
        verdict = highs.run_until(solver, self._clock)
        return verdict, highs.solution(solver) if verdict is Verdict.OPTIMAL else None

    def _mip_options(self) -> dict[str, object]:
        options: dict[str, object] = {"mip_rel_gap": self._gap, "mip_abs_gap": 0.0}
        if self._gap == 0:
            # An integer that is off by the tolerance must not move a score past the next limit.
            goals = self.goals
            reach = np.abs(goals.matrix).sum(axis=1) / goals.resolution(np.zeros(len(goals)))
            options["mip_feasibility_tolerance"] = float(np.clip(0.1 / max(reach.max(), 1), 1e-9, 1e-6))
        return options | (highs.SMALL_MIP if len(self._columns) < _SMALL_COLUMNS else {})
