"""An LP that keeps its basis from one solve to the next, and whose last rows are limits that may be too tight."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.linear import LinearProgram, Proof, Verdict
from decomp.core.proving import prove
from decomp.core.solver import Solver, Tuning
from decomp.core.tolerances import NEGLIGIBLE, SCORE_AMOUNT
from scenarios.base import Floats

_PRICE = 1e3  # times a typical cost


class LimitedLP:
    """The simplex method can take minutes to prove that dense limits are out of reach, so it is never asked to.

    One more column lets the limits be exceeded at a high price. If that is used, its least value decides.
    """

    def __init__(self, lp: LinearProgram, limits: int, clock: Clock) -> None:
        self._clock, self._excess = clock, len(lp.cost)
        relief = np.append(np.zeros(len(lp.row_lower) - limits), -np.ones(limits))
        matrix = sparse.csr_array(sparse.hstack([lp.matrix, sparse.csr_array(relief[:, None])], format="csr"))
        cost, lower, upper = (np.append(vector, 0.0) for vector in (lp.cost, lp.lower, lp.upper))
        relieved = replace(lp, cost=cost, lower=lower, upper=upper, matrix=matrix, integer=None)
        self.solver, self.cost = Solver(relieved, Tuning(simplex="either")), lp.cost

    def solve(self, cutoff: float = math.inf) -> Proof:
        """Minimise `cost`. Having no solution below `cutoff` may count as infeasible."""
        sizes = np.abs(self.cost[self.cost != 0])
        proof = self._solve(self.cost, _PRICE * float(np.median(sizes)) if len(sizes) else 1.0, cutoff)
        if proof.verdict is Verdict.UNBOUNDED or (proof.point is not None and proof.point[-1] > NEGLIGIBLE):
            proof = self._solve_strictly(cutoff) if proof.bound < cutoff else Proof(Verdict.INFEASIBLE)
        return proof if proof.point is None else proof._replace(point=proof.point[: self._excess])

    def _solve_strictly(self, cutoff: float) -> Proof:
        offset = self.solver.offset
        self.solver.set_offset(0.0)  # the objective's constant is no part of the excess
        least = self._solve(0 * self.cost, 1.0)
        self.solver.set_offset(offset)
        if least.point is None:
            return least
        if least.bound > SCORE_AMOUNT / 2:
            return Proof(Verdict.INFEASIBLE)
        return self._solve(self.cost, 0.0, cutoff, most=least.point[-1])

    def _solve(self, cost: Floats, price: float, cutoff: float = math.inf, most: float = math.inf) -> Proof:
        self.solver.set_costs(None, np.append(cost, price))
        self.solver.set_bounds(np.array([self._excess]), np.zeros(1), np.array([most]))
        if cutoff < math.inf and self.solver.run(self._clock, cutoff) is Verdict.INFEASIBLE:
            return Proof(Verdict.INFEASIBLE)
        return prove(self.solver, self._clock)
