"""What a plan from a reduced set is worth on the set that it came from."""

import math
from dataclasses import replace
from typing import Any

from decomp.evaluation.estimates import Interval
from decomp.evaluation.fixed_plan import PlanValue, evaluate_plan
from decomp.evaluation.held_targets import solve_held
from decomp.evaluation.risk import Risk, Solver
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.run import Run
from scenarios.base import Floats, ScenarioSet
from scenarios.outcomes import merge
from scenarios.sampling import Sample, child_seed

MOST_EVALUATED = 30_000
_BATCHES, _BATCH_SIZE = 10, 500


def evaluate_on_full_set(
    problem: Problem, full: ScenarioSet, plan: Floats, options: Options, run: Run, solve: Solver
) -> dict[str, Any]:
    """The `full_set` of a result. A set of over `MOST_EVALUATED` scenarios is evaluated on samples of it."""
    sampled = full.count is None or full.count > MOST_EVALUATED
    sets = [full]
    if sampled and options.has_targets:  # which tie the scenarios together
        sets = [Sample(full, _BATCHES * _BATCH_SIZE, child_seed(options.seed, 1), "lhs")]
    elif sampled:
        sets = [Sample(full, _BATCH_SIZE, child_seed(options.seed, 1, at), "lhs") for at in range(_BATCHES)]
    found: dict[str, Any] = {
        "objective": None,
        "half_width": None,
        "scenarios": sum(own.size for own in sets),
        "scenario_set": f"{_BATCHES} Latin hypercube samples of {_BATCH_SIZE}"
        if len(sets) > 1
        else sets[0].origin,
        "metrics": {},
        "message": "",
    }
    run.progress.say(f"Evaluating the plan on {found['scenarios']:,} scenarios of the unreduced set.")
    if options.has_targets:
        return found | _under_targets(problem.replace(scenarios=sets[0]), plan, options, run, solve)
    plan_values = evaluate_plan(problem.program, sets, plan, run, options.target)
    if plan_values is None:
        return found | {"message": f"the plan is not priced, as {run.clock.reason}"}
    found["subproblem_solves"] = sum(own.solves for own in plan_values)
    if not all(math.isfinite(own.objective) for own in plan_values):
        return found | {"message": why_no_value(sets, plan_values)}
    summaries, risk = [own.summary for own in plan_values if own.summary], Risk.of(options)
    pooled, values = merge(summaries), [own.objective for own in plan_values]
    if risk:
        threshold = pooled.quantile(risk.alpha)
        values = [risk.value(mean, own, threshold) for mean, own in zip(values, summaries, strict=True)]
    interval = Interval.of(values) or Interval(values[0], 0.0)
    metrics = problem.program.expected_metrics(plan, pooled.metric_sums / len(sets), full.total_probability)
    objective = problem.program.sign * interval.mean
    return found | {"objective": objective, "half_width": interval.half_width, "metrics": metrics}


def _under_targets(
    problem: Problem, plan: Floats, options: Options, run: Run, solve: Solver
) -> dict[str, Any]:
    held = solve_held(problem, plan, replace(options, decisions=None), run.aside(), solve)
    sums = held.metric_sums if held.summary is None else held.summary.metric_sums
    if sums is None or not math.isfinite(held.objective):
        return {"message": held.message, "subproblem_solves": held.solves}
    return {
        "objective": problem.program.sign * held.objective,
        "metrics": problem.program.expected_metrics(plan, sums, problem.scenarios.total_probability),
        "subproblem_solves": held.solves,
    }


def why_no_value(sets: list[ScenarioSet], plan_values: list[PlanValue]) -> str:
    """Counts the scenarios in which a plan has no finite cost, and names one."""
    count, total = sum(own.infeasible_count for own in plan_values), sum(own.size for own in sets)
    probability = sum(own.infeasible_probability for own in plan_values) / len(plan_values)
    for scenarios, own in zip(sets, plan_values, strict=True):
        for index, constraint in own.infeasible.items():
            cause = f': constraint "{constraint}" cannot be met' if constraint else ""
            return (
                f"the plan is infeasible in {count:,} of {total:,} scenarios, with probability {probability:.4g};"
                f" first in scenario {index + 1:,} ({scenarios.describe(index)}){cause}"
            )
    scenarios, index = next(
        (s, own.unbounded) for s, own in zip(sets, plan_values, strict=True) if own.unbounded is not None
    )
    return f"the objective improves without limit in scenario {index + 1:,} ({scenarios.describe(index)})"
