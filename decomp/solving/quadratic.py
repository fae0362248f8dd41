"""A convex quadratic objective, by outer approximation.

Each round solves a linear relaxation, by the extensive form or by hedging. Its proven bound is one on the true
optimum. Its decisions are feasible, so their true cost is that of a plan. Tangents are then added around them.
Integer variables and CVaR need nothing more.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from decomp.core.backends.choice import using_solver
from decomp.core.certificates import is_feasible, within_bounds
from decomp.core.solution import AT_PRECISION, CONFLICT, Iteration, Solution, is_conflict
from decomp.core.solver import Solver
from decomp.core.tolerances import GAP_AMOUNT, ROUNDING, USUAL
from decomp.evaluation.decisions import Decided, write_decisions
from decomp.evaluation.risk import Risk
from decomp.model.extensive_form import form_of_set
from decomp.model.form_size import form_bytes, form_size
from decomp.model.listed import listed_with
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.quadratic import Quadratic
from decomp.model.tangents import Tangents, relaxation
from decomp.model.units import scaled_program, shared_units
from decomp.results.reporting import make_result
from decomp.results.result import Result
from decomp.runtime.run import Run
from decomp.solving.idle_options import note_idle
from decomp.solving.prepare import prepare
from decomp.solving.recorded import recorded_values, recording
from scenarios.base import Floats
from scenarios.errors import InputError, located
from scenarios.outcomes import Outcomes, summarise

FindSolution = Callable[[Problem, Options, Run], tuple[str, Solution]]

_OPTIONS = (
    "method",
    "solver",
    "gap",
    "time_limit",
    "samples",
    "seed",
    "sampling",
    "cvar",
    "rho",
    "bundle",
    "decisions",
)
_MOST_BYTES = 2**31
_SMALL_QP = 3_000  # rows and columns up to which the solver's own QP method is tried first
_FIRST_GAP = 1e-2
_PATIENCE, _WIDER, _MOST_WIDENINGS = 3, 1e3, 4


def solve_quadratic(problem: Problem, options: Options, run: Run, find: FindSolution) -> Result:
    """`find` solves a linear problem. Every rank calls this, and gets the result."""
    assert problem.quadratic is not None
    with using_solver(options.solver, run.world), located(problem.name):
        linear, options = note_idle("solve", _linear_part(problem, options), options, run)
        linear = prepare(linear, options, run)
        told = run.progress.with_result(partial(make_result, linear, options, run=run))
        rounds = _OuterApproximation(linear, problem.quadratic, options, replace(run, progress=told), find)
        return make_result(linear, options, rounds.method, rounds.solve(), run)


def _linear_part(problem: Problem, options: Options) -> Problem:
    """The problem without its quadratic terms, if these options can be followed."""
    assert problem.quadratic is not None
    if options.method not in ("auto", "extensive", "ph"):
        raise InputError(f"--method {options.method}: {problem.quadratic.refusal}")
    options.refuse_others(_OPTIONS, "to a quadratic objective")
    if not options.samples and not problem.scenarios.can_be_visited:
        raise InputError(
            "a quadratic objective cannot be estimated on a set that is not visited. Give --samples N."
        )
    if problem.scenarios.total_probability < 1:
        raise InputError("a quadratic objective needs probabilities that sum to 1.")
    return problem.replace(program=problem.quadratic.linear, quadratic=None)


class _OuterApproximation:
    """Every rank makes the same calls. `linear` is the prepared linear part."""

    def __init__(
        self, linear: Problem, quadratic: Quadratic, options: Options, run: Run, find: FindSolution
    ) -> None:
        self._linear, self._quadratic, self._options, self._find = linear, quadratic, options, find
        values, self._probability = linear.scenarios.block(0, linear.scenarios.size)
        self._data = linear.program.to_data(values)
        self._squares = squares = quadratic.squares(self._data, linear.scenario_in_words)
        self._stage = np.full(squares.number, linear.scenarios.stages - 1)
        self._zero = Tangents.around(np.zeros((len(values), squares.number)))
        self.method = self._choose_method()
        if self.method == "extensive":  # a square that a node's scenarios share needs only one copy
            self._stage = np.zeros_like(self._stage)
            is_random = (squares.value != squares.value[0]).any(axis=0)
            stage = np.where(is_random, linear.scenarios.stages - 1, linear.program.stage[squares.column])
            np.maximum.at(self._stage, squares.square, stage)
        self._run = replace(run, progress=run.progress.in_sense(linear.program.sign).by(self.method))
        self._best = Solution("limit", message=AT_PRECISION)
        self._values: Floats | None = None
        # Multiplied out, (x − d)² has the constant d², against which its other terms cancel.
        self._cancelled = (
            32 * ROUNDING * float(self._probability @ np.abs(linear.program.offset.at(self._data))[:, 0])
        )

    def solve(self) -> Solution:
        options, run, best = self._options, self._run, self._best
        run.progress.say(f"Method: {self.method}, on linear relaxations of the quadratic objective.")
        tangents, idle, widenings = self._first_tangents(), 0, 0
        while best.gap > options.target and idle < _PATIENCE and not run.world.share(run.clock.expired()):
            before = best.objective - best.bound
            found, values = self._solve_relaxation(tangents)
            if (
                found.status == "unbounded"
                and self._solve_relaxation(tangents, is_boxed=True)[0].status != "unbounded"
            ):
                # Only the outermost tangents were too flat.
                tangents, widenings = tangents.widened(_WIDER), widenings + 1
                idle = _PATIENCE * (widenings > _MOST_WIDENINGS)
                continue
            if found.status in ("infeasible", "unbounded") and self._values is None:
                return replace(found, solves=best.solves, iterations=[])
            best.bound, best.noise = max(best.bound, found.bound), found.noise
            best.message = found.message or AT_PRECISION
            if values is None:
                break
            self._offer(values)
            if abs(best.objective) <= self._cancelled:  # a gap cannot be a share of nothing
                best.noise = max(best.noise, self._cancelled)
            self._report(f"relaxation {len(best.iterations) + 1}")
            tangents = tangents.refined(self._squares.roots(values))
            idle = 0 if best.objective - best.bound < 0.9 * before else idle + 1
        return self._finish()

    def _choose_method(self) -> str:
        options = self._options
        if options.method != "auto":
            return options.method
        first = self._relaxed(Tangents.around(self._zero.centre, np.ones(self._squares.number)))
        return "ph" if options.rho or options.bundle or 3 * form_bytes(first) > _MOST_BYTES else "extensive"

    def _first_tangents(self) -> Tangents:
        """With the one tangent at zero, the pieces are the roots themselves. So they show the roots' usual size."""
        plain, world, old = self._relaxed(self._zero), self._run.world, len(self._linear.program.stage)
        units = shared_units(plain.program, plain.scenarios, world)
        size, centre = USUAL * units.column[old:], self._zero.centre
        is_plain = self.method == "extensive" and not plain.program.integer.any() and not self._options.cvar
        if is_plain and len(size) and sum(form_size(plain)[:2]) <= _SMALL_QP:
            scaled = plain.replace(program=scaled_program(plain.program, units._replace(cost=_money(size))))
            if (values := world.on_leader(lambda: _solve_exactly(scaled, old))) is not None:
                self._offer(values)
                centre = self._squares.roots(values)
        return Tangents.around(centre, size)

    def _relaxed(self, tangents: Tangents, is_boxed: bool = False) -> Problem:
        linear = self._linear
        return listed_with(
            linear, *relaxation(linear.program, self._data, self._squares, self._stage, tangents, is_boxed)
        )

    def _solve_relaxation(self, tangents: Tangents, is_boxed: bool = False) -> tuple[Solution, Floats | None]:
        """No more closely than the tangents are worth."""
        relaxed, run = self._relaxed(tangents, is_boxed), self._run
        gap = max(self._options.target / 2, min(self._best.gap / 20, _FIRST_GAP))
        with recording(run.world) as path:
            options = replace(self._options, method=self.method, gap=gap, decisions=str(path))
            found = self._find(relaxed, options, run.aside())[1]
            values = run.world.on_leader(lambda: recorded_values(path, relaxed.program, relaxed.scenarios))
        self._best.solves += found.solves
        if values is None or found.objective == math.inf:
            return found, None
        return found, values[:, : len(self._linear.program.stage)]

    def _offer(self, values: Floats) -> None:
        program, best, risk = self._linear.program, self._best, Risk.of(self._options)
        costs, metrics = self._quadratic.costs(self._data, values), program.metrics.at(self._data, values)
        summary = summarise(Outcomes(np.arange(len(costs)), self._probability, costs, metrics))
        if (
            objective := risk.value(summary.cost_sum, summary) if risk else summary.cost_sum
        ) < best.objective:
            best.plan, best.objective, best.summary = values[0, program.first], objective, summary
            self._values = values

    def _report(self, step: str) -> None:
        best, run = self._best, self._run
        best.iterations.append(
            Iteration(run.clock.elapsed, min(best.bound, best.objective), best.objective, step)
        )
        run.progress.bounds(best.iterations[-1], final=True)
        run.progress.solution_so_far(best)

    def _finish(self) -> Solution:
        best, run, money = self._best, self._run, self._best.noise / GAP_AMOUNT
        if is_conflict(best.bound / money, best.objective / money):
            best.withdraw_bound(CONFLICT)
        elif best.gap <= self._options.target:
            best.status, best.message = "optimal", ""
        elif run.clock.expired():
            best.message = run.clock.reason
        if self._options.decisions and self._values is not None and run.world.leads:
            everything = Decided(np.arange(len(self._values)), self._values)
            write_decisions(self._options.decisions, self._linear, [everything])
        return run.world.share(best)


def _money(size: Floats) -> float:
    """A unit of cost in which a usual square has a curvature of about 1."""
    return float(np.exp2(np.round(np.log2(np.median(size) / USUAL)) * 2))


def _solve_exactly(scaled: Problem, old: int) -> Floats | None:
    """The solver's optimum in the model's own units, if it finds one that is feasible. It proves nothing."""
    form, unit = form_of_set(scaled.program, scaled.scenarios), scaled.program.unit
    curvature = 2 * form.probability[:, None] * unit.column[old:] ** 2 / unit.cost
    diagonal = np.bincount(form.columns[:, old:].ravel(), curvature.ravel(), len(form.lp.cost))
    weight = form.cost_weight
    point = Solver(replace(form.lp, cost=form.lp.cost * weight)).run_quadratic(diagonal * weight)
    if point is None or not is_feasible(form.lp, point := within_bounds(form.lp, point)):
        return None
    return point[form.columns[:, :old]] * unit.column[:old]
