"""`--method extensive`: hand the whole problem to HiGHS."""

from dataclasses import replace

import numpy as np

from cluster.meter import spent_on
from decomp import highs
from decomp.decisions import Decided, write_decisions
from decomp.extensive.blame import explain_infeasible
from decomp.extensive.form import ExtensiveForm, whole_form
from decomp.extensive.size import check_fits
from decomp.highs import Verdict
from decomp.options import Options
from decomp.pareto.goals import Goals
from decomp.pareto.optimiser import Optimiser, Stopped, Unbounded
from decomp.problem import Problem
from decomp.run import Run
from decomp.core.solution import UNBOUNDED, Iteration, Solution, relative_gap
from decomp.whole import run_whole
from scenarios.aggregate import aggregate
from scenarios.base import Floats

# Costs times small probabilities sink below the solver's tolerances unless they are scaled back up.
_LARGEST_SCALE = 1e4
_LARGEST_COST = 1e6
_NOISE = 1e-10


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    """The leader solves; other ranks have nothing to do, and wait asleep."""
    check_fits(problem)
    if not run.world.leads:
        return run.world.share()
    form = whole_form(problem.program, problem.scenarios)
    with spent_on("master"):
        solution, values = solve_form(form, options.target, run)
    if values is not None and solution.status == "optimal" and problem.program.objectives:
        values = _break_ties(form, solution, values, options.target, run)
    if values is not None and options.decisions:
        everything = Decided(np.arange(problem.scenarios.size), values[form.columns])
        write_decisions(options.decisions, problem, [everything])
    if solution.status == "infeasible":
        solution.message = explain_infeasible(problem, range(problem.scenarios.size))
    return run.world.share(solution)


def solve_form(form: ExtensiveForm, gap: float, run: Run) -> tuple[Solution, Floats | None]:
    """The solution, and the value of every column if a feasible point was found."""
    lp, scale = form.lp, _cost_scale(form)
    scaled = replace(lp, cost=lp.cost * scale, offset=lp.offset * scale)
    verdict, values, bound = run_whole(highs.load(scaled, mip_rel_gap=gap, mip_abs_gap=0), scaled, run.clock)
    if verdict is Verdict.INFEASIBLE:
        # Presolve can mistake an unbounded problem for an infeasible one.
        solver = highs.load(replace(lp, cost=0 * lp.cost))
        verdict = highs.run_until(solver, run.clock)
        if verdict is Verdict.STOPPED:
            return Solution("limit", solves=2, message=run.clock.reason), None
        verdict = Verdict.UNBOUNDED if verdict is Verdict.OPTIMAL else verdict
    if verdict is Verdict.INFEASIBLE:
        return Solution("infeasible", solves=1), None
    if verdict is Verdict.UNBOUNDED:
        return Solution("unbounded", solves=1, message=UNBOUNDED), None

    reason = "HiGHS cannot prove a smaller gap" if verdict is Verdict.OPTIMAL else run.clock.reason
    solution = Solution("limit", bound=bound / scale, solves=1, message=reason)
    if values is not None:
        _adopt(solution, form, values)
        # Clearing the solver's noise out of a solution may move its value by as much.
        noise = _NOISE * (np.abs(lp.cost) @ (np.abs(values) + 1))
        if solution.objective - solution.bound <= noise:
            solution.bound = solution.objective
    if relative_gap(solution.objective, solution.bound) <= gap:
        solution.status, solution.message = "optimal", ""
    solution.iterations.append(
        Iteration(run.clock.elapsed, solution.bound, solution.objective, "extensive form")
    )
    run.progress.bounds(solution.iterations[-1], final=True)
    return solution, values


def _cost_scale(form: ExtensiveForm) -> float:
    """Undo the probabilities, and go further if costs are small in themselves, as those of a ratio are."""
    sizes = np.abs(form.lp.cost[form.lp.cost != 0])
    lift = min(1 / np.median(sizes), _LARGEST_COST / sizes.max()) if len(sizes) else 1.0
    return float(max(min(len(form.probability), _LARGEST_SCALE), lift))


def _adopt(solution: Solution, form: ExtensiveForm, values: Floats) -> None:
    solution.plan = values[form.columns[0, form.program.first]]
    solution.objective = float(form.lp.cost @ values + form.lp.offset)
    solution.summary = aggregate([form.outcomes(values)])


def _break_ties(form: ExtensiveForm, solution: Solution, values: Floats, gap: float, run: Run) -> Floats:
    """Among the plans that are as good as `values`, move to the best by each further objective in turn."""
    goals = Goals.of(form)
    optimiser = Optimiser(form, goals, gap, run.clock)
    run.progress.say(f"Breaking ties by {', then '.join(goals.names[1:])}.")
    try:
        best = optimiser.in_turn(range(len(goals)), optimiser.no_limits, start=values)
        # The room that holding an objective may need must not cost the proof of the gap.
        if best is not None and relative_gap(form.lp.cost @ best + form.lp.offset, solution.bound) <= gap:
            _adopt(solution, form, best)
            values = best
        else:
            run.progress.say("Warning: ties are not broken, as the gap leaves no room for rounding errors.")
    except (Stopped, Unbounded) as error:
        cause = run.clock.reason if isinstance(error, Stopped) else "a later objective is unbounded"
        run.progress.say(f"Warning: ties are not broken, as {cause}.")
    solution.solves += optimiser.solves
    return values
