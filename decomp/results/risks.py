"""What can go wrong, ranked: a plan's outcomes given each event of its scenario set."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from decomp.core.arrays.program import Program
from decomp.evaluation.estimates import CONFIDENCE
from decomp.results.distribution import TAIL
from decomp.results.result import Row
from scenarios import event_totals as sums
from scenarios.base import Floats, ScenarioSet
from scenarios.event_totals import EventTotals, block_totals
from scenarios.events import Events
from scenarios.outcomes import Outcomes, Summary
from scenarios.tasks import spans

_LEADING = 10
_MOST_VALUES, _VALUES_AT_ONCE = 2_000_000, 200_000
_OUTCOMES_AN_EVENT = 3
_NOISE = 1e-9


def new_totals(program: Program, scenarios: ScenarioSet, events: Events) -> EventTotals:
    return EventTotals(len(events), len(program.metrics.names), (1 - TAIL) * scenarios.total_probability)


def risk_rows(
    program: Program, plan: Floats, events: Events, totals: EventTotals, chances: Floats | None = None
) -> list[Row]:
    """A row for each event: first those that can leave the plan without a recourse, then by loss.

    `chances` are given for a sample: each event's exact probability, or NaN where the sample must tell.
    """
    table, shares = totals.sums, totals.tail_shares()
    probability = table[:, sums.WEIGHT]
    if chances is not None:
        probability = np.where(np.isnan(chances), probability, chances)
    weight = np.where(table[:, sums.WEIGHT] > 0, table[:, sums.WEIGHT], np.nan)
    has_value = (table[:, [sums.FAILURES, sums.UNBOUNDED]] == 0).all(axis=1)
    cost = np.where(has_value, table[:, sums.COST] / weight, np.nan)
    extra = (
        _separated(events, totals)
        if can_separate(events, totals)
        else _against_the_mean(events, totals, cost)
    )
    rows = []
    for at, (condition, description, _) in enumerate(events.all):
        excess, is_known = extra[at], not math.isnan(cost[at])
        means = table[at, sums.METRICS :] / weight[at]
        row = {
            "name": condition.name,
            "value": condition.value,
            "description": description,
            "probability": float(probability[at]),
            "objective": _known(program.sign * cost[at]),
            "loss": _known(0.0 if abs(excess) <= _NOISE * abs(cost[at]) else probability[at] * excess),
            "tail_share": float(shares[at]),
            "infeasible": _known(table[at, sums.FAILED_WEIGHT] / weight[at]) or 0.0,
            "scenarios": int(table[at, sums.COUNT]),
        }
        if chances is not None:
            row["half_width"] = _half_width(table[at], cost[at]) if is_known else None
        rows.append(row | {"metrics": program.expected_metrics(plan, means, 1.0) if is_known else {}})
    return sorted(rows, key=_rank)


def overall_half_width(events: Events, totals: EventTotals) -> float | None:
    """The 95% error of a sample's mean cost."""
    if not len(events):
        return 0.0
    every = _over_all(events, totals)
    return _half_width(every, every[sums.COST] / every[sums.WEIGHT])


def causes(rows: Sequence[Row]) -> dict[str, float]:
    """For each name, the losses of its events that have one, summed. The largest comes first."""
    found: dict[str, float] = {}
    for row in rows:
        if (row["loss"] or 0) > 0:
            found[row["name"]] = found.get(row["name"], 0.0) + row["loss"]
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def leading(rows: Sequence[Row], are_separated: bool) -> dict[str, Any]:
    """What a `distribution` holds of the ranking."""
    harmful = [row for row in rows if (row["loss"] or 0) > 0][:_LEADING]
    service = [{key: own for key, own in row["metrics"].items() if key == "service_level"} for row in harmful]
    return {
        "risks": [row | {"metrics": own} for row, own in zip(harmful, service, strict=True)],
        "causes": dict(list(causes(rows).items())[:_LEADING]),
        "losses_are_separated": are_separated,
    }


def kept_ranking(
    program: Program, plan: Floats, source: ScenarioSet, seen: ScenarioSet, summary: Summary
) -> dict[str, Any]:
    """`leading`, where that takes no solve, as every outcome was kept. `seen` is `source`, or a sample of it."""
    kept, width = summary.kept, max(len(seen.names), 1)
    if kept is None or not 1 < len(kept.cost) <= _MOST_VALUES // width:
        return {}
    events = Events(source)
    totals = new_totals(program, seen, events)
    for start, stop in spans(len(kept.cost), max(_VALUES_AT_ONCE // width, 1)):
        own = Outcomes(*(part[start:stop] for part in kept))
        totals.add(block_totals(events, seen.take(own.scenario).values, own))
    return leading(risk_rows(program, plan, events, totals), can_separate(events, totals))


def can_separate(events: Events, totals: EventTotals) -> bool:
    """Whether there are outcomes enough to tell apart the effects of events that come together."""
    unusual = sum(not event.is_usual for event in events.all)
    is_finite = not totals.sums[:, [sums.FAILURES, sums.UNBOUNDED]].any()
    has_enough = len(events) - unusual == 1 or 0 < _OUTCOMES_AN_EVENT * unusual <= totals.count
    return totals.together is not None and is_finite and has_enough


def _over_all(events: Events, totals: EventTotals) -> Floats:
    """The sums over every scenario, as the events of one name cover them all."""
    first = events.all[0].condition.name
    return totals.sums[[event.condition.name == first for event in events.all]].sum(axis=0)


def _against_the_mean(events: Events, totals: EventTotals, cost: Floats) -> Floats:
    """The extra costs where no fit can be trusted. Against calm, all that comes with harm would get the blame."""
    if not len(events):
        return cost
    every = _over_all(events, totals)
    mean = every[sums.COST] / (every[sums.WEIGHT] - every[sums.FAILED_WEIGHT] or math.nan)
    return (cost - mean) * [not event.is_usual for event in events.all]


def _separated(events: Events, totals: EventTotals) -> Floats:
    """Each event's extra cost with all else equal: its term in a least-squares fit of the cost.

    Where names are independent, that is the difference from the usual value. Where one region's trouble spreads to
    two others, the difference would charge each of them with the other's harm.
    """
    assert totals.together is not None
    weights, costs = totals.sums[:, sums.WEIGHT], totals.sums[:, sums.COST]
    total, cost = _over_all(events, totals)[[sums.WEIGHT, sums.COST]]
    mean = cost / total
    used = np.flatnonzero([not event.is_usual for event in events.all] & (weights > 0))
    weights, scale = weights[used], np.sqrt(weights[used])
    covariance = totals.together[np.ix_(used, used)] - np.outer(weights, weights) / total
    fit = np.linalg.lstsq(covariance / np.outer(scale, scale), (costs[used] - mean * weights) / scale, _NOISE)
    extra = np.where(totals.sums[:, sums.WEIGHT] > 0, 0.0, math.nan)
    extra[used] = fit[0] / scale
    return extra


def _rank(row: Row) -> tuple[float, ...]:
    loss = -math.inf if row["loss"] is None else row["loss"]
    return -row["infeasible"] * row["tail_share"], -loss, -row["tail_share"]


def _half_width(own: Floats, mean: float) -> float | None:
    """Of a weighted mean, by the delta method."""
    from scipy.special import stdtrit

    draws = own[sums.WEIGHT] ** 2 / own[sums.SQUARED_WEIGHT]  # the count of equal weights that tells as much
    if draws < 1.5:
        return None
    squares = own[sums.SQUARES] - 2 * mean * own[sums.SQUARED_COST] + mean**2 * own[sums.SQUARED_WEIGHT]
    error = math.sqrt(max(squares, 0.0) * draws / (draws - 1)) / own[sums.WEIGHT]
    return float(stdtrit(draws - 1, (1 + CONFIDENCE) / 2) * error)


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value) + 0.0
