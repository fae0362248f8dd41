"""One bundle's extensive form on a warm HiGHS object, and the questions that it answers."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp import highs
from decomp.extensive.form import build_form
from decomp.highs import SolverError, Verdict
from decomp.ph.bundles import LEAST_PROBABILITY, Bundles
from decomp.ph.proximal import Pull, solve_quadratic, with_pieces
from decomp.problem import Problem
from decomp.whole import TOO_LARGE, rounded, run_whole
from scenarios.base import Floats

_LARGEST_COST, _STEEPEST = 1e6, 1e9
_SMALL_QP = 300  # rows and columns
_LONG_SOLVE = 50_000  # nonzeros
_STEEPER = (1.0, 1e2, 1e4, 1e6)
_ALMOST_WHOLE = 1e-5
_NEAR = 1e-8  # a distance from feasibility, over the variables' sizes, that is rounding noise


class Cut(NamedTuple):
    """`constant + slope · x` in a bundle's shared variables."""

    constant: float
    slope: Floats


class Reply(NamedTuple):
    """The outcome of a solve. A verdict of STOPPED means that the solver gave no answer.

    Attributes:
        point: the shared variables' values.
        value: the bundle's own cost there, without weights or pull.
        cut: never above the bundle's cost. If the verdict is INFEASIBLE, never above 0 where it is feasible.
    """

    verdict: Verdict
    point: Floats | None = None
    value: float = math.inf
    cut: Cut | None = None


NO_ANSWER = Reply(Verdict.STOPPED)


class Subproblem:
    """Costs are conditional on the bundle. An `accuracy` of None relaxes integrality in any question;
    a number asks for whole solutions whose cost is that close to the best."""

    def __init__(self, problem: Problem, bundles: Bundles, number: int, clock: Clock, basis: Any) -> None:
        self.number, self.index, self._clock = number, bundles.scenarios[number], clock
        self.entries, self.slots = bundles.entries(number), bundles.slots(number)
        values, self.probability = problem.scenarios.take(self.index)
        self.form = build_form(
            problem.program,
            problem.program.to_data(values),
            np.maximum(self.probability, LEAST_PROBABILITY) / bundles.share[number],
            problem.scenarios.nodes(self.index),
        )
        lp = self.form.lp
        self.shared = self.form.columns[0, bundles.column[self.slots]]
        self.solves = 0
        self.solution = np.zeros(len(lp.cost))
        # HiGHS's tolerances are absolute, so it sees the same numbers in any currency.
        costs = np.abs(lp.cost[lp.cost != 0])
        self._scale = min(1 / np.median(costs), _LARGEST_COST / costs.max()) if len(costs) else 1.0
        self._lp = with_pieces(lp, self.shared)
        self._highs = highs.load(replace(self._lp, integer=None, offset=0.0), **highs.WARM)
        if basis is not None and basis.valid:
            self._highs.setBasis(basis)
        self._columns = np.arange(len(self._lp.cost), dtype=np.int32)
        self._links = np.arange(len(lp.row_lower), len(self._lp.row_lower), dtype=np.int32)

    @property
    def basis(self) -> Any:
        """All that is worth keeping of a subproblem that must leave the memory."""
        return self._highs.getBasis()

    def weighted(self, weights: Floats, accuracy: float | None = None) -> Reply:
        """Minimise cost + weights · x. The cut's constant is a proven bound on that."""
        free = Pull.none(len(weights))
        reply = self._solve(weights, free, accuracy)
        if reply.verdict is Verdict.INFEASIBLE:  # which presolve may also say of an unbounded problem
            verdict = self._solve(0 * weights, free, accuracy, with_costs=False).verdict
            return Reply(Verdict.UNBOUNDED if verdict is Verdict.OPTIMAL else verdict)
        return reply

    def any_point(self) -> Reply:
        """A feasible point, for a bundle whose cost has no minimum."""
        count = len(self.shared)
        return self._solve(np.zeros(count), Pull.none(count), None, with_costs=False)._replace(cut=None)

    def proximal(
        self, weights: Floats, centre: Floats, rho: Floats, step: Floats, accuracy: float | None
    ) -> Reply:
        """Minimise cost + weights · x + ρ/2 · (x − centre)², with the last term in linear pieces."""
        pull, lp = Pull.quadratic(centre, rho, step), self.form.lp
        if accuracy is not None and lp.integer is not None:
            binary = (lp.integer & (lp.lower >= 0) & (lp.upper <= 1))[self.shared]
            weights = weights + binary * rho * (0.5 - centre)  # exact, as x² = x
            pull = replace(pull, centre=np.where(binary, np.nan, centre))
        # Unlike the parabola, its last piece can be too flat to hold a variable that has no bound.
        for factor in _STEEPER:
            reply = self._solve(weights, replace(pull, slopes=factor * pull.slopes), accuracy)
            if reply.verdict is not Verdict.UNBOUNDED:
                break
        return reply

    def exact_proximal(self, weights: Floats, centre: Floats, rho: Floats) -> Reply | None:
        """The same as a quadratic program, or None if the bundle is too large or too hard for that."""
        if sum(self.form.lp.matrix.shape) > _SMALL_QP or not len(self.shared):
            return None
        self.solves += 1
        solution = solve_quadratic(self.form.lp, self.shared, weights - rho * centre, rho)
        return None if solution is None else self._reply(solution)

    def fixed(self, plan: Floats, sizes: Floats, accuracy: float | None = None) -> Reply:
        """The best use of these values of the shared variables. If there is none, a cut that says why."""
        nothing = np.zeros(len(plan))
        reply = self._solve(nothing, Pull.linear(plan, 0.0, 0.0), accuracy)
        if reply.verdict is not Verdict.INFEASIBLE:
            return self._if_whole(reply)
        nearest = self._solve(nothing, Pull.linear(plan, 1 / sizes), None, with_costs=False)
        if nearest.point is None or nearest.cut is None:
            return NO_ANSWER
        missed, slope = np.abs(nearest.point - plan), nearest.cut.slope
        if missed @ (1 / sizes) > _NEAR:
            return Reply(Verdict.INFEASIBLE, cut=Cut(-float(slope @ nearest.point), slope))
        return self._if_whole(
            self._solve(nothing, Pull.linear(plan, 0.0, 2 * missed + 1e-11 * sizes), accuracy)
        )

    def _if_whole(self, reply: Reply) -> Reply:
        """No answer, if the solution is feasible only because a fixed integer variable is slightly off."""
        lp = self.form.lp
        if reply.verdict is not Verdict.OPTIMAL or lp.integer is None:
            return reply
        is_whole = lp.integer & np.isin(np.arange(len(lp.cost)), self.shared)
        is_whole &= np.abs(self.solution - self.solution.round()) < _ALMOST_WHOLE  # a relaxed plan is not
        return NO_ANSWER if rounded(replace(lp, integer=is_whole), self.solution) is None else reply

    def _solve(self, weights: Floats, pull: Pull, accuracy: float | None, with_costs: bool = True) -> Reply:
        own, scale = len(self.solution), self._scale if with_costs else 1.0
        cost = self._lp.cost * (scale if with_costs else 0.0)
        cost[self.shared] += scale * weights
        cost[own:] = np.minimum(scale * pull.slopes.ravel(), _STEEPEST)
        free = np.isnan(pull.centre)
        links = np.where(free, -np.inf, pull.centre), np.where(free, np.inf, pull.centre)
        self.solves += 1
        try:
            if accuracy is not None and self._lp.is_mixed_integer:
                return self._solve_whole(cost, weights, pull, links, accuracy)
            solver, pieces = self._highs, self._columns[own:]
            solver.changeColsCost(len(cost), self._columns, cost)
            solver.changeColsBounds(len(pieces), pieces, self._lp.lower[own:], pull.widths.ravel())
            solver.changeRowsBounds(len(self._links), self._links, *links)
            is_long = self._lp.matrix.nnz > _LONG_SOLVE
            verdict = highs.run_until(solver, self._clock) if is_long else highs.run(solver)
        except SolverError:
            return NO_ANSWER
        if verdict is not Verdict.OPTIMAL:
            return Reply(verdict)
        found = solver.getSolution()
        reply = self._reply(np.array(found.col_value))
        slope = np.array(found.row_dual)[self._links] / scale - weights
        return reply._replace(cut=Cut(reply.value - float(slope @ self.solution[self.shared]), slope))

    def _solve_whole(
        self, cost: Floats, weights: Floats, pull: Pull, links: tuple[Floats, Floats], accuracy: float
    ) -> Reply:
        lp = self.form.lp
        whole = replace(
            self._lp,
            cost=cost,
            offset=0.0,
            upper=np.append(lp.upper, pull.widths),
            row_lower=np.append(lp.row_lower, links[0]),
            row_upper=np.append(lp.row_upper, links[1]),
        )
        gaps = {"mip_rel_gap": 0.0, "mip_abs_gap": accuracy * self._scale}
        solver = highs.load(whole, **highs.SMALL_MIP, **gaps, mip_feasibility_tolerance=1e-7)
        verdict, point, bound = run_whole(solver, whole, self._clock)
        if verdict is not Verdict.OPTIMAL:
            return Reply(verdict)
        if point is None:
            raise highs.SolverError(TOO_LARGE)
        reply = self._reply(point)
        if not np.isnan(pull.centre).all():
            return reply
        return reply._replace(cut=Cut(bound / self._scale + lp.offset, -weights))

    def _reply(self, solution: Floats) -> Reply:
        lp = self.form.lp
        self.solution = solution[: len(lp.cost)]
        return Reply(Verdict.OPTIMAL, self.solution[self.shared], float(lp.cost @ self.solution + lp.offset))
