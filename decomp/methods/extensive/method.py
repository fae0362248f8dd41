"""`--method extensive`: hand the whole problem to HiGHS."""

from dataclasses import replace
from functools import partial

import numpy as np

from cluster.meter import spent_on
from decomp.core.arrays.program import Program
from decomp.core.integrality import IntegerSolve, solve_integer
from decomp.core.linear import Proof, SolverError, Verdict
from decomp.core.solution import (
    AT_PRECISION,
    CONFLICT,
    SOLVER_FAILED,
    UNBOUNDED,
    Iteration,
    Solution,
    is_conflict,
    relative_gap,
)
from decomp.core.solver import Branching
from decomp.core.tolerances import RARE
from decomp.evaluation.decisions import Decided, write_decisions
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.methods.extensive.goals import Goals
from decomp.methods.extensive.lexicographic import LexicographicSolver
from decomp.methods.extensive.rare import with_rare_scenarios_solved
from decomp.methods.extensive.target_prices import target_prices
from decomp.model.extensive_form import ExtensiveForm, form_of_set
from decomp.model.form_size import check_fits
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import Targets
from decomp.model.units import choose_units, scaled_program, unscaled
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Expired, Unbounded
from decomp.runtime.findings import Finding
from decomp.runtime.run import Run
from scenarios.aggregate import aggregate
from scenarios.base import Floats, ScenarioSet

_STEP = "extensive form"
_NEWS = 0.01  # of the requested gap: a smaller gain in the bound is not reported


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    """The leader solves; other ranks have nothing to do, and wait asleep."""
    check_fits(problem, has_other_method=problem.scenarios.stages == 2 or not options.has_targets)
    if not run.world.leads:
        return run.world.share()
    form = form_of_set(problem.program, problem.scenarios)
    if targets := Targets.of(problem, options):
        form = form.with_targets(targets.excess)
    with spent_on("master"):
        solution, values = solve_form(form, options.target, run, Bounds(options.target, run, run.board))
    if targets and solution.prices is not None:
        solution.prices /= targets.unit
    if values is not None and solution.status == "optimal" and problem.program.objectives:
        values = _break_ties(form, solution, values, options.target, run)
    if values is not None:
        solution.integers = values[form.columns[:, problem.program.integer & (problem.program.stage > 0)]]
    if values is not None and options.decisions:
        everything = Decided(np.arange(problem.scenarios.size), values[form.columns])
        write_decisions(options.decisions, problem, [everything])
    if solution.status == "infeasible" and not targets:
        solution.message = explain_infeasible(problem, range(problem.scenarios.size))
    run.progress.solution_so_far(solution)
    return run.world.share(solution)


def solve_here(program: Program, scenarios: ScenarioSet, gap: float, run: Run) -> Solution:
    """A small problem in the model's own units, on this rank alone."""
    scaled = scaled_program(program, choose_units(program, scenarios))
    return unscaled(solve_form(form_of_set(scaled, scenarios), gap, run)[0], scaled)


def solve_form(
    form: ExtensiveForm, gap: float, run: Run, so_far: Bounds | None = None
) -> tuple[Solution, Floats | None]:
    """The solution of a scaled program's form, and the value of every column if a feasible point was found.

    `so_far` gets the bounds and plans that a search finds on its way. Prices are for a unit of excess.
    """
    try:
        proof, solves = _prove(form, gap, run, so_far)
    except SolverError as error:
        return Solution("limit", solves=1, message=f"{SOLVER_FAILED}: {error}"), None
    if proof.verdict is Verdict.INFEASIBLE:
        return Solution("infeasible", solves=solves), None
    if proof.verdict is Verdict.UNBOUNDED:
        return Solution("unbounded", solves=solves, message=UNBOUNDED), None

    reason = run.clock.reason if run.clock.expired() else AT_PRECISION
    solution, values = Solution("limit", bound=proof.bound, solves=solves, message=reason), proof.point
    if values is not None:
        values, more = with_rare_scenarios_solved(form, values, gap, run.clock)
        solution.solves += more
        _adopt(solution, form, values)
        if form.excess:
            solution.prices = target_prices(form, values, proof.duals, run.clock)
    if is_conflict(solution.bound, solution.objective):
        solution.withdraw_bound(CONFLICT)
    elif solution.gap <= gap:
        solution.status, solution.message = "optimal", ""
    last = Iteration(run.clock.elapsed, min(solution.bound, solution.objective), solution.objective, _STEP)
    rows = [
        row
        for row in (so_far.rows if so_far else ())
        if row.bound <= last.bound and row.objective >= last.objective
    ]
    solution.iterations = [*rows, last]
    run.progress.bounds(solution.iterations[-1], final=True)
    return solution, values


def _prove(form: ExtensiveForm, gap: float, run: Run, so_far: Bounds | None) -> tuple[Proof, int]:
    """`UNBOUNDED` is said only of a form that has a feasible point."""
    lp, weight = form.lp, form.cost_weight
    how = Branching(gap, is_small=False)
    search = IntegerSolve(replace(lp, cost=lp.cost * weight, offset=lp.offset * weight), how, run.clock)
    proof = search.run(partial(_report, form, so_far) if so_far else None)
    if proof.verdict is not Verdict.UNBOUNDED:
        return proof._replace(value=proof.value / weight, bound=proof.bound / weight), 1
    feasible = solve_integer(replace(lp, cost=0 * lp.cost), how, run.clock)
    return (Proof(feasible.verdict) if feasible.point is None else proof), 2


def _report(form: ExtensiveForm, so_far: Bounds, weighted_bound: float, values: Floats | None) -> None:
    """Rare scenarios get their best recourse only at the end, so a form that has any reports no plan before."""
    if values is not None and form.probability.min() >= RARE * form.probability.max():
        _adopt(found := Solution("limit"), form, values)
        so_far.take(Finding(_STEP, objective=found.objective, plan=found.plan, summary=found.summary))
    if (bound := weighted_bound / form.cost_weight) > so_far.bound + _NEWS * so_far.tolerance():
        so_far.raise_bound(bound, _STEP)


def _adopt(solution: Solution, form: ExtensiveForm, values: Floats) -> None:
    solution.plan = values[form.columns[0, form.program.first]]
    solution.objective = float(form.lp.cost @ values + form.lp.offset)
    solution.summary = aggregate([form.outcomes(values)])


def _break_ties(form: ExtensiveForm, solution: Solution, values: Floats, gap: float, run: Run) -> Floats:
    """Among the plans that are as good as `values`, move to the best by each further objective in turn."""
    goals = Goals.of(form)
    optimiser = LexicographicSolver(form, goals, gap, run.clock)
    run.progress.say(f"Breaking ties by {', then '.join(goals.names[1:])}.")
    try:
        best = optimiser.in_turn(range(len(goals)), optimiser.no_limits, start=values)
        # The room that holding an objective may need must not cost the proof of the gap.
        if best is not None and relative_gap(form.lp.cost @ best + form.lp.offset, solution.bound) <= gap:
            _adopt(solution, form, best)
            values = best
        else:
            run.progress.say("Warning: ties are not broken, as the gap leaves no room for rounding errors.")
    except SolverError as error:
        run.progress.say(f"Warning: ties are not broken, as {SOLVER_FAILED}: {error}.")
    except (Expired, Unbounded) as error:
        cause = run.clock.reason if isinstance(error, Expired) else "a later objective is unbounded"
        run.progress.say(f"Warning: ties are not broken, as {cause}.")
    solution.solves += optimiser.solves
    return values
