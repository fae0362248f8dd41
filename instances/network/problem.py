"""The network model with its scenarios, metrics and advice."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from decomp import DataFile, Hints, Problem, Ratio
from decomp.model.options import Options
from instances.network.data_model import NetworkData, read_data
from instances.network.effects import Effects
from instances.network.model import network_model
from instances.network.repair import Repair
from instances.network.uncertainty import Uncertainty

_STRATEGIES = ("no_disruption", "no_measures", "resilient")
_LIMITS = {"shipments_within_capacity": "capacity at {0}", "parts_within_supply": "parts from {0}"}


def network_problem(file: DataFile) -> Problem:
    data = read_data(file)
    uncertainty, effects = Uncertainty(data, file), Effects(data)
    model = network_model(data, list(effects.rates))
    return Problem(
        model,
        first_stage=[model.stock, model.build],
        scenarios=uncertainty(Options()),
        parameters=effects,
        metrics=_metrics(model),
        hints=Hints(
            advice=partial(_advice, data),
            choose_scenarios=uncertainty,
            repair=Repair(data, uncertainty.disruptions),
            strategies={name: {"strategy": name} for name in _STRATEGIES},
            headline=("service_level", "unmet_demand", "cost[lost_sales]"),
            limits={} if data.integer_flows else _LIMITS,  # whole flows are held, and leave no prices
            objective_name="profit",
            may_be_unused=("may_open", "must_open", "most_parts", "most_net_sales"),
            plots={"Production against demand": ("demand", "served_demand", "unmet_demand")},
        ),
    )


def _metrics(m: Any) -> dict[str, Any]:
    demand, served = sum(m.demand.values()), sum(m.make.values())
    return {
        "service_level": Ratio("served_demand", "demand"),
        "demand": demand,
        "served_demand": served,
        "unmet_demand": demand - served,
        "revenue": m.revenue,
        "cost": m.cost,
        "alternative": m.choose,
        "open": m.open,
    }


def _advice(data: NetworkData, plan: Mapping[str, float]) -> list[str]:
    built = [centre.name for centre in data.temporary_centre if plan[f"build[{centre.name}]"] > 0.5]
    stocks = {supplier.name: plan[f"stock[{supplier.name}]"] for supplier in data.supplier}
    return [
        f"Build {', '.join(built)}" if built else "Build no temporary centre",
        f"Stock {sum(stocks.values()):,.0f} parts" if any(stocks.values()) else "Hold no stock",
        *(f"  {stock:9,.0f} from {name}" for name, stock in stocks.items() if stock),
    ]
