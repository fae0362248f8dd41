"""`decomp evaluate`: what a fixed plan is worth on any scenario set."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from decomp.evaluation.fixed_plan import EvaluatedBlock, PlanValue, evaluate_plan
from decomp.evaluation.plans import first_stage_fault, held_to, plan_by_name, plan_vector
from decomp.evaluation.risk import Risk
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.units import shared_units
from decomp.results.distribution import distribution
from decomp.results.reporting import advice, finite, plots
from decomp.results.result import Result, Row, plan_rows
from decomp.runtime.run import Run
from decomp.solving.full_set import why_no_value
from decomp.solving.prepare import prepare
from decomp.solving.single import Model, find_solution
from decomp.studies.study import StudyResult, about, on_model
from scenarios.base import Floats
from scenarios.errors import InputError
from scenarios.outcomes import NUMBERS_KEPT, Outcomes, Summary
from scenarios.sampling import DEFAULT_SCHEME, Sample
from scenarios.table_writing import check_table_path, write_table

Plan = Result | Mapping[str, float] | str | Path


@dataclass(frozen=True, kw_only=True, repr=False)
class EvaluationResult(StudyResult):
    """A plan's value, with the best recourse in every scenario.

    Attributes:
        objective: the expected value, or the mix that `cvar` asks for. None unless it is finite.
        bound: no recourse makes the mean better. It differs from the mean only if a `gap` was allowed.
        half_width: for a Monte Carlo or Latin hypercube sample, of the mean's 95% interval.
        distribution: the mean, quantiles, CVaR and worst scenarios.
        infeasible: the `count` and `probability` of scenarios with no feasible recourse, and the first `scenarios`.
    """

    command = "evaluate"

    objective: float | None = None
    bound: float | None = None
    half_width: float | None = None
    scenarios: int
    scenario_set: str
    first_stage: dict[str, float]
    metrics: dict[str, float] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    plots: dict[str, list[str]] = field(default_factory=dict)
    distribution: dict[str, Any] = field(default_factory=dict)
    infeasible: dict[str, Any] = field(default_factory=dict)
    subproblem_solves: int = 0

    def table(self) -> list[Row]:
        """One row for each first-stage variable and each metric."""
        return plan_rows(self.first_stage, self.metrics)


def evaluate(
    model: Model, plan: Plan, *, outcomes: str | Path | None = None, **settings: Any
) -> EvaluationResult:
    """Price a plan, as `decomp evaluate` does.

    Args:
        plan: a result, the path of its JSON, or values by variable name.
        outcomes: a CSV or Parquet file to write, with one row for each scenario.
        settings: as for `solve`. Integer recourse is solved exactly unless a `gap` is set.
    """
    return on_model(partial(evaluate_problem, plan=plan, outcomes=outcomes), model, **settings)


def evaluate_problem(
    problem: Problem, options: Options, run: Run, plan: Plan, outcomes: str | Path | None = None
) -> EvaluationResult:
    risk, vector = Risk.of(options), plan_vector(problem.program, plan)
    if outcomes and run.world.leads:
        check_table_path(outcomes)
    problem = prepare(problem, options, run)
    program, scenarios = problem.program, problem.scenarios
    found: dict[str, Any]
    if fault := first_stage_fault(program, vector, shared_units(program, scenarios, run.world)):
        found = {"status": "infeasible", "message": f"the plan is infeasible in the first stage: {fault}"}
    elif scenarios.stages > 2:
        found = _on_tree(problem, vector, options, run, outcomes)
    else:
        watch = partial(_write_outcomes, problem, outcomes) if outcomes else None
        plan_values = evaluate_plan(program, [scenarios], vector, run, options.gap or 0.0, watch)
        found = {"status": "limit", "message": run.clock.reason}
        if plan_values is not None:
            found = _from_value(problem, vector, plan_values[0], risk, options)
    first_stage = plan_by_name(program, vector)
    return EvaluationResult(
        scenarios=scenarios.size,
        scenario_set=scenarios.origin,
        first_stage=first_stage,
        advice=advice(problem, first_stage),
        plots=plots(problem),
        **found,
        **about(problem, options, run),
    )


def _from_value(
    problem: Problem, plan: Floats, found: PlanValue, risk: Risk | None, options: Options
) -> dict[str, Any]:
    scenarios, sign = problem.scenarios, problem.program.sign
    named = [
        {"scenario": index + 1, "description": scenarios.describe(index), "constraint": constraint}
        for index, constraint in found.infeasible.items()
    ]
    infeasible = {
        "count": found.infeasible_count,
        "probability": found.infeasible_probability,
        "scenarios": named,
    }
    fields = {"infeasible": infeasible, "subproblem_solves": found.solves}
    if found.summary is None or not math.isfinite(found.objective):
        status = "infeasible" if named else "unbounded"
        return fields | {"status": status, "message": why_no_value([scenarios], [found])}
    objective = risk.value(found.objective, found.summary) if risk else found.objective
    # The variance of independent draws is all but an upper limit on that of a Latin hypercube.
    drawn = isinstance(scenarios, Sample) and (options.sampling or DEFAULT_SCHEME) in ("mc", "lhs")
    return fields | {
        "status": "complete",
        "objective": sign * objective,
        "bound": sign * min(found.bound, found.objective),
        "half_width": _half_width(found.summary) if drawn and options.samples else None,
        **_spread(problem, plan, found.summary, risk),
    }


def _on_tree(
    problem: Problem, plan: Floats, options: Options, run: Run, path: str | Path | None
) -> dict[str, Any]:
    """Later stages depend on each other, so they are solved together under the fixed first stage."""
    program, sign = problem.program, problem.program.sign
    if path and problem.scenarios.size * (len(program.metrics.names) + 4) > NUMBERS_KEPT:
        raise InputError("--outcomes: this tree has too many leaves to list. Use --samples N.")
    _, solution = find_solution(problem.replace(program=held_to(program, plan)), options, run)
    fields = {
        "status": "complete" if solution.status == "optimal" else solution.status,
        "message": solution.message,
        "objective": finite(sign * solution.objective),
        "bound": finite(sign * min(solution.bound, solution.objective)),
        "subproblem_solves": solution.solves,
    }
    if solution.summary is None:
        return fields
    if path and run.world.leads and solution.summary.kept is not None:
        write_table(path, _columns(problem, solution.summary.kept))
    return fields | _spread(problem, plan, solution.summary, Risk.of(options))


def _spread(problem: Problem, plan: Floats, summary: Summary, risk: Risk | None) -> dict[str, Any]:
    metrics = problem.program.expected_metrics(plan, summary.metric_sums, problem.scenarios.total_probability)
    return {"metrics": metrics, "distribution": distribution(problem, plan, summary, risk)}


def _half_width(summary: Summary) -> float | None:
    from scipy.special import stdtrit

    if summary.count < 2:
        return None
    variance = summary.weights @ (summary.points - summary.cost_sum / summary.weight) ** 2 * summary.weight
    return float(stdtrit(summary.count - 1, 0.975) * math.sqrt(variance / (summary.count - 1)))


def _write_outcomes(problem: Problem, path: str | Path, blocks: Iterator[EvaluatedBlock]) -> None:
    write_table(path, (_columns(problem, block.outcomes) for block in blocks))


def _columns(problem: Problem, outcomes: Outcomes) -> dict[str, Any]:
    """Each scenario's objective and metrics, and then its own values."""
    program, cost = problem.program, outcomes.cost
    metrics = dict(zip(program.metrics.names, outcomes.metrics.T + 0.0, strict=True))
    ratios = {
        name: np.divide(metrics[a], metrics[b], out=np.ones(len(cost)), where=metrics[b] != 0)
        for name, (a, b) in program.ratios.items()
    }
    columns = {
        "scenario": outcomes.scenario + 1,
        "probability": outcomes.probability,
        "status": np.where(np.isfinite(cost), "feasible", np.where(cost > 0, "infeasible", "unbounded")),
        "objective": np.where(np.isfinite(cost), program.sign * cost + 0.0, np.nan),
    }
    values = dict(
        zip(problem.scenarios.names, problem.scenarios.take(outcomes.scenario).values.T, strict=True)
    )
    for kind, more in (("metric", ratios | metrics), ("value", values)):
        columns |= {f"{kind}:{name}" if name in columns else name: column for name, column in more.items()}
    return columns
