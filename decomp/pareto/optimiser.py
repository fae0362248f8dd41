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
        self._is_mip = lp.is_mixed_integer and self._binaries is None
        limited = replace(
            lp,
            matrix=sparse.csr_array(sparse.vstack([lp.matrix, sparse.csr_array(rows)], format="csr")),
            row_lower=np.append(lp.row_lower, np.full(len(rows), -np.inf)),
            row_upper=np.append(lp.row_upper, np.full(len(rows), np.inf)),
            integer=lp.integer if self._is_mip else None,
        )
        self._solver = highs.load(limited, **self._options())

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
        solver.changeColsCost(len(cost), self._columns, cost)
        solver.changeObjectiveOffset(offset)
        solver.changeRowsBounds(len(limits), self._limited, np.full(len(limits), -np.inf), limits)
        verdict, columns = self._run(start)
        if verdict is Verdict.STOPPED:
            raise Stopped
        if verdict is Verdict.UNBOUNDED:
            raise Unbounded
        return None if columns is None else self.form.tidied(columns)

    def best(self, weights: Floats, limits: Floats, start: Floats | None = None) -> Floats | None:
        """The best solution for a weighted sum of the scores."""
        goals = self.goals
        offset = float(weights @ (goals.constant * goals.scale))
        return self.minimise(weights @ goals.matrix, limits, offset, start)

    def in_turn(self, order: Sequence[int], limits: Floats, start: Floats | None = None) -> Floats | None:
        """The lexicographic optimum. `start` is a solution that is already best for the first goal."""
        unit = np.eye(len(self.goals))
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

    def _run(self, start: Floats | None) -> tuple[Verdict, Floats | None]:
        solver = self._solver
        if (binaries := self._binaries) is not None:
            lower, upper = self._lower[binaries], self._upper[binaries]
            return branching.search(solver, binaries, lower, upper, self._gap, self._clock)
        if self._is_mip:
            solver.clearSolver()
            if start is not None:
                known = highspy.HighsSolution()
                known.col_value = start
                solver.setSolution(known)
        verdict = highs.run_until(solver, self._clock)
        return verdict, highs.solution(solver) if verdict is Verdict.OPTIMAL else None

    def _options(self) -> dict[str, object]:
        if not self._is_mip:
            # Primal after a change of costs and dual after one of limits, with weights that are cheap to restart.
            return {"simplex_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
        options: dict[str, object] = {"mip_rel_gap": self._gap, "mip_abs_gap": 0.0}
        if self._gap == 0:
            # An integer that is off by the tolerance must not move a score past the next limit.
            goals = self.goals
            reach = np.abs(goals.matrix).sum(axis=1) / goals.resolution(np.zeros(len(goals)))
            options["mip_feasibility_tolerance"] = float(np.clip(0.1 / max(reach.max(), 1), 1e-9, 1e-6))
        return options | (highs.SMALL_MIP if len(self._columns) < _SMALL_COLUMNS else {})
