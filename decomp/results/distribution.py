"""How a plan's objective is spread over the scenarios, in the model's own sense."""

from typing import Any

import numpy as np

from decomp.evaluation.risk import Risk, mean_cost
from decomp.model.problem import Problem
from scenarios.base import Floats
from scenarios.groups import Grouped
from scenarios.outcomes import Outcomes, Summary

QUANTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
TAIL = 0.95
BINS = 30
MOST_GROUPS = 64


def distribution(
    problem: Problem, plan: Floats, summary: Summary, risk: Risk | None = None
) -> dict[str, Any]:
    """`cvar` is the mean of the worst 5%, and `risk` holds that of the tail which `--cvar` names."""
    sign, worst, scenarios = problem.program.sign, summary.worst, problem.scenarios
    found = {
        "mean": sign * mean_cost(problem, plan, summary),
        "quantiles": {f"{q:g}": sign * summary.quantile(q if sign > 0 else 1 - q) for q in QUANTILES},
        "cvar": sign * summary.tail_mean(TAIL),
        "histogram": _histogram(sign * summary.points, summary.weights / summary.weight),
        "exact": summary.exact,
        "worst": [
            {
                "scenario": int(index) + 1,
                "description": scenarios.describe(int(index)),
                "probability": float(probability),
                "objective": sign * float(cost),
            }
            for index, probability, cost in zip(worst.scenario, worst.probability, worst.cost, strict=True)
        ],
    }
    if risk:
        found["risk"] = risk._asdict() | {"cvar": sign * summary.tail_mean(risk.alpha)}
    if isinstance(scenarios, Grouped) and scenarios.groups.size <= MOST_GROUPS and summary.kept is not None:
        found["groups"] = [
            _group(problem, scenarios, summary.kept, at) for at in range(scenarios.groups.size)
        ]
    return found


def _histogram(values: Floats, shares: Floats) -> dict[str, list[float]]:
    """Equal bins from the least value to the greatest, each with its share of the probability."""
    low, high = values[shares > 0].min(), values[shares > 0].max()
    size = max(abs(low), abs(high), 1.0)
    if high - low <= 1e-9 * size:  # too close together to cut into bins
        return {"edges": [float(low - 0.005 * size), float(high + 0.005 * size)], "shares": [1.0]}
    counts, edges = np.histogram(values, BINS, (low, high), weights=shares)
    return {"edges": edges.tolist(), "shares": counts.tolist()}


def _group(problem: Problem, scenarios: Grouped, outcomes: Outcomes, number: int) -> dict[str, Any]:
    """Expectations given one group. Of the shown metrics, those that are zero throughout it are left out."""
    program = problem.program
    weight = np.where(scenarios.split(outcomes.scenario)[0] == number, outcomes.probability, 0.0)
    share = weight / weight.sum()
    metrics = program.expected_metrics(np.zeros(len(program.first)), share @ outcomes.metrics, 1.0)
    return {
        "description": scenarios.groups.describe(number),
        "probability": float(weight.sum()),
        "objective": program.sign * float(share @ outcomes.cost),
        "metrics": {
            name: value
            for name, value in metrics.items()
            if name in program.ratios or (name.partition("[")[0] in scenarios.shown and abs(value) > 1e-9)
        },
    }
