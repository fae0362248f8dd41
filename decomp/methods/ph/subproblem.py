"""One bundle's extensive form on a warm HiGHS object, and the questions that it answers."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp.core.certificates import (
    DualBound,
    dual_bound,
    infeasibility,
    is_clearly_infeasible,
    within_bounds,
    without_noise,
)
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict, power_of_two
from decomp.core.proving import prove
from decomp.core.solver import WARM, Basis, Branching, Solver
from decomp.core.tolerances import ROUNDING, STEEPEST
from decomp.methods.ph.bundles import Bundles
from decomp.methods.ph.proximal import ProximalTerm, solve_quadratic, with_pieces
from decomp.model.extensive_form import build_form
from decomp.model.problem import Problem
from scenarios.base import Floats

_SMALL_QP = 300  # rows and columns
_LONG_SOLVE = 50_000  # nonzeros
_STEEPER = (1.0, 1e2, 1e4, 1e6)


class Cut(NamedTuple):
    """`constant + slope · x` in a bundle's shared variables."""

    constant: float
    slope: Floats


class BundleSolution(NamedTuple):
    """The outcome of a solve. A verdict of STOPPED means that the solver gave no answer.

    Attributes:
        point: the shared variables' values.
        value: the bundle's own cost there, without weights or proximal term.
        cut: never above the bundle's cost. If the verdict is INFEASIBLE, never above 0 where it is feasible.
        bound: on what was minimised.
    """

    verdict: Verdict
    point: Floats | None = None
    value: float = math.inf
    cut: Cut | None = None
    bound: float = -math.inf


NO_ANSWER = BundleSolution(Verdict.STOPPED)


class Subproblem:
    """Costs are conditional on the bundle. An `accuracy` of None relaxes integrality in any question;
    a number asks for integer solutions whose cost is that close to the best."""

    def __init__(
        self, problem: Problem, bundles: Bundles, number: int, clock: Clock, basis: Basis | None
    ) -> None:
        self.number, self.index, self._clock = number, bundles.scenarios[number], clock
        self.entries, self.slots = bundles.entries(number), bundles.slots(number)
        values, self.probability = problem.scenarios.take(self.index)
        self.form = build_form(
            problem.program,
            problem.program.to_data(values),
            self.probability / bundles.share[number],
            problem.scenarios.nodes(self.index),
        )
        lp = self.form.lp
        self.shared = self.form.columns[0, bundles.column[self.slots]]
        self.solves = 0
        self.values = np.zeros(len(lp.cost))
        self._weight = self.form.cost_weight
        self._lp = with_pieces(replace(lp, offset=0.0), self.shared)
        self._solver = Solver(self._lp, WARM)
        self._solver.start_from(basis)
        self._links = np.arange(len(lp.row_lower), len(self._lp.row_lower))
        self._pieces = np.arange(len(lp.cost), len(self._lp.cost))
        self._long_solve_clock = clock if self._lp.matrix.nnz > _LONG_SOLVE else None

    @property
    def basis(self) -> Basis | None:
        """All that is worth keeping of a subproblem that must leave the memory."""
        return self._solver.basis

    def weighted(self, weights: Floats, accuracy: float | None = None) -> BundleSolution:
        """Minimise cost + weights · x. The cut's constant is a proven bound on that."""
        self._load(weights, ProximalTerm.none(len(weights)))
        solution = self._solution(self._prove(accuracy))
        return solution if solution.point is None else solution._replace(cut=Cut(solution.bound, -weights))

    def any_point(self) -> BundleSolution:
        """A feasible point, for a bundle whose cost has no minimum."""
        self._load(np.zeros(len(self.shared)), ProximalTerm.none(len(self.shared)), with_costs=False)
        return self._solution(self._prove(None))

    def proximal(
        self, weights: Floats, centre: Floats, rho: Floats, step: Floats, accuracy: float | None
    ) -> BundleSolution:
        """Minimise cost + weights · x + ρ/2 · (x − centre)², with the last term in linear pieces."""
        term, lp = ProximalTerm.quadratic(centre, rho, step), self.form.lp
        if accuracy is not None and lp.integer is not None:
            binary = (lp.integer & (lp.lower >= 0) & (lp.upper <= 1))[self.shared]
            weights = weights + binary * rho * (0.5 - centre)  # exact, as x² = x
            term = replace(term, centre=np.where(binary, np.nan, centre))
        # Unlike the parabola, its last piece can be too flat to hold a variable that has no bound.
        for factor in _STEEPER:
            self._load(weights, replace(term, slopes=factor * term.slopes))
            proof = self._prove(accuracy) if accuracy is not None and lp.is_mixed_integer else self._guess()
            if proof.verdict is not Verdict.UNBOUNDED:
                break
        return self._with_cut(proof) if proof.point is not None else NO_ANSWER

    def exact_proximal(self, weights: Floats, centre: Floats, rho: Floats) -> BundleSolution | None:
        """The same as a quadratic program, or None if the bundle is too large or too hard for that."""
        if sum(self.form.lp.matrix.shape) > _SMALL_QP or not len(self.shared):
            return None
        self.solves += 1
        values = solve_quadratic(self.form.lp, self.shared, weights - rho * centre, rho)
        return None if values is None else self._solution(Proof(Verdict.OPTIMAL, values))

    def fixed(self, plan: Floats, sizes: Floats, accuracy: float | None = None) -> BundleSolution:
        """The best use of these values of the shared variables. If there is none, a cut that says why."""
        nothing, lp = np.zeros(len(plan)), self.form.lp
        self._load(nothing, ProximalTerm.none(len(plan)))
        self._solver.set_bounds(self.shared, plan, plan)
        proof = self._prove(accuracy)
        self._solver.set_bounds(self.shared, lp.lower[self.shared], lp.upper[self.shared])
        if proof.verdict is not Verdict.INFEASIBLE or proof.duals is None:
            return self._with_cut(proof)
        # The duals of the nearest feasible plan give a deeper cut than just any ray.
        self._load(nothing, ProximalTerm.linear(plan, 1 / sizes), with_costs=False)
        held, rows = self._held_to(plan), len(lp.row_lower)
        missed = infeasibility(held, proof.duals[:rows])
        if (duals := self._guess().duals) is not None:
            deeper = infeasibility(held, without_noise(duals[:rows]))
            missed = deeper if is_clearly_infeasible(held, deeper) else missed
        cut = self._cut(missed, plan, float(power_of_two(np.abs(missed.duals).max(initial=0) or 1.0)))
        return BundleSolution(Verdict.INFEASIBLE, cut=cut)

    def _load(self, weights: Floats, term: ProximalTerm, with_costs: bool = True) -> None:
        cost, weight = self._lp.cost * with_costs, self._weight if with_costs else 1.0
        cost[self.shared] += weights
        cost[self._pieces] = np.minimum(term.slopes.ravel(), STEEPEST)
        free = np.isnan(term.centre)
        self._solver.set_costs(None, cost * weight)
        self._solver.set_bounds(self._pieces, self._lp.lower[self._pieces], term.widths.ravel())
        self._solver.set_limits(
            self._links, np.where(free, -np.inf, term.centre), np.where(free, np.inf, term.centre)
        )

    def _prove(self, accuracy: float | None) -> Proof:
        self.solves += 1
        try:
            if accuracy is None or not self._lp.is_mixed_integer:
                return prove(self._solver, self._long_solve_clock)
            return solve_integer(
                self._solver.lp, Branching(absolute_gap=accuracy * self._weight), self._clock
            )
        except SolverError:
            return Proof(Verdict.STOPPED)

    def _guess(self) -> Proof:
        """The solver's unchecked word. A step of the iteration proves nothing, and any duals give a valid cut."""
        self.solves += 1
        try:
            verdict = self._solver.run(self._long_solve_clock)
        except SolverError:
            verdict = Verdict.STOPPED
        if verdict is not Verdict.OPTIMAL:
            return Proof(verdict)
        point, duals = self._solver.solution()
        return Proof(verdict, within_bounds(self._solver, point), duals=without_noise(duals))

    def _solution(self, proof: Proof) -> BundleSolution:
        if proof.point is None:
            return BundleSolution(proof.verdict)
        lp = self.form.lp
        self.values = proof.point[: len(lp.cost)]
        value, bound = float(lp.cost @ self.values + lp.offset), proof.bound / self._weight + lp.offset
        return BundleSolution(Verdict.OPTIMAL, self.values[self.shared], value, bound=bound)

    def _with_cut(self, proof: Proof) -> BundleSolution:
        solution, lp = self._solution(proof), self.form.lp
        if solution.point is None or proof.duals is None:
            return solution
        duals = proof.duals[: len(lp.row_lower)] / self._weight
        cut = self._cut(dual_bound(self._held_to(solution.point), duals, self.values), solution.point)
        return solution._replace(cut=cut._replace(constant=cut.constant + lp.offset))

    def _held_to(self, plan: Floats) -> LinearProgram:
        lp = self.form.lp
        held = replace(lp, lower=lp.lower.copy(), upper=lp.upper.copy())
        held.lower[self.shared] = held.upper[self.shared] = plan
        vars(held)["coefficients"] = lp.coefficients  # dear to make again
        return held

    def _cut(self, bound: DualBound, plan: Floats, size: float = 1.0) -> Cut:
        """With the shared variables held to a plan, their reduced costs say how the bound moves with them."""
        slope = bound.reduced[self.shared]
        constant = bound.value - slope @ plan - ROUNDING * (np.abs(slope) @ np.abs(plan))
        return Cut(float(constant) / size, slope / size)
