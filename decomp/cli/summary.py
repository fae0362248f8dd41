"""The summary of a solve, for the person who must act on it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from decomp.cli.text import number, printable, table
from decomp.result import Result

_MOST_VARIABLES = 20
_LONGEST_SERIES = 10
_MOST_GROUPS = 12


def summary(result: Result) -> str:
    if result.status in ("infeasible", "unbounded"):
        return printable(f"{result.model}: {result.status}: {result.message}.")
    lines = [_headline(result)]
    if result.scenario_set:
        lines.append(f"These figures hold for {result.scenario_set}, not for the whole set.")
    if result.first_stage:
        title = "Plan" if result.objective is not None else "Candidate plan, not yet priced in every scenario"
        lines += ["", title, *plan_lines(result.first_stage, result.advice)]
    lines += ["", *table(_figures(result))]
    lines += _full_set_lines(result) + group_lines(result.distribution) + metric_lines(result.metrics)
    ranks = f"{result.ranks} rank{'s' * (result.ranks > 1)}"
    lines += [
        "",
        f"{result.scenarios:,} scenarios, {result.subproblem_solves:,} subproblem solves,"
        f" {result.seconds:.1f} s by {result.method} on {ranks}",
    ]
    return printable("\n".join(lines))


def plan_lines(plan: Mapping[str, float], advice: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in advice] or _variables(plan)


def spread_rows(spread: Mapping[str, Any], metrics: Mapping[str, float], noun: str) -> list[tuple[str, str]]:
    """The service level, and the middle and tail of a distribution, as far as they are known."""
    rows = []
    if risk := spread.get("risk"):
        rows.append((f"Expected {noun}", number(spread["mean"])))
        rows.append((f"Mean of the worst {100 * (1 - risk['alpha']):.6g}%", number(risk["cvar"])))
    if "service_level" in metrics:
        rows.append(("Service level", f"{metrics['service_level']:.2%}"))
    if spread:
        rows.append((f"Median {noun}", number(spread["quantiles"]["0.5"])))
    if spread and not risk:
        rows.append(("Mean of the worst 5%", number(spread["cvar"])))
    return rows


def group_lines(spread: Mapping[str, Any]) -> list[str]:
    """For each group of scenarios its objective, and the choices made in most of them."""
    groups = spread.get("groups", [])
    if not 1 < len(groups) <= _MOST_GROUPS:
        return []
    lines = ["", "By case: probability, objective, and the usual response"]
    figures = table([("", f"{group['probability']:.2%}", number(group["objective"])) for group in groups])
    for group, start in zip(groups, figures, strict=True):
        lines.append(f"{start}  {group['description']}")
        usual: dict[str, list[str]] = {}
        for name, share in group["metrics"].items():
            if share >= 0.5 and name.endswith("]"):
                kind, _, index = name[:-1].partition("[")
                usual.setdefault(kind, []).append(index.replace(",", " → "))
        lines += [f"{'':{len(start)}}    {kind}: {', '.join(chosen)}" for kind, chosen in usual.items()]
    return lines


def metric_lines(metrics: Mapping[str, float]) -> list[str]:
    rows = metric_rows(metrics)
    return ["", "In expectation", *table(rows, "  ")] if rows else []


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
    averse = result.options.get("cvar", (0, 0))[1] > 0
    rows = [
        ("Objective, with CVaR" if averse else f"Expected {noun}", number(result.objective)),
        ("Proven bound", number(result.bound)),
        ("Proven gap", "-" if result.gap is None else f"{100 * result.gap:.2g}%"),
    ]
    return rows + spread_rows(result.distribution if result.scenarios > 1 else {}, result.metrics, noun)


def _full_set_lines(result: Result) -> list[str]:
    full = result.full_set
    if not full:
        return []
    if full["objective"] is None:
        return ["", f"On the unreduced set, {full['message']}."]
    error = f" ± {number(full['half_width'])} at 95%" if full["half_width"] else ""
    where = full["scenario_set"] or f"all {full['scenarios']:,} scenarios"
    return ["", f"On the unreduced set the plan is worth {number(full['objective'])}{error}, from {where}."]
