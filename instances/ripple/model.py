"""The ripple model in Pyomo. Supplier i, plant j, period t."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import Binary, ConcreteModel, Expression, NonNegativeReals, Objective, Param, Var, quicksum

from instances.ripple.data_model import RippleData


def ripple_model(data: RippleData, stock_limit: Mapping[str, float | None]) -> Any:
    m = ConcreteModel()
    m.supplier = {supplier.name: supplier for supplier in data.strategic + data.backups}
    m.plant = {plant.name: plant for plant in data.plant}
    m.total_demand = {plant.name: sum(plant.demand) for plant in data.plant}
    m.strategic = [supplier.name for supplier in data.strategic]
    m.backups = [supplier.name for supplier in data.backups]
    m.suppliers, m.plants, m.periods = list(m.supplier), list(m.plant), list(range(1, data.periods + 1))
    _random_parameters(m)
    _first_stage(m, stock_limit)
    _supply(m)
    _backup_orders(m, data)
    _production(m, data)
    _costs(m, data)
    return m


def _random_parameters(m: Any) -> None:
    m.fulfilment = Param(m.strategic, mutable=True, initialize=1)
    m.can_arrive = Param(m.suppliers, m.periods, mutable=True, initialize=0)
    m.can_make = Param(m.plants, m.periods, mutable=True, initialize=0)
    m.demand = Param(m.plants, m.periods, mutable=True, initialize=0)


def _first_stage(m: Any, stock_limit: Mapping[str, float | None]) -> None:
    m.stock = Var(m.plants, bounds=lambda m, j: (0, stock_limit[j]))
    m.order_share = Var(m.strategic, m.plants, bounds=(0, 1))

    @m.Constraint(m.plants)
    def shares_sum_to_one(m: Any, j: str) -> Any:
        return quicksum(m.order_share[i, j] for i in m.strategic) == 1


def _supply(m: Any) -> None:
    m.arrives = Var(m.suppliers, m.plants, m.periods, bounds=lambda m, i, j, t: (0, m.can_arrive[i, t]))
    m.backup_bought = Var(
        m.backups, m.plants, bounds=lambda m, i, j: (0, None if m.plant[j].accepts(m.supplier[i]) else 0)
    )

    @m.Expression(m.suppliers, m.plants)
    def bought(m: Any, i: str, j: str) -> Any:
        if i in m.backups:
            return m.backup_bought[i, j]
        return m.fulfilment[i] * m.total_demand[j] * m.order_share[i, j]

    @m.Constraint(m.suppliers, m.plants)
    def supply_within_purchase(m: Any, i: str, j: str) -> Any:
        return quicksum(m.arrives[i, j, t] for t in m.periods) <= m.bought[i, j]

    # With one plant, the bounds on `arrives` say it all.
    @m.Constraint(m.suppliers if len(m.plants) > 1 else [], m.periods)
    def supply_within_capacity(m: Any, i: str, t: int) -> Any:
        return quicksum(m.arrives[i, j, t] for j in m.plants) <= m.can_arrive[i, t]


def _backup_orders(m: Any, data: RippleData) -> None:
    m.backup_ordered = Var(m.backups, domain=Binary)

    @m.Constraint(m.backups, m.plants)
    def purchase_needs_order(m: Any, i: str, j: str) -> Any:
        return m.backup_bought[i, j] <= m.total_demand[j] * m.backup_ordered[i]

    # This follows from the last rule for whole orders, but stops the relaxation from paying for a fraction.
    @m.Constraint(m.backups, m.periods)
    def supply_needs_order(m: Any, i: str, t: int) -> Any:
        return quicksum(m.arrives[i, j, t] for j in m.plants) <= m.supplier[i].capacity * m.backup_ordered[i]

    @m.Constraint(m.plants if m.backups else [])
    def backups_fill_shortfall(m: Any, j: str) -> Any:
        total = quicksum(m.bought[i, j] for i in m.suppliers)
        return total == m.total_demand[j] if data.must_cover_shortfall else total <= m.total_demand[j]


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
        arrived = data.material_yield * quicksum(m.arrives[i, j, t] for i in m.suppliers)
        return m.material_left[j, t] == before + arrived - m.made[j, t]

    @m.Constraint(m.plants, m.periods)
    def demand_balance(m: Any, j: str, t: int) -> Any:
        before = m.surplus[j, t - 1] - m.backlog[j, t - 1] if t > 1 else 0
        return m.surplus[j, t] - m.backlog[j, t] == before + m.made[j, t] - m.demand[j, t]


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
    m.cost = Expression(list(costs), initialize=costs)
    m.total_cost = Objective(expr=sum(m.cost.values()))
