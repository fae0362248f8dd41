"""Integer solutions that are really feasible.

A solver takes 1e-7 for 0. Beside a coefficient of 1e8, that lets ten units through a closed door, so rounding
its answer is not enough.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp import highs
from decomp.highs import LinearProgram, Verdict
from scenarios.base import Floats

NOISE = 1e-13  # a move by rounding that is this small can break no row
TIGHTEST = 1e-10  # HiGHS allows no smaller tolerance
_FEASIBLE = 1e-6
TOO_LARGE = (
    "an integer variable has a coefficient too large for the solver to keep it whole. Use a smaller one"
)


class Whole(NamedTuple):
    """A feasible point, if one was found, and the solver's bound."""

    verdict: Verdict
    point: Floats | None
    bound: float


def rounded(lp: LinearProgram, point: Floats) -> Floats | None:
    """The point within its bounds and with whole integers, or None if that breaks a row."""
    inside = np.clip(point, lp.lower, lp.upper)
    whole = inside if lp.integer is None else np.where(lp.integer, np.round(inside), inside)
    if lp.integer is None or np.abs(whole - point)[lp.integer].max(initial=0) <= NOISE:
        return whole

    def misses(values: Floats) -> Floats:
        activity = lp.matrix @ values
        return np.maximum(np.maximum(lp.row_lower - activity, activity - lp.row_upper), 0.0)

    return whole if (misses(whole) <= misses(point) + _FEASIBLE).all() else None


def settled(lp: LinearProgram, point: Floats, clock: Clock) -> Floats | None:
    """The rounded point, with its continuous variables chosen anew if need be. None if there is none."""
    if (whole := rounded(lp, point)) is not None or lp.integer is None:
        return whole
    lower, upper = (np.where(lp.integer, np.round(point), limits) for limits in (lp.lower, lp.upper))
    solver = highs.load(replace(lp, lower=lower, upper=upper, integer=None), presolve="on")
    return (
        np.clip(highs.solution(solver), lower, upper)
        if highs.run_until(solver, clock) is Verdict.OPTIMAL
        else None
    )


def run_whole(solver: highs.Highs, lp: LinearProgram, clock: Clock) -> Whole:
    """Solve `lp`, which `solver` holds. If its answer does not bear rounding, try again more strictly."""
    for is_last in (False, True):
        verdict = highs.run_until(solver, clock)
        if verdict is Verdict.INFEASIBLE:
            return Whole(verdict, None, np.inf)
        if verdict is Verdict.UNBOUNDED:
            return Whole(verdict, None, -np.inf)
        bound = solver.getObjectiveValue() if verdict is Verdict.OPTIMAL else -np.inf
        bound = highs.mip_bound(solver) if lp.is_mixed_integer else bound
        if not (verdict is Verdict.OPTIMAL or highs.has_solution(solver)):
            return Whole(verdict, None, bound)
        point = highs.solution(solver)
        if is_last or verdict is Verdict.STOPPED or rounded(lp, point) is not None:
            break
        highs.set_options(solver, mip_feasibility_tolerance=TIGHTEST, primal_feasibility_tolerance=TIGHTEST)
        solver.clearSolver()
    return Whole(verdict, settled(lp, point, clock), bound)
