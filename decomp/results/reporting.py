"""From a method's solution to the user's result."""

import math
import platform
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import Any

from decomp.core.solution import Estimate, Solution
from decomp.evaluation.plans import plan_by_name
from decomp.evaluation.risk import Risk
from decomp.model.objectives import objective_names
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.distribution import distribution
from decomp.results.result import Result
from decomp.results.risks import kept_ranking
from decomp.results.target_rows import target_rows
from decomp.runtime.run import Run


def make_result(problem: Problem, options: Options, method: str, solution: Solution, run: Run) -> Result:
    program, plan, summary = problem.program, solution.plan, solution.summary
    # Rounding can leave a bound a hair above the value it bounds.
    bound = min(solution.bound, solution.objective)
    first_stage, metrics, spread = {}, {}, {}
    if plan is not None:
        first_stage = plan_by_name(program, plan)
        if (sums := solution.metric_sums if summary is None else summary.metric_sums) is not None:
            metrics = program.expected_metrics(plan, sums, problem.scenarios.total_probability)
        if summary is not None:
            seen = problem.replace(scenarios=solution.sample) if solution.sample else problem
            spread = distribution(seen, plan, summary, Risk.of(options))
            spread["exact"] = spread["exact"] and not solution.sample
            spread |= kept_ranking(program, plan, problem.scenarios, seen.scenarios, summary)
    return Result(
        status=solution.status,
        **objective_fields(problem, options),
        method=method,
        objective=finite(program.sign * solution.objective),
        bound=finite(program.sign * bound),
        gap=None if solution.estimate else finite(solution.gap),
        estimate=estimate_fields(solution.estimate),
        scenarios=problem.scenarios.count,
        first_stage=first_stage,
        metrics=metrics,
        targets=target_rows(program, options, solution, metrics),
        subproblem_solves=solution.solves,
        ranks=run.world.size,
        seconds=round(run.clock.elapsed, 3),
        model=problem.name,
        currency=problem.hints.currency,
        scenario_set=problem.scenarios.origin,
        distribution=spread,
        message=solution.message,
        advice=advice(problem, first_stage),
        notes=(list(problem.hints.notes(first_stage, metrics)) if problem.hints.notes and metrics else [])
        + _policy_notes(options, solution),
        policy=options.policy if solution.has_policy else None,
        fans=solution.fans,
        plots=plots(problem),
        warnings=list(problem.hints.warnings),
        options={name: value for name, value in asdict(options).items() if value is not None}
        | {"gap": options.target, **problem.loaded_with},
        digest=problem.digest,
        versions=versions(options.solver),
        timings={name: round(seconds, 3) for name, seconds in solution.timings.items()},
        iterations=[
            {
                "seconds": round(row.seconds, 3),
                "bound": finite(program.sign * row.bound),
                "objective": finite(program.sign * row.objective),
                "step": row.step,
            }
            for row in solution.iterations
        ],
    )


def _policy_notes(options: Options, solution: Solution) -> list[str]:
    if not options.policy or solution.has_policy:
        return []
    return [f"No policy was written to {options.policy}, as the run ended before it had judged one."]


def estimate_fields(estimate: Estimate | None) -> dict[str, Any] | None:
    if estimate is None:
        return None
    return {name: finite(own) if isinstance(own, float) else own for name, own in estimate._asdict().items()}


def objective_fields(problem: Problem, options: Options) -> dict[str, Any]:
    """The objective's sense, and what to call it."""
    minimises, names = problem.program.sign > 0, objective_names(problem.program)
    name = problem.hints.objective_name or (names[0] if names else "cost" if minimises else "value")
    return {
        "sense": "min" if minimises else "max",
        "objective_name": "weighted sum" if options.weights else name,
    }


def advice(problem: Problem, first_stage: Mapping[str, float]) -> list[str]:
    return list(problem.hints.advice(first_stage)) if problem.hints.advice and first_stage else []


def plots(problem: Problem) -> dict[str, list[str]]:
    return {title: list(names) for title, names in problem.hints.plots.items()}


def finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


@cache
def versions(solver: str = "highs") -> dict[str, str]:
    packages = (
        "ripple-decomp",
        "highspy",
        "mpi-sppy",
        "pyomo",
        "numpy",
        "dask",
        *["gurobipy"] * (solver == "gurobi"),
    )
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}
