"""The closed-loop model's decisions and rules in Pyomo. The week t is every variable's last index.

What starts in week t and takes `time` weeks ends in week t + floor(time).
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pyomo.core import Binary, ConcreteModel, Constraint, NonNegativeReals, Param, Var, quicksum

from instances.closed_loop.chain import Chain


def closed_loop_model(chain: Chain, demand_level: Sequence[float], return_level: Sequence[float]) -> Any:
    """The levels multiply demand and the return rates in each stage, unless scenarios set them."""
    m = ConcreteModel()
    stages = range(chain.data.stages)
    m.demand_level = Param(stages, mutable=True, initialize=dict(enumerate(demand_level)))
    m.return_level = Param(stages, mutable=True, initialize=dict(enumerate(return_level)))
    # What enters and leaves each site, as lists of terms by site, item and week.
    m.entering, m.leaving = defaultdict(list), defaultdict(list)
    for step in (_shipping, _production, _sales, _returns, _stocks):
        step(m, chain)
    return m


def _shipping(m: Any, chain: Chain) -> None:
    routes = [
        (origin, to, item, t)
        for (origin, to), lane in chain.lane.items()
        for item in chain.carries(origin, to)
        for t in chain.starts(lane.time)
    ]
    m.ship = Var(routes, domain=NonNegativeReals)
    m.contract = Var(list(chain.outsourcer), domain=Binary)
    sent = defaultdict(list)
    for (origin, to, item, t), amount in m.ship.items():
        sent[origin, t].append(amount)
        m.leaving[origin, item, t].append(amount)
        m.entering[to, item, t + int(chain.lane[origin, to].time)].append(amount)

    @m.Constraint([key for key in sent if key[0] in chain.supplier])
    def supply_within_capacity(m: Any, supplier: str, t: int) -> Any:
        return quicksum(sent[supplier, t]) <= chain.supplier[supplier].capacity

    @m.Constraint([key for key in sent if key[0] in chain.outsourcer])
    def outsourcing_needs_contract(m: Any, outsourcer: str, t: int) -> Any:
        return quicksum(sent[outsourcer, t]) <= chain.outsourcer[outsourcer].capacity * m.contract[outsourcer]


def _production(m: Any, chain: Chain) -> None:
    runs = [
        (name, recipe, t)
        for name, factory in chain.factory.items()
        for recipe in dict.fromkeys(factory.makes)
        for t in chain.starts(chain.recipe[recipe].time)
    ]
    m.make = Var(runs, domain=NonNegativeReals)
    started = defaultdict(list)
    for (factory, name, t), amount in m.make.items():
        recipe = chain.recipe[name]
        started[factory, t].append(amount)
        m.entering[factory, recipe.product.name, t + int(recipe.time)].append(amount)
        for material, quantity in recipe.materials.items():
            m.leaving[factory, material, t].append(quantity * amount)
    share = chain.data.extra_capacity_share
    m.extra_capacity = Var(list(started), bounds=lambda m, f, t: (0, share * chain.factory[f].capacity))

    @m.Constraint(list(started))
    def production_within_capacity(m: Any, factory: str, t: int) -> Any:
        return quicksum(started[factory, t]) <= chain.factory[factory].capacity + m.extra_capacity[factory, t]


def _sales(m: Any, chain: Chain) -> None:
    m.demand = {
        (name, product, t): chain.base_demand(name, product, t) * m.demand_level[chain.data.stage_of(t)]
        for name, market in chain.market.items()
        for product in market.demand
        for t in chain.weeks
    }
    m.sell = Var(list(m.demand), bounds=lambda m, *key: (0, m.demand[key]))

    # A market holds no stock, and a shipment may leave before demand is known. What is left over is lost.
    @m.Constraint(list(m.demand))
    def sales_within_arrivals(m: Any, market: str, product: str, t: int) -> Any:
        return m.sell[market, product, t] <= quicksum(m.entering[market, product, t])

    m.refunded = _faults(m, chain) if chain.data.refund_faulty else {}
    m.served = {key: sold - m.refunded.get(key, 0) for key, sold in m.sell.items()}
    least = chain.data.min_service * quicksum(m.demand.values())
    if chain.data.disruption and chain.data.disruption.may_miss_service:
        # Only the repair of a disrupted plan lifts this bound.
        m.service_missed = Var(bounds=(0, 0))
        least -= m.service_missed
    m.enough_is_served = Constraint(expr=quicksum(m.served.values()) >= least)


def _faults(m: Any, chain: Chain) -> dict[Any, Any]:
    """The faulty part of each sale. What comes back after the horizon does so at the last week's rate."""
    faults = {}
    for (market, item, t), sold in m.sell.items():
        stage = chain.data.stage_of(min(chain.back_in(market, t), chain.data.weeks))
        faults[market, item, t] = chain.product[item].faulty_rate * m.return_level[stage] * sold
    return faults


def _returns(m: Any, chain: Chain) -> None:
    """Each return by market, product and the week in which it is back, at that week's rate."""
    m.faulty, m.worn_out = {}, {}
    faults = _faults(m, chain)
    for (name, item, sold_in), sold in m.sell.items():
        market, product = chain.market[name], chain.product[item]
        if (t := chain.back_in(name, sold_in)) in chain.weeks:
            m.faulty[name, item, t] = faults[name, item, sold_in]
            m.entering[market.retailer, item, t].append(m.faulty[name, item, t])
        if (t := t + product.life) in chain.weeks:
            worn_out = product.worn_out_rate * m.return_level[chain.data.stage_of(t)] * sold
            m.worn_out[name, item, t] = worn_out
            for material, quantity in product.materials.items():
                m.entering[market.factory, material, t].append(
                    (1 - product.scrap_share) * quantity * worn_out
                )


def _stocks(m: Any, chain: Chain) -> None:
    places = [(site, item, t) for site, items in chain.holds.items() for item in items for t in chain.weeks]
    m.stock = Var(places, domain=NonNegativeReals)
    m.spoil = Var(places, domain=NonNegativeReals)

    @m.Constraint(places)
    def stock_balance(m: Any, site: str, item: str, t: int) -> Any:
        holder = chain.factory.get(site) or chain.retailer[site]
        before = m.stock[site, item, t - 1] if t > 1 else holder.stock.get(item, 0)
        change = quicksum(m.entering[site, item, t]) - quicksum(m.leaving[site, item, t])
        return m.stock[site, item, t] == before + change - m.spoil[site, item, t]

    @m.Constraint(list(chain.factory) if chain.material else [], chain.weeks)
    def material_within_storage(m: Any, factory: str, t: int) -> Any:
        held = quicksum(m.stock[factory, material, t] for material in chain.material)
        return held <= chain.factory[factory].material_storage

    @m.Constraint(list(chain.holds), chain.weeks)
    def products_within_storage(m: Any, site: str, t: int) -> Any:
        held = [m.stock[site, item, t] for item in chain.holds[site] if item in chain.product]
        room = chain.factory[site].product_storage if site in chain.factory else chain.retailer[site].storage
        return quicksum(held) <= room if held else Constraint.Skip
