"""What a summary says of targets and of marginal values."""

from collections.abc import Sequence

from decomp.core.margin_words import (
    limit_in_words,
    limits_title,
    marginal_cost_in_words,
    metric_value,
    target_in_words,
)
from decomp.results.result import Row

_SHOWN_LIMITS = 3


def target_lines(targets: Sequence[Row]) -> list[str]:
    lines = [
        f"  {target_in_words(own)}: {'; '.join(filter(None, (_reached(own), marginal_cost_in_words(own))))}"
        for own in targets
    ]
    return ["", "Targets", *lines] if lines else []


def _reached(target: Row) -> str:
    if target["value"] is None:
        return "no plan is known to meet it yet"
    return f"the plan gives {metric_value(target, target['value'])}"


def limit_lines(limits: Sequence[Row], sense: str) -> list[str]:
    lines = [f"  {limit_in_words(own, sense=sense)}" for own in limits[:_SHOWN_LIMITS]]
    return ["", limits_title(limits), *lines] if lines else []
