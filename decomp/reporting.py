"""From a method's solution to the user's result."""

import math
import platform
from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import Any

from decomp.options import Options
from decomp.problem import Problem
from decomp.result import Result
from decomp.run import Run
from decomp.solution import Solution, relative_gap
from scenarios.outcomes import Summary

QUANTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
TAIL = 0.95


def make_result(problem: Problem, options: Options, method: str, solution: Solution, run: Run) -> Result:
    program, plan, summary = problem.program, solution.plan, solution.summary
    # Rounding can leave a bound a hair above the value it bounds.
    bound = min(solution.bound, solution.objective)
    first_stage, metrics = {}, {}
    if plan is not None:
        names = [program.column_names[column] for column in program.first]
        first_stage = dict(zip(names, (float(value) + 0.0 for value in plan), strict=True))
        if summary is not None:
            metrics = program.expected_metrics(plan, summary.metric_sums, problem.scenarios.total_probability)
    return Result(
        status=solution.status,
        sense="min" if program.sign > 0 else "max",
        method=method,
        objective=finite(program.sign * solution.objective),
        bound=finite(program.sign * bound),
        gap=finite(relative_gap(solution.objective, bound)),
        scenarios=problem.scenarios.size,
        first_stage=first_stage,
        metrics=metrics,
        subproblem_solves=solution.solves,
        ranks=run.world.size,
        seconds=round(run.clock.elapsed, 3),
        model=problem.name,
        scenario_set=problem.scenarios.origin,
        distribution=distribution(problem, summary) if summary else {},
        message=solution.message,
        advice=list(problem.hints.advice(first_stage)) if problem.hints.advice and first_stage else [],
        warnings=list(problem.hints.warnings),
        options={name: value for name, value in asdict(options).items() if value is not None}
        | {"gap": options.target, **problem.loaded_with},
        digest=problem.digest,
        versions=versions(),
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


def distribution(problem: Problem, summary: Summary) -> dict[str, Any]:
    """The objective's spread over scenarios. `cvar` is the mean of the worst 5%."""
    sign, worst = problem.program.sign, summary.worst
    return {
        "quantiles": {f"{q:g}": sign * summary.quantile(q if sign > 0 else 1 - q) for q in QUANTILES},
        "cvar": sign * summary.tail_mean(TAIL),
        "exact": summary.exact,
        "worst": [
            {
                "scenario": int(index) + 1,
                "description": problem.scenarios.describe(int(index)),
                "probability": float(probability),
                "objective": sign * float(cost),
            }
            for index, probability, cost in zip(worst.scenario, worst.probability, worst.cost, strict=True)
        ],
    }


def finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


@cache
def versions() -> dict[str, str]:
    packages = ("ripple-decomp", "highspy", "mpi-sppy", "pyomo", "numpy", "dask")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}
