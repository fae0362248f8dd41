"""Which of the paper's rules hold a plan back, each with the key that lifts it.

The notes have no figures of the plan, so that a table of cases can give each of them once.
"""

from collections.abc import Iterator, Mapping

from instances.ripple.data_model import RippleData
from scenarios.notes import listed

Values = Mapping[str, float]

_AT_LIMIT = 0.995  # a plan that is proven to a gap may stop just short of a limit
_TRACE = 1e-6  # of the demand


def binding_rules(
    data: RippleData, stock_limit: Mapping[str, float | None], plan: Values, metrics: Values
) -> list[str]:
    return [
        *_stock(data, stock_limit, plan),
        *_purchases(data, metrics),
        *_empty_start(data, plan, metrics),
        *_late_as_served(data, metrics),
        *_forced_backups(data, metrics),
    ]


def _stock(data: RippleData, stock_limit: Mapping[str, float | None], plan: Values) -> Iterator[str]:
    held = [
        plant.name
        for plant in data.plant
        if plant.stock_limit is None
        and (limit := stock_limit[plant.name]) is not None
        and plan[f"stock[{plant.name}]"] >= _AT_LIMIT * limit
    ]
    if held and data.strategy in ("both", "stock"):
        yield (
            f"The stock of {listed(held)} is at the paper's cap, which shrinks with the backups' lead time."
            " A plant's stock_limit replaces it."
        )


def _purchases(data: RippleData, metrics: Values) -> Iterator[str]:
    if not data.cap_purchases:
        return
    cure = "cap_purchases = false lifts it."
    short = [
        p.name
        for p in data.plant
        if data.material_yield * sum(p.demand) < (1 - _TRACE) * data.highest_demand(p)
    ]
    if short:
        cause = f"a yield of {data.material_yield:g}" if data.material_yield < 1 else "a surge in demand"
        yield f"The paper caps purchases at undisrupted demand, so {listed(short)} cannot buy for {cause}. {cure}"
    elif _matters(metrics["unmet_demand"], metrics) and _buying_pays(data):
        yield f"Demand goes unmet while the paper's cap forbids ordering more than undisrupted demand. {cure}"


def _buying_pays(data: RippleData) -> bool:
    """Whether any material costs less than going without it can."""
    most_lost = data.unmet_cost * (1 + data.delay_cost_share * (data.periods - 1)) + (data.late_cost or 0)
    return min(supplier.price for supplier in data.strategic + data.backups) < data.material_yield * most_lost


def _empty_start(data: RippleData, plan: Values, metrics: Values) -> Iterator[str]:
    waiting = [
        plant.name
        for plant in data.plant
        if plant.opening_supply is None
        and any(
            plant.lead_time(s) and plan[f"order_share[{s.name},{plant.name}]"] > _TRACE
            for s in data.strategic
        )
    ]
    if waiting and (_matters(metrics["stock_used"], metrics) or _has_backlog(data, metrics)):
        yield (
            f"As in the paper, nothing is on its way to {listed(waiting)} at the start, even without a disruption."
            " A plant's opening_supply says what is."
        )


def _late_as_served(data: RippleData, metrics: Values) -> Iterator[str]:
    if not data.late_cost and _has_backlog(data, metrics):
        yield "The service level counts late deliveries as served. late_cost adds an on-time service level."


def _forced_backups(data: RippleData, metrics: Values) -> Iterator[str]:
    if data.must_cover_shortfall and _matters(metrics["recovery_supplies"], metrics):
        yield "must_cover_shortfall buys from backups even what they cannot deliver in time."


def _has_backlog(data: RippleData, metrics: Values) -> bool:
    """Before the last period. Where delay is free, only an excess over all surplus shows."""
    if rate := data.delay_cost_share * data.unmet_cost:
        return _matters(metrics["cost[delay]"] / rate, metrics)
    return any(
        _matters(metrics[f"cumulative_demand[{t}]"] - metrics[f"cumulative_production[{t}]"], metrics)
        for t in range(1, data.periods)
    )


def _matters(units: float, metrics: Values) -> bool:
    return units > _TRACE * metrics["demand"]
