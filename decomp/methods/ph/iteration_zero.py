"""The first visit to every bundle: its own optimum, and what that tells of the problem's scales."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.linear import LinearProgram, Verdict
from decomp.core.tolerances import NEGLIGIBLE
from decomp.methods.ph.bundle_solver import BundleSolver
from decomp.methods.ph.saved_state import Pass, joined, pack_solution, parted, unpack_solution
from decomp.methods.ph.subproblem import BundleSolution, Subproblem
from decomp.runtime.endings import Infeasible
from scenarios.base import Floats

_NO_REAL_BOUND = 1e9


@dataclass(frozen=True)
class IterationZero:
    """What the iteration starts from.

    Attributes:
        solutions: each bundle's solution without weights.
        points: the same by entry, with the average standing in where a solve failed.
        sizes: for each slot, a typical size in its own unit.
        money: a typical size of the objective.
        shared: the bounds, and the constraints that hold shared variables alone, with a column a slot.
        is_unbounded_alone: whether some bundle on its own has no minimum.
    """

    solutions: list[BundleSolution]
    points: Floats
    sizes: Floats
    money: float
    shared: LinearProgram
    is_unbounded_alone: bool


class _Visit(NamedTuple):
    solution: BundleSolution
    is_unbounded_alone: bool
    sizes: Floats
    turnover: float
    shared: LinearProgram


def solve_iteration_zero(bundle_solver: BundleSolver) -> IterationZero:
    """Raises Infeasible if a bundle is so on its own."""
    bundles = bundle_solver.bundles
    visits = bundle_solver.each(
        "iteration 0",
        lambda subproblem: _visit(subproblem, len(bundles.mass)),
        Pass("iteration zero", _pack, _unpack),
    )
    solutions = [visit.solution for visit in visits]
    if failed := [
        number for number, solution in enumerate(solutions) if solution.verdict is Verdict.INFEASIBLE
    ]:
        raise Infeasible(failed)

    def known_mean(values: Floats, known: Floats, otherwise: float) -> Floats:
        weight = bundles.mean(known)
        total = bundles.mean(np.where(known, values, 0.0))
        return np.divide(total, weight, out=np.full(len(weight), otherwise), where=weight > 0)

    points = np.full(len(bundles.slot), np.nan)
    for number, solution in enumerate(solutions):
        if solution.point is not None:
            points[bundles.entries(number)] = solution.point
    points = np.where(np.isnan(points), known_mean(points, ~np.isnan(points), 0.0)[bundles.slot], points)
    sizes = np.concatenate([visit.sizes for visit in visits])
    return IterationZero(
        solutions,
        points,
        known_mean(sizes, sizes > 0, 1.0),
        float(bundles.share @ [visit.turnover for visit in visits]) or _largest_cost(bundle_solver),
        _joined([visit.shared for visit in visits], bundle_solver),
        any(visit.is_unbounded_alone for visit in visits),
    )


def _visit(subproblem: Subproblem, slots: int) -> _Visit:
    solution = subproblem.weighted(np.zeros(len(subproblem.shared)))
    is_unbounded_alone = solution.verdict is Verdict.UNBOUNDED
    if is_unbounded_alone:
        solution = subproblem.any_point()
    turnover = float(np.abs(subproblem.form.lp.cost) @ np.abs(subproblem.values))
    return _Visit(solution, is_unbounded_alone, _sizes(subproblem), turnover, _shared_part(subproblem, slots))


def _pack(visit: _Visit) -> Floats:
    lp, matrix = visit.shared, visit.shared.matrix
    head: list[Any] = [
        pack_solution(visit.solution),
        [visit.is_unbounded_alone, visit.turnover, matrix.shape[1]],
        visit.sizes,
    ]
    limits = [lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper]
    return joined([*head, *limits, matrix.data, matrix.indices, matrix.indptr])


def _unpack(vector: Floats) -> _Visit:
    solution, (is_unbounded_alone, turnover, slots), sizes, cost, lower, upper, below, above, *entries = (
        parted(vector)
    )
    data, indices, starts = entries
    matrix = sparse.csr_array((data, indices.astype(int), starts.astype(int)), (len(below), int(slots)))
    shared = LinearProgram(cost, lower, upper, matrix, below, above)
    return _Visit(unpack_solution(solution), bool(is_unbounded_alone), sizes, float(turnover), shared)


def _largest_cost(bundle_solver: BundleSolver) -> float:
    cost = bundle_solver.problem.program.cost
    return float(np.abs(np.append(cost.base, cost.slope.data)).max(initial=0.0)) or 1.0


def _sizes(subproblem: Subproblem) -> Floats:
    """A variable's value, or the value at which it would weigh as much as the rest of its rows. 0 if unknown."""
    lp, shared = subproblem.form.lp, subproblem.shared
    values, matrix = np.abs(subproblem.values), abs(lp.matrix)
    traffic = matrix @ values
    busy = traffic > NEGLIGIBLE
    own = matrix[busy][:, shared].T
    weight = own @ (1 / traffic[busy])
    fitting = np.divide((own != 0).sum(axis=1), weight, out=np.zeros(len(shared)), where=weight > 0)
    span = (lp.upper - lp.lower)[shared]
    sizes = np.maximum(values[shared], np.minimum(fitting, span))
    return np.where(sizes > NEGLIGIBLE, sizes, np.where(span < _NO_REAL_BOUND, span, 0.0))


def _shared_part(subproblem: Subproblem, slots: int) -> LinearProgram:
    """Its rows have a column for every slot, and its bounds are by entry."""
    lp, shared = subproblem.form.lp, subproblem.shared
    private = np.ones(len(lp.cost))
    private[shared] = 0
    rows = np.flatnonzero(abs(lp.matrix) @ private == 0)
    part = lp.matrix[rows][:, shared]
    matrix = sparse.csr_array((part.data, subproblem.slots[part.indices], part.indptr), (len(rows), slots))
    return LinearProgram(
        lp.cost[shared], lp.lower[shared], lp.upper[shared], matrix, lp.row_lower[rows], lp.row_upper[rows]
    )


def _joined(parts: list[LinearProgram], bundle_solver: BundleSolver) -> LinearProgram:
    bundles, slots = bundle_solver.bundles, len(bundle_solver.bundles.mass)
    cost, own_lower, own_upper, row_lower, row_upper = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("cost", "lower", "upper", "row_lower", "row_upper")
    )
    lower, upper = np.full(slots, -np.inf), np.full(slots, np.inf)
    np.maximum.at(lower, bundles.slot, own_lower)
    np.minimum.at(upper, bundles.slot, own_upper)
    matrix = sparse.csr_array(sparse.vstack([part.matrix for part in parts], format="csr"))
    # Every bundle under a node repeats its rows. Products with two random vectors tell rows apart.
    prints = np.column_stack([matrix @ np.random.default_rng(0).random((slots, 2)), row_lower, row_upper])
    rows = np.sort(np.unique(prints, axis=0, return_index=True)[1])
    return LinearProgram(
        bundles.mean(cost), lower, upper, matrix[rows], row_lower[rows], row_upper[rows], bundles.integer
    )
