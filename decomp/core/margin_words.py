"""Targets and marginal values in words, for summaries and reports alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from decomp.core.text import number

Money = Callable[[float], str]


def target_in_words(target: Mapping[str, Any]) -> str:
    """As in "service level at least 98%"."""
    name = f"{target['metric']} {target['sense']}".replace("_", " ")
    return f"{name} {metric_value(target, target['level'])}"


def metric_value(target: Mapping[str, Any], value: float | None) -> str:
    return f"{100 * value:.6g}%" if target["is_ratio"] and value is not None else number(value)


def marginal_cost_in_words(target: Mapping[str, Any], money: Money = number) -> str:
    """For a step that suits the metric: a hundredth of a ratio or of a chance, and else one unit."""
    if (cost := target["marginal_cost"]) is None:
        return ""
    if not cost:
        return "it costs nothing at the margin"
    is_share = target["is_ratio"] or 0 < abs(target["level"]) <= 1
    step = "percentage point" if target["is_ratio"] else "0.01" if is_share else "unit"
    more = "more" if target["sense"] == "at_least" else "less"
    return f"at the margin, each {step} {more} costs {money(cost / 100 if is_share else cost)}"


def limits_title(limits: Sequence[Mapping[str, Any]]) -> str:
    return "Limits that cost most" + ", with the plan as it is" * any(own["plan_is_held"] for own in limits)


def limit_in_words(limit: Mapping[str, Any], money: Money = number, sense: str = "min") -> str:
    """A price is the saving on the first bit of room. A whole unit may save less, and never more."""
    step = "one more unit" if limit["change"] == "more" else "one unit less"
    return f"{step} of {limit['words']} would {'save' if sense == 'min' else 'gain'} up to {money(limit['saving'])}"


def marginal_cost_notes(figures: Sequence[str]) -> list[str]:
    """For a table of cases with these columns."""
    note = "A marginal cost is for a whole unit of its metric. A percentage point costs a hundredth of it."
    return [note] * any(name.startswith("marginal_cost[") for name in figures)
