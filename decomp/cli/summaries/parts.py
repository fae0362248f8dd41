"""The parts that several summaries share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from decomp.core.text import number, table

_MOST_VARIABLES = 20
_LONGEST_SERIES = 10
_MOST_COSTS = 15
_MOST_GROUPS = 12


def only_for(scenario_set: str) -> list[str]:
    return [f"These figures hold for {scenario_set}, not for the whole set."] if scenario_set else []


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
    rows = _metric_rows(metrics)
    return ["", "In expectation", *table(rows, "  ")] if rows else []


def _metric_rows(metrics: Mapping[str, float]) -> list[tuple[str, str]]:
    """Single metrics and short series. Long series are for the JSON."""
    lengths = Counter(name.partition("[")[0] for name in metrics)
    costs = [name for name, value in metrics.items() if name.startswith("cost[") and value]
    largest = sorted(costs, key=lambda name: -abs(metrics[name]))[:_MOST_COSTS]
    return [
        (name.replace("_", " "), f"{value:.2%}" if name.startswith("service_level") else number(value))
        for name, value in metrics.items()
        if name != "service_level" and (lengths[name.partition("[")[0]] <= _LONGEST_SERIES or name in largest)
    ]


def _variables(plan: Mapping[str, float]) -> list[str]:
    used = [(name, number(value)) for name, value in plan.items() if abs(value) > 1e-9]
    lines = table(used[:_MOST_VARIABLES], "  ")
    if len(used) > _MOST_VARIABLES:
        lines.append(f"  and {len(used) - _MOST_VARIABLES:,} more; --json writes them all")
    elif len(used) < len(plan):
        lines.append("  every other variable is 0" if used else "  every variable is 0")
    return lines
