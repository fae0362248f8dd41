"""What a model adds to the result that a user reads: pictures, priced measures and warnings about the plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from decomp.core.backends.choice import using_solver
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.result import Result
from decomp.runtime.run import Run
from decomp.solving.measures import price_measures
from decomp.solving.prepare import unreduced_set


def explained(problem: Problem, options: Options, run: Run, result: Result) -> Result:
    """Every rank calls this. Studies that solve many variants do without it."""
    hints, plan = problem.hints, result.first_stage
    if result.objective is None or not (hints.cautions or hints.measures or hints.pictures):
        return result
    cautions = run.world.on_leader(lambda: list(hints.cautions(plan)) if hints.cautions else [])
    for caution in cautions:
        run.progress.say(f"Warning: {caution}")
    result = replace(result, warnings=[*result.warnings, *cautions])
    if run.world.share(run.clock.expired()):
        return _cut_short(result, run.clock.reason)
    run.progress.result_so_far(lambda reason: _cut_short(result, reason))
    whole = problem.replace(scenarios=unreduced_set(problem, options)) if hints.choose_scenarios else problem
    tolerance = result.options["gap"] * abs(result.objective or 0.0)
    with using_solver(options.solver, run.world):
        # Measures are priced by the cheapest recourse, which may miss a target.
        measures, solves = (
            ([], 0) if options.has_targets else price_measures(whole, plan, tolerance, options.seed, run)
        )
    if run.world.share(run.clock.expired()):
        return _cut_short(result, run.clock.reason)
    return replace(
        result,
        measures=measures,
        pictures=pictures(problem, plan, run),
        subproblem_solves=result.subproblem_solves + solves,
        seconds=round(run.clock.elapsed, 3),
    )


def _cut_short(result: Result, reason: str) -> Result:
    return replace(
        result,
        notes=[*result.notes, f"The plan's measures are not priced and it has no pictures, as {reason}."],
    )


def pictures(
    problem: Problem, plan: Mapping[str, float], run: Run, response: Mapping[str, Any] | None = None
) -> list[dict[str, Any]]:
    """With the `response` of a result, they show its scenario. Every rank calls this."""
    draw, known = problem.hints.pictures, response or {"recourse": {}, "values": {}}
    if draw is None or run.world.share(run.clock.expired()):
        return []
    later = dict.fromkeys(problem.program.column_names, 0.0) if response else {}
    return run.world.on_leader(lambda: list(draw({**later, **known["recourse"], **plan}, known["values"])))
