"""The recovery model in Pyomo. Supplier i, backup supplier k, retailer j, new retailer n."""

import math
from collections.abc import Sequence
from typing import Any

from pyomo.core import Binary, ConcreteModel, Constraint, Expression, Integers, Objective, Var, maximize

from instances.recovery.data_model import Partner, RecoveryData


def recovery_model(data: RecoveryData) -> Any:
    def working(partners: Sequence[Partner]) -> dict[str, Any]:
        return {partner.name: partner for partner in partners if partner.name not in data.disrupted}

    m = ConcreteModel()
    m.supplier, m.backup = working(data.supplier), working(data.backup_supplier)
    m.retailer, m.newcomer = working(data.retailer), working(data.new_retailer)
    m.normal = data.normal_plan()
    _supply(m, recovers=data.strategy in ("combined", "supply"))
    _distribution(m, data, recovers=data.strategy in ("combined", "distribution"))
    _production(m, data)
    _profit(m, data)
    _resilience(m, data)
    return m


def _supply(m: Any, recovers: bool) -> None:
    def limits(m: Any, i: str) -> tuple[int, int]:
        return m.normal[i], math.floor(m.supplier[i].emergency_limit) if recovers else m.normal[i]

    m.buy = Var(list(m.supplier), domain=Integers, bounds=limits)
    m.activated = Var(list(m.backup), domain=Binary, bounds=(0, int(recovers)))
    m.bought = dict(m.buy.items()) | {k: backup.quantity * m.activated[k] for k, backup in m.backup.items()}


def _distribution(m: Any, data: RecoveryData, recovers: bool) -> None:
    def limits(m: Any, j: str) -> tuple[int, int]:
        retailer = m.retailer[j]
        least = 0 if data.strategy == "none" else retailer.order
        return least, math.floor(retailer.max_order) if recovers else retailer.order

    m.deliver = Var(list(m.retailer), domain=Integers, bounds=limits)
    m.developed = Var(list(m.newcomer), domain=Binary, bounds=(0, int(recovers)))
    m.delivered = dict(m.deliver.items()) | {n: new.demand * m.developed[n] for n, new in m.newcomer.items()}


def _production(m: Any, data: RecoveryData) -> None:
    m.made = Expression(expr=sum(m.bought.values()))
    m.sold = Expression(expr=sum(m.delivered.values()))
    m.made_within_capacity = Constraint(expr=m.made <= data.capacity * (1 - data.capacity_loss))
    m.sold_within_made = Constraint(expr=m.sold <= m.made)
    if data.strategy != "none":
        m.made_covers_all_orders = Constraint(expr=m.made >= data.total_order)


def _profit(m: Any, data: RecoveryData) -> None:
    partner = m.supplier | m.backup | m.retailer | m.newcomer
    # Without recovery a retailer gets at most its order, and with it at least that.
    beyond_orders = sum(m.deliver[j] - retailer.order for j, retailer in m.retailer.items())
    short, extra = (-beyond_orders, 0) if data.strategy == "none" else (0, beyond_orders)
    costs = {
        "production": (data.order_cost + data.production_cost) * m.made,
        "purchases": sum(partner[name].price * amount for name, amount in m.bought.items()),
        "transport": sum(partner[name].transport_cost * x for name, x in (m.bought | m.delivered).items()),
        "emergency": sum(s.emergency_cost * (m.buy[i] - m.normal[i]) for i, s in m.supplier.items()),
        "activation": sum(backup.activation_cost * m.activated[k] for k, backup in m.backup.items()),
        "development": sum(new.development_cost * m.developed[n] for n, new in m.newcomer.items()),
        "discounts": data.price * (1 - data.discount_rate) * extra,
        "stranded": data.stranded_cost * (m.made - m.sold),
        "stockouts": data.stockout_cost * short,
    }
    m.cost = Expression(list(costs), initialize=costs)
    m.revenue = Expression(expr=data.price * m.sold)
    m.profit = Objective(expr=m.revenue - sum(m.cost.values()), sense=maximize)


def _resilience(m: Any, data: RecoveryData) -> None:
    distance = sum(partner.distance for partner in (m.supplier | m.retailer).values())
    distance += sum(backup.distance * m.activated[k] for k, backup in m.backup.items())
    distance += sum(new.distance * m.developed[n] for n, new in m.newcomer.items())
    nodes = 1 + len(data.partners) - len(set(data.disrupted))  # the manufacturer counts too
    m.resilience = Objective(expr=distance / nodes, sense=maximize)
