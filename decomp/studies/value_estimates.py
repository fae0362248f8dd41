"""EVPI and VSS of a set that is not visited. The three ways to plan meet the same fresh scenarios."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.solution import Solution
from decomp.estimating.samples import Samples, Use
from decomp.estimating.worth import BATCHES
from decomp.evaluation.estimates import Interval
from decomp.evaluation.fixed_plan import PlanValue, evaluate_plan
from decomp.evaluation.plans import plan_by_name
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import advice, finite
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from decomp.solving.full_set import why_no_value
from decomp.studies.value_models import clairvoyant, mean_plan
from scenarios.base import Floats, ScenarioSet

_FOR_THE_MEAN = 2**15
_EVALUATION_GAP = 0.1  # of the plan's


def estimated_gains(problem: Problem, best: Solution, options: Options, run: Run) -> dict[str, Any]:
    """The fields of a `ValueResult`, given the estimated best plan. Every rank calls this."""
    if best.plan is None or best.estimate is None:
        return {}
    first_stage, notes = plan_by_name(problem.program, best.plan), list[str]()
    found = {"objective": problem.program.sign * best.objective, "first_stage": first_stage, "notes": notes}
    found |= {"advice": advice(problem, first_stage)}
    try:
        return found | (_gains(problem, best, options, run, notes) if best.status == "estimated" else {})
    except Expired:
        return found | {"status": "limit", "message": run.clock.reason}


def _gains(problem: Problem, best: Solution, options: Options, run: Run, notes: list[str]) -> dict[str, Any]:
    assert best.plan is not None
    assert best.estimate is not None
    program, samples, size = problem.program, Samples.of(problem.scenarios, options), best.estimate.evaluated
    sets: list[ScenarioSet] = [samples.draw(size // BATCHES, Use.COMPARISON, at) for at in range(BATCHES)]

    def evaluated(own: Program, plan: Floats) -> list[PlanValue]:
        if (values := evaluate_plan(own, sets, plan, run, _EVALUATION_GAP * options.target)) is None:
            raise Expired
        return values

    def difference(values: list[PlanValue], if_infinite: str) -> Interval:
        """From the best plan's cost to these."""
        if not all(math.isfinite(own.objective) for own in values):
            notes.append(f"{if_infinite} {why_no_value(sets, values)}.")
            return Interval(math.nan, 0.0)
        pairs = list(zip(values, planned, strict=True))
        found = Interval.of_skewed([own.objective - other.objective for own, other in pairs], options.level)
        unproven = max(own.objective - own.bound for own in (*values, *planned))
        return replace(found, half_width=found.half_width + unproven)

    planned = evaluated(program, best.plan)
    if not all(math.isfinite(own.objective) for own in planned):
        return {"status": "limit", "message": f"on further samples, {why_no_value(sets, planned)}"}
    run.progress.say("Solving each sampled scenario as if it were known in advance.")
    informed = difference(evaluated(clairvoyant(problem), np.zeros(0)), "EVPI is infinite: with foresight,")
    run.progress.say("Planning for the mean data, and evaluating that plan.")
    large = problem.replace(scenarios=samples.draw(_FOR_THE_MEAN, Use.COMPARISON, BATCHES))
    mean, naive = mean_plan(large, options, run, notes), Interval(math.nan, 0.0)
    if mean.plan is not None:
        naive = difference(evaluated(program, mean.plan), "VSS is infinite: planned for the mean data,")
    elif mean.status == "limit":
        return {"status": "limit", "message": mean.message or run.clock.reason}
    notes.append(
        f"These are estimates from {size:,} sampled scenarios, and the error holds with {100 * options.level:g}%"
        f" confidence. The mean data are those of {_FOR_THE_MEAN:,} more."
    )
    return {
        "evpi": finite(np.maximum(-informed.mean, 0.0)),
        "vss": finite(np.maximum(naive.mean, 0.0)),
        "error": best.estimate.gap * abs(best.objective) + max(informed.half_width, naive.half_width),
        "wait_and_see": finite(program.sign * (best.objective + informed.mean)),
        "mean_plan_objective": finite(program.sign * (best.objective + naive.mean)),
        "mean_plan": {} if mean.plan is None else plan_by_name(program, mean.plan),
    }
