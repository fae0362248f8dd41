"""`decomp value`: what perfect information, and modelling the uncertainty at all, are worth."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from decomp.core.arrays.program import Forms, Program, unchanged
from decomp.core.solution import Solution
from decomp.core.tolerances import ROUNDING
from decomp.evaluation.fixed_plan import evaluate_plan
from decomp.evaluation.plans import held_to, plan_by_name
from decomp.methods.extensive.method import solve_here
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import advice, finite
from decomp.results.result import Row
from decomp.runtime.run import Run
from decomp.solving.full_set import why_no_value
from decomp.solving.prepare import prepare
from decomp.solving.single import Model, find_solution
from decomp.studies.study import StudyResult, about, on_model
from scenarios.base import Floats, ScenarioSet
from scenarios.errors import InputError
from scenarios.table import Table
from scenarios.tasks import Mapper, spans

_SUM_ERROR = 256 * ROUNDING
_MEAN_PLAN_GAP = 1e-6  # a near-optimal mean plan could be worth something quite different


@dataclass(frozen=True, kw_only=True, repr=False)
class ValueResult(StudyResult):
    """`evpi` and `vss` are gains, so neither is negative. None means unknown or infinite; `notes` says which.

    Attributes:
        evpi: the expected value of perfect information: from `objective` to `wait_and_see`.
        vss: the value of the stochastic solution: from `mean_plan_objective` to `objective`.
        error: neither is further than this from its true value, given the gaps that were proven.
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
    scenarios: int
    scenario_set: str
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
    problem = prepare(problem, options, run)
    _, best = find_solution(problem, options, run)
    found: dict[str, Any] = {"status": best.status, "message": best.message}
    if best.plan is not None and math.isfinite(best.objective):
        found |= _compared(problem, best, options, run)
    scenarios = problem.scenarios
    return ValueResult(
        scenarios=scenarios.size, scenario_set=scenarios.origin, **found, **about(problem, options, run)
    )


def _compared(problem: Problem, best: Solution, options: Options, run: Run) -> dict[str, Any]:
    program, sign, notes = problem.program, problem.program.sign, list[str]()
    run.progress.say("Solving each scenario as if it were known in advance.")
    foreseen = evaluate_plan(_clairvoyant(problem), [problem.scenarios], np.zeros(0), run, options.target)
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


def _clairvoyant(problem: Problem) -> Program:
    """Every decision waits for the scenario. Sure costs keep their full weight where probabilities are partial."""
    program = problem.program
    sure = (program.stage == 0) & ~program.cost.is_random
    cost = program.cost * np.where(sure, 1 / problem.scenarios.total_probability, 1.0)
    metrics = Forms.none(len(program.stage), program.width)
    return replace(program, stage=np.ones_like(program.stage), cost=cost, metrics=metrics, ratios={})


def _evaluated_mean_plan(problem: Problem, options: Options, run: Run, notes: list[str]) -> Solution:
    program, scenarios = problem.program, problem.scenarios
    mean, relaxed = run.world.share(_mean_solution(problem, options, run) if run.world.leads else None)
    if relaxed:
        notes.append(
            "The mean data allow no whole-number recourse, so the mean plan is made with it relaxed."
        )
    if mean.status == "limit" or mean.plan is None:
        if mean.status != "limit":
            notes.append(f"VSS is not defined: the problem with mean data is {mean.status}.")
        return Solution(mean.status, message=mean.message)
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


def _mean_solution(problem: Problem, options: Options, run: Run) -> tuple[Solution, bool]:
    """The optimum with every coefficient and bound at its mean, and whether the recourse had to be relaxed."""
    program, scenarios = problem.program, problem.scenarios
    sums = Mapper(partial(_data_sum, program, scenarios))
    mean = np.zeros(program.width)
    for own in sums(spans(scenarios.size, int(np.clip(2_000_000 // max(program.width, 1), 1, 32_768)))):
        if run.clock.expired():
            return Solution("limit"), False
        mean += own / scenarios.total_probability
    # Integer numbers must not be lost to the rounding in the sum.
    mean = np.where(np.isclose(mean, np.round(mean), rtol=_SUM_ERROR, atol=0), np.round(mean), mean)
    program = replace(program, stage=np.minimum(program.stage, 1), to_data=unchanged)
    only, gap = Table([str(at) for at in range(len(mean))], [mean]), min(options.target, _MEAN_PLAN_GAP)
    solution = solve_here(program, only, gap, run.alone())
    if solution.status != "infeasible" or not program.integer[program.stage > 0].any():
        return solution, False
    relaxed = replace(program, integer=program.integer & (program.stage == 0))
    return solve_here(relaxed, only, gap, run.alone()), True


def _data_sum(program: Program, scenarios: ScenarioSet, span: tuple[int, int]) -> Floats:
    values, probability = scenarios.block(*span)
    return np.einsum("i,ij->j", probability, program.to_data(values))
