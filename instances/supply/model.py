"""The supply model in Pyomo. A source or a point is a (site, item), a lane a (from, to, item, mode), t a period."""

from collections.abc import Iterator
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

from instances.supply.chain import Chain, LaneKey, PointKey

PLAN = ("open", "fortify", "contract", "volume", "reserve", "flow", "buffer")


def supply_model(chain: Chain) -> Any:
    m = ConcreteModel()
    m.up = Param(list(chain.regions), chain.periods, mutable=True, initialize=1)
    m.surge = Param(list(chain.regions), chain.periods, mutable=True, initialize=1)
    _plan_variables(m, chain)
    _normal_times(m, chain)
    _making(m, chain)
    _shipping(m, chain)
    _stock_and_sales(m, chain)
    _costs(m, chain)
    return m


def demand_in(m: Any, chain: Chain, market: PointKey, t: int) -> Any:
    demand, region = chain.demands[market], chain.sites[market[0]].region
    usual = demand.quantity * (demand.profile[t - 1] if demand.profile else 1)
    return usual * m.surge[region, t] if region and chain.regions[region].demand else usual


def _having(entries: dict[Any, Any], key: str) -> list[Any]:
    return [name for name, entry in entries.items() if getattr(entry, key) is not None]


def _rules(m: Any, name: str, rules: dict[Any, Any]) -> None:
    m.add_component(name, Constraint(list(rules), rule=rules) if rules else Constraint([]))


def _each_period(chain: Chain, keys: Any) -> Iterator[tuple[Any, int]]:
    return ((key, t) for key in keys for t in chain.periods)


def _by_period(chain: Chain, keys: Any) -> Any:
    return Var([(*key, t) for key, t in _each_period(chain, keys)], domain=NonNegativeReals)


def _plan_variables(m: Any, chain: Chain) -> None:
    m.open = Var(_having(chain.sites, "open_cost"), domain=Binary)
    m.fortify = Var(_having(chain.sites, "fortify_cost"), domain=Binary)
    m.contract = Var(_having(chain.sources, "contract_cost"), domain=Binary)
    m.volume = Var(list(chain.sources), bounds=lambda m, *key: (0, chain.sources[key].capacity))
    m.reserve = Var(
        _having(chain.sources, "reserve_cost"), bounds=lambda m, *key: (0, chain.sources[key].capacity)
    )
    m.flow = Var(list(chain.lanes), bounds=lambda m, *key: (0, chain.lanes[key].capacity))
    m.buffer = Var(
        _having(chain.stocks, "buffer_cost"), bounds=lambda m, *key: (0, chain.stocks[key].buffer_limit)
    )


def _normal_times(m: Any, chain: Chain) -> None:
    capacities, throughputs, balances = {}, {}, {}
    for key, source in chain.sources.items():
        if key in m.contract or key in m.reserve:
            capacities[key] = m.volume[key] + _own(m.reserve, key, 0) <= source.capacity * _own(
                m.contract, key, 1
            )
    for name in _having(chain.sites, "throughput"):
        if lanes := chain.lanes_from[name]:
            limit = chain.sites[name].throughput * _own(m.open, name, 1)
            throughputs[name] = quicksum(m.flow[lane] for lane in lanes) <= limit
    for key, point in chain.points.items():
        gained = _own(m.volume, key, 0) + quicksum(m.flow[lane] for lane in point.inbound)
        used = quicksum(quantity * m.volume[source] for source, quantity in point.uses.items())
        sold = chain.demands[key].quantity if key in chain.demands else 0
        balances[key] = gained - used - quicksum(m.flow[lane] for lane in point.outbound) == sold
    _rules(m, "volume_within_capacity", capacities)
    _rules(m, "flow_within_throughput", throughputs)
    _rules(m, "normal_balance", balances)


def _own(variables: Any, key: Any, otherwise: float) -> Any:
    return variables[key] if key in variables else otherwise  # noqa: SIM401 (a Var has no `get`)


def _up(m: Any, region: str | None, t: int) -> Any:
    return m.up[region, t] if region else 1


def _availability(m: Any, chain: Chain, name: str, t: int, is_on: Any = 1) -> Any:
    site = chain.sites[name]
    up = _up(m, site.region, t)
    return up * is_on + ((1 - up) * site.fortify_share * m.fortify[name] if name in m.fortify else 0)


def _making(m: Any, chain: Chain) -> None:
    committed = [key for key, source in chain.sources.items() if source.commitment * source.unit_cost]
    m.make, m.untaken = _by_period(chain, chain.sources), _by_period(chain, committed)
    m.activated = Var(_having(chain.sources, "activation_cost"), domain=Binary)
    available, contracted, flexible, activated, taken = {}, {}, {}, {}, {}
    for key, t in _each_period(chain, chain.sources):
        source, make, at = chain.sources[key], m.make[*key, t], (*key, t)
        up = _up(m, chain.sites[source.site].region, t)
        # A limit that the plan cannot change is a bound, which costs the simplex method no row.
        make.setub(source.capacity * (1 if source.site in m.fortify else up))
        if source.site in m.fortify:
            available[at] = make <= source.capacity * _availability(m, chain, source.site, t)
        if source.flex is not None:  # without a contract there is no volume or reserve, so this stops it too
            flexible[at] = make <= (1 + source.flex) * m.volume[key] + _own(m.reserve, key, 0)
        elif key in m.contract:
            contracted[at] = make <= source.capacity * m.contract[key]
        if key in m.activated:
            activated[at] = make <= m.volume[key] + source.capacity * m.activated[key]
        if at in m.untaken:
            taken[at] = make + m.untaken[at] >= up * m.volume[key]
    _rules(m, "make_within_availability", available)
    _rules(m, "make_needs_contract", contracted)
    _rules(m, "make_within_flex", flexible)
    _rules(m, "extra_needs_activation", activated)
    _rules(m, "volume_taken_or_paid", taken)


def _shipping(m: Any, chain: Chain) -> None:
    priced = [key for key, lane in chain.lanes.items() if lane.unit_cost]
    m.ship, m.unused = _by_period(chain, chain.lanes), _by_period(chain, priced)
    booked, available, opened = {}, {}, {}
    for key, t in _each_period(chain, chain.lanes):
        if (lane := chain.lanes[key]).capacity is not None:
            m.ship[*key, t].setub(lane.capacity * _up(m, lane.via, t))
        if lane.unit_cost:
            booked[*key, t] = m.ship[*key, t] + m.unused[*key, t] >= m.flow[key]
    for name, t in _each_period(chain, _having(chain.sites, "throughput")):
        if lanes := chain.lanes_from[name]:
            shipped, limit = quicksum(m.ship[*lane, t] for lane in lanes), chain.sites[name].throughput
            available[name, t] = shipped <= limit * _availability(m, chain, name, t, _own(m.open, name, 1))
            if name in m.open and name in m.fortify:
                opened[name, t] = shipped <= limit * m.open[name]
    _rules(m, "flow_used_or_paid", booked)
    _rules(m, "ship_within_throughput", available)
    _rules(m, "ship_needs_opening", opened)


def _stock_and_sales(m: Any, chain: Chain) -> None:
    m.held, m.lost = _by_period(chain, chain.points), _by_period(chain, chain.demands)
    m.missing = Var(list(chain.points), domain=NonNegativeReals)
    last, balances, refills = chain.periods[-1], {}, {}

    def arriving(lane: LaneKey, t: int) -> Any:
        left = t - chain.lanes[lane].lead_time
        return m.ship[*lane, left] if left >= 1 else m.flow[lane]

    for key, point in chain.points.items():
        before = start = (chain.stocks[key].opening if key in chain.stocks else 0) + _own(m.buffer, key, 0)
        for t in chain.periods:
            gained = _own(m.make, (*key, t), 0) + quicksum(arriving(lane, t) for lane in point.inbound)
            spent = quicksum(m.ship[*lane, t] for lane in point.outbound)
            spent += quicksum(quantity * m.make[*source, t] for source, quantity in point.uses.items())
            if key in chain.demands:
                m.lost[*key, t].setub(demand := demand_in(m, chain, key, t))
                spent += demand - m.lost[*key, t]
            balances[*key, t] = m.held[*key, t] == before + gained - spent
            before = m.held[*key, t]
        pipelines = [(lane, t) for lane in point.inbound for t in range(chain.lanes[lane].lead_time)]
        under_way = quicksum(m.ship[*lane, last - t] for lane, t in pipelines)
        refills[key] = before + under_way + m.missing[key] >= start + quicksum(
            m.flow[lane] for lane, _ in pipelines
        )
    _rules(m, "material_balance", balances)
    _rules(m, "ends_full_or_pays", refills)


def _costs(m: Any, chain: Chain) -> None:
    sites, sources, lanes, items = chain.sites, chain.sources, chain.lanes, chain.items

    def paid(variables: Any, price: Any) -> Any:
        return quicksum(price(key) * variable for key, variable in variables.items())

    costs = {
        "opening": paid(m.open, lambda key: sites[key].open_cost),
        "fortifying": paid(m.fortify, lambda key: sites[key].fortify_cost),
        "contracts": paid(m.contract, lambda key: sources[key].contract_cost),
        "reserves": paid(m.reserve, lambda key: sources[key].reserve_cost),
        "stock": paid(m.buffer, lambda key: chain.stocks[key].buffer_cost),
        "making": paid(m.make, lambda key: sources[key[:2]].unit_cost),
        "activation": paid(m.activated, lambda key: sources[key].activation_cost),
        "untaken_orders": paid(
            m.untaken, lambda key: sources[key[:2]].commitment * sources[key[:2]].unit_cost
        ),
        "transport": paid(m.ship, lambda key: lanes[key[:4]].unit_cost),
        "unused_transport": paid(m.unused, lambda key: lanes[key[:4]].unit_cost),
        "holding": paid(m.held, lambda key: items[key[1]].holding_cost),
        "lost_sales": paid(m.lost, lambda key: chain.demands[key[:2]].shortage_cost),
        "restocking": paid(m.missing, lambda key: items[key[1]].restock_cost),
    }
    m.cost = Expression(list(costs), initialize=costs)
    m.total_cost = Objective(expr=sum(m.cost.values()))
