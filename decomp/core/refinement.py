"""Iterative refinement, after Gleixner, Steffy and Wolter: what a solve left wrong is magnified and solved again."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.certificates import reduced_costs, row_tolerances, within_bounds
from decomp.core.linear import LinearProgram, SolverError, Verdict, power_of_two
from decomp.core.solver import Basis, Solver, Tuning
from decomp.core.tolerances import REDUCED_COST, SOLVER_PRECISE, STEEPEST
from scenarios.base import Floats

_ROUNDS = 6
_MOST_MAGNIFIED = 2.0**80
_MISSED = 0.25  # of a row's tolerance


def refinements(
    lp: LinearProgram, point: Floats, duals: Floats, basis: Basis | None, clock: Clock | None
) -> Iterator[tuple[Floats, Floats]]:
    """Ever better points and duals. They end early if a correction has no optimum."""
    rows, columns = lp.matrix.shape
    # A row's activity becomes a column, so that its dual can be a cost.
    matrix = sparse.csr_array(sparse.hstack([lp.matrix, -sparse.eye_array(rows)], format="csr"))
    nothing, solver = np.zeros(rows), None
    for _ in range(_ROUNDS):
        point = within_bounds(lp, point)
        activity, allowed = row_tolerances(lp, point)
        below, above = lp.row_lower - activity, lp.row_upper - activity
        is_met = np.maximum(below, -above) <= _MISSED * allowed
        lower = np.append(lp.lower - point, np.where(is_met, np.minimum(below, 0), below))
        upper = np.append(lp.upper - point, np.where(is_met, np.maximum(above, 0), above))
        cost = np.append(reduced_costs(lp.cost, lp.coefficients, duals)[0], duals)
        can_gain = np.where(cost > 0, -lower, upper) > np.append(np.zeros(columns), allowed)
        primal, dual = _magnifier(np.maximum(lower, -upper)), _magnifier(np.abs(cost) * can_gain)
        cost, lower, upper = np.clip(dual * cost, -STEEPEST, STEEPEST), primal * lower, primal * upper
        try:
            if solver is None:
                correction = LinearProgram(cost, lower, upper, matrix, nothing, nothing)
                solver = Solver(correction, Tuning(presolve=False, tolerance=SOLVER_PRECISE))
                solver.start_with_slacks_from(basis)
            else:
                solver.set_costs(None, cost)
                solver.set_bounds(None, lower, upper)
            if solver.run(clock) is not Verdict.OPTIMAL:
                return
        except SolverError:
            return
        step, dual_step = solver.solution()
        point, duals = _moved(point, step[:columns] / primal), _moved(duals, dual_step / dual)
        point = np.where(step[:columns] == lower[:columns], lp.lower, point)
        point = np.where(step[:columns] == upper[:columns], lp.upper, point)
        yield point, duals


def _magnifier(errors: Floats) -> float:
    largest = errors.max(initial=0)
    return (
        min(float(power_of_two(1 / max(largest, 1 / _MOST_MAGNIFIED))), _MOST_MAGNIFIED) if largest else 1.0
    )


def _moved(values: Floats, step: Floats) -> Floats:
    """A value that the step cancels is zero, and not what rounding leaves of it."""
    moved = values + step
    return moved * (np.abs(moved) > REDUCED_COST * np.abs(step))
