"""The ripple model in Pyomo. Supplier i, plant j, period t."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Expression,
    NonNegativeReals,
    Objective,
    Param,
    Var,
    quicksum,
)

from instances.ripple.data_model import RippleData
from instances.ripple.limits import largest_purchase, largest_share, normal_order


def ripple_model(data: RippleData, stock_limit: Mapping[str, float | None]) -> Any:
    m = ConcreteModel()
    m.supplier = {supplier.name: supplier for supplier in data.strategic + data.backups}
    m.plant = {plant.name: plant for plant in data.plant}
    m.normal_order = {plant.name: normal_order(data, plant) for plant in data.plant}
    # How much later a supplier's output reaches a plant than it reaches the nearest one.
    m.lag = {
        (i, j): plant.lead_time(supplier) - data.shortest_lead_time(supplier)
        for i, supplier in m.supplier.items()
        for j, plant in m.plant.items()
    }
    m.strategic = [supplier.name for supplier in data.strategic]
    m.backups = [supplier.name for supplier in data.backups]
    m.suppliers, m.plants, m.periods = list(m.supplier), list(m.plant), list(range(1, data.periods + 1))
    _random_parameters(m)
    _first_stage(m, data, stock_limit)
    _supply(m)
    _backup_orders(m, data)
    _production(m, data)
    if data.late_cost:
        _lateness(m)
    _costs(m, data)
    return m


def _random_parameters(m: Any) -> None:
    m.fulfilment = Param(m.strategic, mutable=True, initialize=1)
    m.can_arrive = Param(m.suppliers, m.periods, mutable=True, initialize=0)
    m.can_make = Param(m.plants, m.periods, mutable=True, initialize=0)
    m.demand = Param(m.plants, m.periods, mutable=True, initialize=0)


def _first_stage(m: Any, data: RippleData, stock_limit: Mapping[str, float | None]) -> None:
    m.stock = Var(m.plants, bounds=lambda m, j: (0, stock_limit[j]))
    m.order_share = Var(
        m.strategic, m.plants, bounds=lambda m, i, j: (0, largest_share(data, m.supplier[i], m.plant[j]))
    )

    @m.Constraint(m.plants if data.cap_purchases else [])
    def shares_sum_to_one(m: Any, j: str) -> Any:
        return quicksum(m.order_share[i, j] for i in m.strategic) == 1


def _supply(m: Any) -> None:
    def within_reach(m: Any, i: str, j: str, t: int) -> tuple[Any, Any]:
        return 0, m.can_arrive[i, t - m.lag[i, j]] if t > m.lag[i, j] else 0

    m.arrives = Var(m.suppliers, m.plants, m.periods, bounds=within_reach)
    m.backup_bought = Var(
        m.backups, m.plants, bounds=lambda m, i, j: (0, None if m.plant[j].accepts(m.supplier[i]) else 0)
    )

    @m.Expression(m.suppliers, m.plants)
    def bought(m: Any, i: str, j: str) -> Any:
        if i in m.backups:
            return m.backup_bought[i, j]
        return m.fulfilment[i] * m.normal_order[j] * m.order_share[i, j]

    @m.Constraint(m.suppliers, m.plants)
    def supply_within_purchase(m: Any, i: str, j: str) -> Any:
        return quicksum(m.arrives[i, j, t] for t in m.periods) <= m.bought[i, j]

    # With one plant, the bounds on `arrives` say it all.
    @m.Constraint(m.suppliers if len(m.plants) > 1 else [], m.periods)
    def supply_within_capacity(m: Any, i: str, t: int) -> Any:
        return _sent(m, i, t) <= m.can_arrive[i, t]


def _sent(m: Any, i: str, t: int) -> Any:
    """A supplier's output of one period: that which can reach its nearest plant in period t."""
    return quicksum(m.arrives[i, j, t + m.lag[i, j]] for j in m.plants if t + m.lag[i, j] <= m.periods[-1])


def _backup_orders(m: Any, data: RippleData) -> None:
    m.backup_ordered = Var(m.backups, domain=Binary)

    @m.Constraint(m.backups, m.plants)
    def purchase_needs_order(m: Any, i: str, j: str) -> Any:
        return m.backup_bought[i, j] <= largest_purchase(data, m.plant[j]) * m.backup_ordered[i]

    # This follows from the last rule for whole orders, but stops the relaxation from paying for a fraction.
    @m.Constraint(m.backups, m.periods)
    def supply_needs_order(m: Any, i: str, t: int) -> Any:
        return _sent(m, i, t) <= m.supplier[i].capacity * m.backup_ordered[i]

    @m.Constraint(m.plants if m.backups else [])
    def backups_fill_shortfall(m: Any, j: str) -> Any:
        total = quicksum(m.bought[i, j] for i in m.suppliers)
        if not data.cap_purchases:
            return total >= m.normal_order[j] if data.must_cover_shortfall else Constraint.Skip
        return total == m.normal_order[j] if data.must_cover_shortfall else total <= m.normal_order[j]


def _production(m: Any, data: RippleData) -> None:
    m.stock_used = Var(m.plants, domain=NonNegativeReals)
    m.made = Var(m.plants, m.periods, bounds=lambda m, j, t: (0, m.can_make[j, t]))
    m.material_left = Var(m.plants, m.periods, domain=NonNegativeReals)
    # A last surplus would be free and useless, and would only blur the production figures.
    m.surplus = Var(m.plants, m.periods, bounds=lambda m, j, t: (0, 0 if t == data.periods else None))
    m.backlog = Var(m.plants, m.periods, domain=NonNegativeReals)

    @m.Constraint(m.plants)
    def stock_use_within_stock(m: Any, j: str) -> Any:
        return m.stock_used[j] <= m.stock[j]

    @m.Constraint(m.plants, m.periods)
    def material_balance(m: Any, j: str, t: int) -> Any:
        before = m.material_left[j, t - 1] if t > 1 else m.stock_used[j]
        under_way = sum((m.plant[j].opening_supply or [])[t - 1 : t])
        arrived = data.material_yield * (quicksum(m.arrives[i, j, t] for i in m.suppliers) + under_way)
        return m.material_left[j, t] == before + arrived - m.made[j, t]

    @m.Constraint(m.plants, m.periods)
    def demand_balance(m: Any, j: str, t: int) -> Any:
        before = m.surplus[j, t - 1] - m.backlog[j, t - 1] if t > 1 else 0
        return m.surplus[j, t] - m.backlog[j, t] == before + m.made[j, t] - m.demand[j, t]


def _lateness(m: Any) -> None:
    """A plant may serve a period's own demand before older backlog, so what is late is what the backlog gains."""
    m.late = Var(m.plants, m.periods, domain=NonNegativeReals)

    @m.Constraint(m.plants, m.periods)
    def new_backlog_is_late(m: Any, j: str, t: int) -> Any:
        return m.late[j, t] >= m.backlog[j, t] - (m.backlog[j, t - 1] if t > 1 else 0)


def _costs(m: Any, data: RippleData) -> None:
    early = [(j, t) for j in m.plants for t in m.periods[:-1]]
    backup_price = {
        s.name: s.price + data.quality_penalty * (1 - s.quality) * s.grey_possibility for s in data.backups
    }
    m.unmet_demand = Expression(expr=quicksum(m.backlog[j, data.periods] for j in m.plants))
    costs = {
        "stock": sum(m.plant[j].stock_cost * m.stock[j] for j in m.plants),
        "strategic_purchases": sum(
            m.supplier[i].price * m.bought[i, j] for i in m.strategic for j in m.plants
        ),
        "backup_orders": sum(m.supplier[i].order_cost * m.backup_ordered[i] for i in m.backups),
        "backup_purchases": sum(backup_price[i] * m.bought[i, j] for i in m.backups for j in m.plants),
        "stock_use": sum(m.plant[j].stock_use_cost * m.stock_used[j] for j in m.plants),
        "holding": data.holding_cost * sum(m.surplus[key] for key in early),
        "delay": data.delay_cost_share * data.unmet_cost * sum(m.backlog[key] for key in early),
        "unmet_demand": data.unmet_cost * m.unmet_demand,
    }
    if data.late_cost:
        costs["lateness"] = data.late_cost * quicksum(m.late.values())
    m.cost = Expression(list(costs), initialize=costs)
    m.total_cost = Objective(expr=sum(m.cost.values()))
