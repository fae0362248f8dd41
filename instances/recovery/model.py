"""The recovery model in Pyomo. Supplier i, backup supplier k, retailer j, new retailer n."""

import math
from typing import Any

from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Expression,
    Integers,
    NonNegativeIntegers,
    Objective,
    Var,
    maximize,
)

from instances.recovery.data_model import RecoveryData


def recovery_model(data: RecoveryData) -> Any:
    m = ConcreteModel()
    m.supplier, m.backup = data.working(data.supplier), data.working(data.backup_supplier)
    m.retailer, m.newcomer = data.working(data.retailer), data.working(data.new_retailer)
    m.normal = data.standing_orders()
    # A plant that cannot even make what it has ordered cuts its orders, and raises none.
    m.cuts_orders = data.allow_shortage and sum(m.normal.values()) > data.working_capacity
    _supply(m, recovers=data.recovers_supply)
    _distribution(m, data, recovers=data.strategy in ("combined", "distribution"))
    _production(m, data)
    _profit(m, data)
    _resilience(m, data)
    return m


def _supply(m: Any, recovers: bool) -> None:
    def limits(m: Any, i: str) -> tuple[int, int]:
        if m.cuts_orders:
            return 0, m.normal[i]
        return m.normal[i], math.floor(m.supplier[i].emergency_limit) if recovers else m.normal[i]

    m.buy = Var(list(m.supplier), domain=Integers, bounds=limits)
    m.activated = Var(list(m.backup), domain=Binary, bounds=(0, int(recovers)))
    m.bought = dict(m.buy.items()) | {k: backup.quantity * m.activated[k] for k, backup in m.backup.items()}


def _distribution(m: Any, data: RecoveryData, recovers: bool) -> None:
    def limits(m: Any, j: str) -> tuple[int, int]:
        retailer = m.retailer[j]
        least = retailer.order if data.must_cover_orders else 0
        return least, math.floor(retailer.max_order) if recovers else retailer.order

    m.deliver = Var(list(m.retailer), domain=Integers, bounds=limits)
    m.developed = Var(list(m.newcomer), domain=Binary, bounds=(0, int(recovers)))
    m.delivered = dict(m.deliver.items()) | {n: new.demand * m.developed[n] for n, new in m.newcomer.items()}
    # How much all retailers get less than their orders, and more.
    beyond_orders = sum(m.deliver[j] - retailer.order for j, retailer in m.retailer.items())
    if data.must_cover_orders:
        m.short, m.extra = 0, beyond_orders
    else:
        m.extra = _beyond_orders(m) if recovers else 0
        m.short = m.extra - beyond_orders if recovers else -beyond_orders


def _beyond_orders(m: Any) -> Any:
    """Where a retailer may get less than its order or more, it gets more only once that is filled."""
    m.discounted = Var(list(m.retailer), domain=NonNegativeIntegers)
    m.order_filled = Var(list(m.retailer), domain=Binary)

    @m.Constraint(list(m.retailer))
    def discount_needs_filled_order(m: Any, j: str) -> Any:
        return m.discounted[j] <= (m.deliver[j].ub - m.retailer[j].order) * m.order_filled[j]

    @m.Constraint(list(m.retailer))
    def filled_order_is_delivered(m: Any, j: str) -> Any:
        return m.deliver[j] - m.discounted[j] >= m.retailer[j].order * m.order_filled[j]

    @m.Constraint(list(m.retailer))
    def full_price_within_order(m: Any, j: str) -> Any:
        return m.deliver[j] - m.discounted[j] <= m.retailer[j].order

    return sum(m.discounted.values())


def _production(m: Any, data: RecoveryData) -> None:
    m.made = Expression(expr=sum(m.bought.values()))
    m.sold = Expression(expr=sum(m.delivered.values()))
    m.made_within_capacity = Constraint(expr=m.made <= data.working_capacity)
    m.sold_within_made = Constraint(expr=m.sold <= m.made)
    if data.must_cover_orders:
        m.made_covers_all_orders = Constraint(expr=m.made >= data.total_order)


def _profit(m: Any, data: RecoveryData) -> None:
    partner = m.supplier | m.backup | m.retailer | m.newcomer
    raised = {} if m.cuts_orders else m.supplier
    costs = {
        "production": (data.order_cost + data.production_cost) * m.made,
        "purchases": sum(partner[name].price * amount for name, amount in m.bought.items()),
        "transport": sum(partner[name].transport_cost * x for name, x in (m.bought | m.delivered).items()),
        "emergency": sum(s.emergency_cost * (m.buy[i] - m.normal[i]) for i, s in raised.items()),
        "activation": sum(backup.activation_cost * m.activated[k] for k, backup in m.backup.items()),
        "development": sum(new.development_cost * m.developed[n] for n, new in m.newcomer.items()),
        "discounts": data.price * (1 - data.discount_rate) * m.extra,
        "stranded": data.stranded_cost * (m.made - m.sold),
        "stockouts": data.stockout_cost * m.short,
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
