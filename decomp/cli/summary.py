"""The summary of a solve, for the person who must act on it."""

from collections import Counter
from collections.abc import Mapping

from decomp.cli.text import number, printable, table
from decomp.result import Result

_MOST_VARIABLES = 20
_LONGEST_SERIES = 10


def summary(result: Result) -> str:
    if result.status in ("infeasible", "unbounded"):
        return printable(f"{result.model}: {result.status}: {result.message}.")
    lines = [_headline(result)]
    if result.scenario_set:
        lines.append(f"These figures hold for {result.scenario_set}, not for the whole set.")
    if result.first_stage:
        title = "Plan" if result.objective is not None else "Candidate plan, not yet priced in every scenario"
        lines += ["", title, *([f"  {line}" for line in result.advice] or _variables(result.first_stage))]
    lines += ["", *table(_figures(result))]
    if metrics := metric_rows(result.metrics):
        lines += ["", "In expectation", *table(metrics, "  ")]
    ranks = f"{result.ranks} rank{'s' * (result.ranks > 1)}"
    lines += [
        "",
        f"{result.scenarios:,} scenarios, {result.subproblem_solves:,} subproblem solves,"
        f" {result.seconds:.1f} s by {result.method} on {ranks}",
    ]
    return printable("\n".join(lines))


def metric_rows(metrics: Mapping[str, float]) -> list[tuple[str, str]]:
    """Single metrics and short series. Long series are for the JSON."""
    lengths = Counter(name.partition("[")[0] for name in metrics)
    return [
        (name.replace("_", " "), number(value))
        for name, value in metrics.items()
        if lengths[name.partition("[")[0]] <= _LONGEST_SERIES and name != "service_level"
    ]


def _headline(result: Result) -> str:
    if result.status == "optimal":
        return f"{result.model}: optimal, proven to the requested gap of {result.options['gap']:g}"
    return f"{result.model}: limit, as {result.message}. The gap of {result.options['gap']:g} is not proven."


def _variables(plan: Mapping[str, float]) -> list[str]:
    used = [(name, number(value)) for name, value in plan.items() if abs(value) > 1e-9]
    lines = table(used[:_MOST_VARIABLES], "  ")
    if len(used) > _MOST_VARIABLES:
        lines.append(f"  and {len(used) - _MOST_VARIABLES:,} more; --json writes them all")
    elif len(used) < len(plan):
        lines.append("  every other variable is 0" if used else "  every variable is 0")
    return lines


def _figures(result: Result) -> list[tuple[str, str]]:
    noun = "cost" if result.sense == "min" else "value"
    rows = [
        (f"Expected {noun}", number(result.objective)),
        ("Proven bound", number(result.bound)),
        ("Proven gap", "-" if result.gap is None else f"{100 * result.gap:.2g}%"),
    ]
    if "service_level" in result.metrics:
        rows.append(("Service level", f"{result.metrics['service_level']:.2%}"))
    if result.distribution and result.scenarios > 1:
        rows.append((f"Median {noun}", number(result.distribution["quantiles"]["0.5"])))
        rows.append(("Mean of the worst 5%", number(result.distribution["cvar"])))
    return rows
