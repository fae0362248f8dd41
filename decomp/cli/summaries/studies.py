"""The summaries of `reduce`, `saa` and `value`."""

from collections.abc import Callable
from typing import TypeVar

from decomp.cli.summaries.parts import (
    only_for,
    plan_lines,
)
from decomp.core.text import number, scenario_count, status_line, table
from decomp.evaluation.estimates import Interval
from decomp.studies.reduce import ReductionResult
from decomp.studies.saa import SaaResult
from decomp.studies.study import StudyResult
from decomp.studies.value import ValueResult

R = TypeVar("R", bound=StudyResult)

_MOST_ROWS = 20


def _with_status(lines: Callable[[R], list[str]]) -> Callable[[R], list[str]]:
    """A study that is not complete says so first."""
    return lambda result: (
        [status_line(result)] * (result.status not in ("complete", "estimated")) + lines(result)
    )


@_with_status
def reduction_lines(result: ReductionResult) -> list[str]:
    if result.distance is None:
        return []
    about = "about " * (result.method in ("marginals", "cost") and result.distance > 0)
    lines = [
        f"{result.model}: {result.scenario_set or f'all {result.kept:,} scenarios are kept'}",
        f"Transport distance: {about}{result.distance:.3g} standard deviations of the values",
    ]
    if result.cost_distance is not None:
        lines.append(f"Distance by cost: {result.cost_distance:.3g} standard deviations of the costs")
    if result.measured_on:
        lines.append(f"The distance is measured on {result.measured_on}.")
    if result.marginal_error is not None:
        off = (
            f"The marginals are not matched: one is off by {result.marginal_error:.3g}. Keep more scenarios."
        )
        lines.append(off if result.marginal_error else "Every marginal is matched.")
    if result.scenarios != result.kept:
        lines.append(f"The model then has {result.scenarios:,} scenarios.")
    likeliest = sorted(result.rows, key=lambda row: -row["probability"])[:_MOST_ROWS]
    lines += ["", *(f"  {row['probability']:9.4%}  {row['description']}" for row in likeliest)]
    more = result.kept - len(likeliest)
    return lines + [f"  and {more:,} more; --out writes them all"] * (more > 0)


@_with_status
def saa_lines(result: SaaResult) -> list[str]:
    if result.lower is None and result.upper is None:
        return []
    sources = ("replications' bounds", "the plan's value")[:: 1 if result.sense == "min" else -1]
    rows = [
        (f"Lower bound ({sources[0]})", _interval(result.lower)),
        (f"Upper bound ({sources[1]})", _interval(result.upper)),
        ("The plan's gap", _interval(result.gap)),
    ]
    lines = [
        f"{result.model}: statistical bounds on the true optimum, each at 95%",
        f"{result.replications} replications of {result.samples:,} samples ({result.sampling});"
        f" the plan is priced on {result.evaluated:,} fresh scenarios.",
        *("", "Plan", *plan_lines(result.first_stage, result.advice)),
        *("", *table(rows)),
    ]
    if result.relative_gap is not None:
        lines += [
            "",
            f"With 95% confidence, the plan is within {100 * result.relative_gap:.3g}% of the optimum.",
        ]
    return lines


@_with_status
def value_lines(result: ValueResult) -> list[str]:
    if result.objective is None:
        return []
    noun = result.objective_name
    rows = [
        (f"Expected {noun} with perfect information", number(result.wait_and_see)),
        (f"Expected {noun} of the best plan", number(result.objective)),
        (f"Expected {noun} of the plan for mean data", number(result.mean_plan_objective)),
        ("EVPI, the value of perfect information", number(result.evpi)),
        ("VSS, the value of the stochastic solution", number(result.vss)),
        ("Largest possible error of either", number(result.error)),
    ]
    title = f"{result.model}: what the uncertainty is worth, on {scenario_count(result.scenarios)}"
    return [title, *only_for(result.scenario_set), "", *table(rows), *result.notes]


def _interval(interval: Interval | None) -> str:
    return "-" if interval is None else f"{number(interval.mean)} ± {number(interval.half_width)}"
