"""`decomp value`: what perfect information, and modelling the uncertainty at all, are worth."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from decomp.core.solution import Solution
from decomp.evaluation.fixed_plan import evaluate_plan
from decomp.evaluation.plans import held_to, plan_by_name
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import advice, estimate_fields, finite
from decomp.results.result import Row
from decomp.runtime.run import Run
from decomp.solving.estimation import set_up_estimate
from decomp.solving.full_set import why_no_value
from decomp.solving.idle_options import note_idle
from decomp.solving.prepare import prepare
from decomp.solving.single import Model, find_estimate, find_solution
from decomp.studies.study import StudyResult, about, on_model
from decomp.studies.value_estimates import estimated_gains
from decomp.studies.value_models import clairvoyant, mean_plan
from scenarios.errors import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class ValueResult(StudyResult):
    """`evpi` and `vss` are gains, so neither is negative. None means unknown or infinite; `notes` says which.

    Attributes:
        evpi: the expected value of perfect information: from `objective` to `wait_and_see`.
        vss: the value of the stochastic solution: from `mean_plan_objective` to `objective`.
        error: neither is further than this from its true value, given the gaps that were proven. If the status
            is `estimated`, that holds for each with the confidence in `estimate`, which is that of the best plan.
        objective: the expected value of the best plan, `first_stage`.
        wait_and_see: the expected value if each scenario were known before planning.
        mean_plan: the best plan if all data were at their means.
    """

    command = "value"

    evpi: float | None = None
    vss: float | None = None
    error: float | None = None
    objective: float | None = None
    wait_and_see: float | None = None
    mean_plan_objective: float | None = None
    scenarios: int | None
    scenario_set: str
    estimate: dict[str, Any] | None = None
    first_stage: dict[str, float] = field(default_factory=dict)
    mean_plan: dict[str, float] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def table(self) -> list[Row]:
        """One row for each figure."""
        names = ("evpi", "vss", "error", "objective", "wait_and_see", "mean_plan_objective")
        return [{"name": name, "value": getattr(self, name)} for name in names]


def value(model: Model, **settings: Any) -> ValueResult:
    """EVPI and VSS, as `decomp value` finds them. `settings` are as for `solve`."""
    return on_model(value_problem, model, **settings)


def value_problem(problem: Problem, options: Options, run: Run) -> ValueResult:
    if options.cvar:
        raise InputError("EVPI and VSS compare expectations, so they take no --cvar.")
    problem, options = note_idle("value", problem, options, run)
    preparing, estimating = set_up_estimate(problem, options)
    if estimating and problem.scenarios.stages > 2:
        remedy = "Leave out --estimate." if options.estimate else problem.scenarios.sampling_advice
        raise InputError(f"`value` cannot estimate on a tree: it needs to visit every leaf. {remedy}")
    problem = prepare(problem, preparing, run)
    _, best = find_estimate(problem, estimating, run) if estimating else find_solution(problem, options, run)
    found: dict[str, Any] = {"status": best.status, "message": best.message}
    if estimating and best.bound == -math.inf:
        found |= estimated_gains(problem, best, estimating, run) | {
            "estimate": estimate_fields(best.estimate)
        }
    elif best.plan is not None and math.isfinite(best.objective):
        found |= _compared(problem, best, estimating or options, run)
    scenarios = problem.scenarios
    return ValueResult(
        scenarios=scenarios.count, scenario_set=scenarios.origin, **found, **about(problem, options, run)
    )


def _compared(problem: Problem, best: Solution, options: Options, run: Run) -> dict[str, Any]:
    program, sign, notes = problem.program, problem.program.sign, list[str]()
    run.progress.say("Solving each scenario as if it were known in advance.")
    foreseen = evaluate_plan(clairvoyant(problem), [problem.scenarios], np.zeros(0), run, options.target)
    informed = Solution("limit", objective=math.nan)
    if foreseen:
        informed = Solution("optimal", objective=foreseen[0].objective, bound=foreseen[0].bound)
        if not math.isfinite(informed.objective):
            notes.append(f"EVPI is infinite: with foresight, {why_no_value([problem.scenarios], foreseen)}.")
    run.progress.say("Planning for the mean data, and evaluating that plan.")
    naive = _evaluated_mean_plan(problem, options, run, notes)

    # Either plan is feasible, so the better of them is the best known.
    plan, objective = (
        (naive.plan, naive.objective) if naive.objective < best.objective else (best.plan, best.objective)
    )
    assert plan is not None
    gaps = [part.objective - part.bound for part in (informed, naive) if math.isfinite(part.objective)]
    stopped = [part for part in (best, informed, naive) if part.status == "limit"]
    return {
        "status": "limit" if stopped else "complete",
        "message": (stopped[0].message or run.clock.reason) if stopped else "",
        "evpi": finite(np.maximum(objective - informed.objective, 0)),
        "vss": finite(naive.objective - objective),
        "error": finite(max(objective - best.bound, 0) + max([0.0, *gaps])),
        "objective": sign * objective,
        "wait_and_see": finite(sign * informed.objective),
        "mean_plan_objective": finite(sign * naive.objective),
        "first_stage": plan_by_name(program, plan),
        "advice": advice(problem, plan_by_name(program, plan)),
        "mean_plan": {} if naive.plan is None else plan_by_name(program, naive.plan),
        "notes": notes,
    }


def _evaluated_mean_plan(problem: Problem, options: Options, run: Run, notes: list[str]) -> Solution:
    program, scenarios = problem.program, problem.scenarios
    if (mean := mean_plan(problem, options, run, notes)).plan is None:
        return mean
    if scenarios.stages > 2:
        held = find_solution(problem.replace(program=held_to(program, mean.plan)), options, run)[1]
        if held.status == "infeasible":
            notes.append("VSS is infinite: the mean plan is infeasible in some scenario.")
        return replace(held, plan=mean.plan)
    plan_values = evaluate_plan(program, [scenarios], mean.plan, run, options.target)
    if plan_values is None:
        return Solution("limit", mean.plan)
    if not math.isfinite(plan_values[0].objective):
        notes.append(f"VSS is infinite: planned for the mean data, {why_no_value([scenarios], plan_values)}.")
    return Solution("optimal", mean.plan, plan_values[0].objective, plan_values[0].bound)
