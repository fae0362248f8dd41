"""A node of a search needs a proven bound. Its point only guides the branching, unless it is integral."""

import math
from contextlib import suppress
from typing import NamedTuple

from decomp.core.certificates import (
    dual_bound,
    infeasibility,
    is_clearly_infeasible,
    reduced_costs,
    within_bounds,
    without_noise,
)
from decomp.core.linear import Proof, SolverError, Verdict
from decomp.core.solver import Solver
from decomp.core.tolerances import TIGHT
from scenarios.base import Floats


class Solved(NamedTuple):
    """A proven bound, with the reduced costs that give it. There is no point if it is infinite or cut off."""

    bound: float
    point: Floats | None = None
    reduced: Floats | None = None

    @staticmethod
    def of(proof: Proof, solver: Solver) -> "Solved":
        if proof.point is None or proof.duals is None:
            return Solved(proof.bound)
        return Solved(
            proof.bound, proof.point, reduced_costs(solver.cost, solver.coefficients, proof.duals)[0]
        )


def quick_bound(solver: Solver) -> Solved | None:
    """Solve, and check the bound but not the point. None if the answer needs the remedies of `prove`."""
    with suppress(SolverError):
        if (verdict := solver.run()) is Verdict.OPTIMAL:
            point, duals = solver.solution()
            point = within_bounds(solver, point)
            bound, cost = dual_bound(solver, without_noise(duals), point), solver.cost @ point
            if abs(cost - bound.value) <= 10 * TIGHT * (1 + abs(cost)):
                return Solved(float(bound.value) + solver.offset, point, bound.reduced)
        ray = solver.ray(verdict) if verdict is Verdict.INFEASIBLE else None
        if ray is not None and is_clearly_infeasible(solver, infeasibility(solver, without_noise(ray))):
            return Solved(math.inf)
    return None


def unchecked_point(solver: Solver) -> Floats | None:
    """The solver's optimum, for a dive, which proves nothing."""
    with suppress(SolverError):
        if solver.run() is Verdict.OPTIMAL:
            return within_bounds(solver, solver.solution()[0])
    return None
