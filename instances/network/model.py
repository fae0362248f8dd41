"""The network model in Pyomo. Supplier i, alternative j, centre c, temporary centre t, customer n, product p.

No cost or capacity of a centre depends on the product, so shipments are summed over products. Any split of
them that matches each customer's sales is feasible and costs the same.
"""

from collections.abc import Sequence
from typing import Any

from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Expression,
    NonNegativeIntegers,
    NonNegativeReals,
    Objective,
    Param,
    Var,
    maximize,
    quicksum,
)

from instances.network.data_model import NetworkData


def network_model(data: NetworkData, rates: Sequence[float]) -> Any:
    m = ConcreteModel()
    m.supplier = {supplier.name: supplier for supplier in data.supplier}
    m.alternative = {(s.name, other.name): other for s in data.supplier for other in data.alternatives(s)}
    m.temporary = {centre.name: centre for centre in data.temporary_centre}
    m.suppliers, m.alternatives = list(m.supplier), list(m.alternative)
    m.centres = [centre.name for centre in data.centre]
    m.openable = list(m.temporary) if data.resilient else []
    m.customers, m.products = [n.name for n in data.customer], [p.name for p in data.product]
    m.quantity = [NonNegativeIntegers if data.integer_flows else NonNegativeReals]
    _random_parameters(m, len(rates))
    _first_stage(m, data)
    _distribution(m, data)
    _supply(m, data)
    _tighten(m, data, rates)
    _profit(m, data)
    return m


def _random_parameters(m: Any, rates: int) -> None:
    m.failed = Param(m.suppliers, mutable=True, initialize=0)
    m.demand = Param(m.customers, m.products, mutable=True, initialize=0)
    m.most_sold = Param(m.customers, m.products, mutable=True, initialize=0)
    m.capacity_left = Param(m.centres, mutable=True, initialize=0)
    m.may_open = Param(mutable=True, initialize=0)
    m.must_open = Param(mutable=True, initialize=0)
    m.most_parts = Param(m.suppliers, mutable=True, initialize=0)
    m.most_net_sales = Param(range(rates), mutable=True, initialize=0)


def _first_stage(m: Any, data: NetworkData) -> None:
    m.stock = Var(
        m.suppliers, domain=NonNegativeIntegers, bounds=lambda m, i: data.stock_range(m.supplier[i])
    )
    m.build = Var(list(m.temporary), domain=Binary, bounds=(0, int(data.resilient)))
    least, most = data.total_stock_range
    m.stock_above_floor = Constraint(expr=sum(m.stock.values()) >= least)
    m.stock_within_limit = Constraint(expr=sum(m.stock.values()) <= most)
    if m.openable:
        preference = quicksum(m.temporary[t].worth * m.build[t] for t in m.openable)
        m.preference_above_minimum = Constraint(expr=preference >= data.min_preference)


def _distribution(m: Any, data: NetworkData) -> None:
    depots = [*m.centres, *m.openable]
    m.open = Var(m.openable, domain=Binary)
    m.ship = Var(depots, m.customers, domain=m.quantity[0])
    m.sell = Var(m.customers, m.products, domain=m.quantity[0], bounds=lambda m, n, p: (0, m.most_sold[n, p]))
    m.make = Var(m.products, domain=NonNegativeReals)

    @m.Constraint(m.openable)
    def open_only_if_built(m: Any, t: str) -> Any:
        return m.open[t] <= m.build[t]

    if m.openable:
        m.open_as_centres_fail = Constraint(expr=(m.must_open, sum(m.open.values()), m.may_open))

    @m.Constraint(depots)
    def shipments_within_capacity(m: Any, c: str) -> Any:
        capacity = m.capacity_left[c] if c in m.centres else data.usable(m.temporary[c].capacity) * m.open[c]
        return quicksum(m.ship[c, n] for n in m.customers) <= capacity

    @m.Constraint(m.customers)
    def sales_are_shipped(m: Any, n: str) -> Any:
        return quicksum(m.sell[n, p] for p in m.products) == quicksum(m.ship[c, n] for c in depots)

    @m.Constraint(m.products)
    def sales_are_made(m: Any, p: str) -> Any:
        return quicksum(m.sell[n, p] for n in m.customers) == m.make[p]


def _supply(m: Any, data: NetworkData) -> None:
    m.choose = Var(m.alternatives, domain=Binary)
    m.buy = Var(m.alternatives, domain=m.quantity[0])
    m.parts = Expression(m.suppliers, rule=lambda m, i: quicksum(m.make[p] for p in m.supplier[i].products))
    own = {i: [key for key in m.alternatives if key[0] == i] for i in m.suppliers}

    @m.Constraint([i for i in m.suppliers if own[i]])
    def one_alternative_if_failed(m: Any, i: str) -> Any:
        return quicksum(m.choose[key] for key in own[i]) == m.failed[i]

    @m.Constraint(m.alternatives)
    def purchase_within_capacity(m: Any, i: str, j: str) -> Any:
        return m.buy[i, j] <= data.usable(m.alternative[i, j].capacity) * m.choose[i, j]

    @m.Constraint(m.suppliers)
    def parts_within_supply(m: Any, i: str) -> Any:
        delivered = (1 - m.failed[i]) * data.usable(m.supplier[i].order)
        return m.parts[i] <= delivered + m.failed[i] * m.stock[i] + quicksum(m.buy[key] for key in own[i])


def _tighten(m: Any, data: NetworkData, rates: Sequence[float]) -> None:
    """Inequalities that every whole choice meets, and that stop the relaxation from paying for fractions.

    Each has fixed coefficients; what depends on the scenario is in its right-hand side.
    """

    @m.Constraint(range(len(rates)))
    def sales_need_whole_centres(m: Any, k: int) -> Any:
        return sum(m.make.values()) - float(rates[k]) * sum(m.open.values()) <= m.most_net_sales[k]

    @m.Constraint(m.alternatives)
    def alternative_supplies_what_stock_cannot(m: Any, i: str, j: str) -> Any:
        beyond_stock = max(m.supplier[i].order - data.stock_range(m.supplier[i])[1], 0)
        return m.buy[i, j] >= beyond_stock * m.choose[i, j] - (m.most_parts[i] - m.parts[i])


def _profit(m: Any, data: NetworkData) -> None:
    depots = [*data.centre, *(m.temporary[t] for t in m.openable)]
    costs = {
        "stock": sum(s.stock_cost * m.stock[s.name] for s in data.supplier),
        "building": sum(t.build_cost * m.build[t.name] for t in data.temporary_centre),
        "orders": sum(s.price * s.order * (1 - m.failed[s.name]) for s in data.supplier),
        "supplier_changes": sum(other.change_cost * m.choose[key] for key, other in m.alternative.items()),
        "alternative_parts": sum(other.unit_cost * m.buy[key] for key, other in m.alternative.items()),
        "operating": sum(m.temporary[t].operating_cost * m.open[t] for t in m.openable),
        "production": sum(p.production_cost * m.make[p.name] for p in data.product),
        "transport": quicksum(
            (c.inbound_cost + cost) * m.ship[c.name, n]
            for c in depots
            for n, cost in zip(m.customers, c.delivery_cost, strict=True)
        ),
        "lost_sales": quicksum(
            cost * (m.demand[n.name, p] - m.sell[n.name, p])
            for n in data.customer
            for p, cost in zip(m.products, n.lost_sale_cost, strict=True)
        ),
    }
    m.revenue = Expression(expr=sum(p.price * m.make[p.name] for p in data.product))
    m.cost = Expression(list(costs), initialize=costs)
    m.profit = Objective(expr=m.revenue - sum(m.cost.values()), sense=maximize)
