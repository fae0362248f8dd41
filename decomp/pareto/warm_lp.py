"""An LP that keeps its basis from one solve to the next, and whose last rows are limits that may be too tight."""

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp import highs
from decomp.highs import LinearProgram, Verdict
from scenarios.base import Floats

_Status = highspy.HighsModelStatus
# Primal simplex after a change of costs and dual after one of limits, with weights that are cheap to restart.
_OPTIONS = {"simplex_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
_PRICE = 1e3  # times a typical cost
_NO_EXCESS = 1e-9
_CLEAR_EXCESS = 1e-6


class WarmLp:
    """The simplex method can take minutes to prove that dense limits are out of reach, so it is never asked to.

    One more column lets the limits be exceeded at a high price. If that is used, its least value decides.
    """

    def __init__(self, lp: LinearProgram, limits: int, clock: Clock) -> None:
        self._clock, self._excess = clock, len(lp.cost)
        relief = np.append(np.zeros(len(lp.row_lower) - limits), -np.ones(limits))
        matrix = sparse.csr_array(sparse.hstack([lp.matrix, sparse.csr_array(relief[:, None])], format="csr"))
        cost, lower, upper = (np.append(vector, 0.0) for vector in (lp.cost, lp.lower, lp.upper))
        self.solver = highs.load(
            replace(lp, cost=cost, lower=lower, upper=upper, matrix=matrix, integer=None), **_OPTIONS
        )
        self.cost = lp.cost

    def solution(self) -> Floats:
        return highs.solution(self.solver)[: self._excess]

    def run(self, cutoff: float = math.inf) -> Verdict:
        """Minimise `cost`. Having no solution below `cutoff` may count as infeasible."""
        sizes = np.abs(self.cost[self.cost != 0])
        self._use(self.cost, _PRICE * float(np.median(sizes)) if len(sizes) else 1.0)
        verdict = self._run_below(cutoff)
        if verdict is Verdict.UNBOUNDED or (verdict is Verdict.OPTIMAL and self._exceeds(_NO_EXCESS)):
            return self._run_strictly(cutoff)
        return verdict

    def _run_strictly(self, cutoff: float) -> Verdict:
        if self.solver.getModelStatus() == _Status.kOptimal and self.solver.getObjectiveValue() >= cutoff:
            return Verdict.INFEASIBLE
        self._use(0 * self.cost, 1.0)
        verdict = highs.run_until(self.solver, self._clock)
        if verdict is Verdict.OPTIMAL and self._exceeds(_CLEAR_EXCESS):
            verdict = Verdict.INFEASIBLE
        self._use(self.cost, 0.0, most=0.0)
        return self._run_below(cutoff) if verdict is Verdict.OPTIMAL else verdict

    def _exceeds(self, tolerance: float) -> bool:
        return bool(highs.solution(self.solver)[-1] > tolerance)

    def _use(self, cost: Floats, price: float, most: float = math.inf) -> None:
        columns = np.arange(self._excess + 1, dtype=np.int32)
        self.solver.changeColsCost(len(columns), columns, np.append(cost, price))
        self.solver.changeColBounds(self._excess, 0, most)

    def _run_below(self, limit: float) -> Verdict:
        solver = self.solver

        def interrupt(event: Any) -> None:
            event.interrupt(self._clock.expired())

        if limit < math.inf:
            highs.set_options(solver, objective_bound=limit)
            solver.cbSimplexInterrupt.subscribe(interrupt)
            solver.run()
            solver.cbSimplexInterrupt.unsubscribe(interrupt)
            highs.set_options(solver, objective_bound=math.inf)
            if solver.getModelStatus() in (_Status.kInfeasible, _Status.kObjectiveBound):
                return Verdict.INFEASIBLE
            if solver.getModelStatus() == _Status.kOptimal:
                return Verdict.OPTIMAL
        return highs.run_until(solver, self._clock)
