"""The ripple model with its scenarios, metrics and advice."""

from collections.abc import Mapping
from functools import partial
from itertools import accumulate
from typing import Any

from decomp import Hints, Problem, Ratio
from instances.ripple.data_model import RippleData
from instances.ripple.effects import Effects
from instances.ripple.limits import normal_order, stock_limits
from instances.ripple.model import ripple_model
from instances.ripple.notes import binding_rules
from scenarios import Region, Ripple

_LIMITS = {
    "stock": "stock at {0}",
    "made": "production at {0} in every period",
    "arrives": "supply from {0} in every period",
    "supply_within_capacity": "supply from {0} in every period",
}


def ripple_problem(data: RippleData) -> Problem:
    regions = [Region(region.name, region.probability, region.after) for region in data.region]
    scenarios = Ripple(regions, partial=data.partial_probability)
    stock_limit = stock_limits(data, scenarios)
    model = ripple_model(data, stock_limit)
    strategies = {name: {"strategy": name} for name in ("both", "stock", "backup", "none")}
    return Problem(
        model,
        first_stage=[model.stock, model.order_share],
        scenarios=scenarios,
        parameters=Effects(data),
        metrics=_metrics(model) | (_punctuality(model) if data.late_cost else {}),
        hints=Hints(
            advice=partial(_advice, data),
            notes=partial(binding_rules, data, stock_limit),
            limits=_LIMITS,
            strategies=strategies,
            plots={"Production against demand, by period": ("cumulative_production", "cumulative_demand")},
        ),
    )


def _metrics(m: Any) -> dict[str, Any]:
    def cumulative(quantity: Any) -> dict[int, Any]:
        by_period = (sum(quantity[j, t] for j in m.plants) for t in m.periods)
        return dict(zip(m.periods, accumulate(by_period), strict=True))

    demand = sum(m.demand.values())
    return {
        "service_level": Ratio("served_demand", "demand"),
        "demand": demand,
        "served_demand": demand - m.unmet_demand,
        "unmet_demand": m.unmet_demand,
        "stock_used": sum(m.stock_used.values()),
        "recovery_supplies": sum(m.backup_bought.values()),
        "cost": m.cost,
        "cumulative_production": cumulative(m.made),
        "cumulative_demand": cumulative(m.demand),
    }


def _punctuality(m: Any) -> dict[str, Any]:
    return {
        "on_time_service_level": Ratio("on_time_demand", "demand"),
        "on_time_demand": sum(m.demand.values()) - sum(m.late.values()),
    }


def _advice(data: RippleData, plan: Mapping[str, float]) -> list[str]:
    lines = []
    for plant in data.plant:
        stock = plan[f"stock[{plant.name}]"]
        lines.append(
            f"{plant.name}: stock {stock:,.0f} units" if stock >= 0.5 else f"{plant.name}: hold no stock"
        )
        shares = {s.name: plan[f"order_share[{s.name},{plant.name}]"] for s in data.strategic}
        for name in sorted(shares, key=shares.__getitem__, reverse=True):
            if shares[name] >= 0.00005:
                amount = (
                    "" if data.cap_purchases else f": {shares[name] * normal_order(data, plant):,.0f} units"
                )
                lines.append(f"  order {shares[name]:7.2%} from {name}{amount}")
    return lines
