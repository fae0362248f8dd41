"""What a closed-loop plan earns, costs and moves: its objectives and metrics."""

from collections.abc import Callable, Container, Iterable
from typing import Any

from pyomo.core import Expression, Objective, maximize, quicksum

from decomp import Ratio
from instances.closed_loop.chain import Chain
from scenarios.notes import is_as_released


def add_accounts(m: Any, chain: Chain) -> None:
    """Revenue, costs by kind, and the objectives `profit` and `flow_time`."""
    lane, recipe, market = chain.lane, chain.recipe, chain.market
    sales = _total(m.served, lambda market, product, t: chain.product[product].price)
    m.revenue = Expression(expr=sales - _total(m.make, lambda factory, name, t: recipe[name].discount))
    items: dict[str, Any] = {**chain.material, **chain.product}
    costs = {
        "manufacturing": _manufacturing(m, chain),
        "transport": _total(m.ship, lambda origin, to, item, t: lane[origin, to].cost)
        + _returned(m, lambda name, product, t: market[name].return_cost),
        "inventory": _total(m.stock, lambda site, item, t: items[item].holding_cost)
        + chain.data.disposal_cost * quicksum(m.spoil.values()),
        "duties": _total(m.ship, lambda origin, to, item, t: lane[origin, to].duty),
        "expansion": _total(m.extra_capacity, lambda factory, t: chain.factory[factory].extra_cost)
        + quicksum(site.contract_cost * m.contract[name] for name, site in chain.outsourcer.items()),
    }
    m.cost = Expression(list(costs), initialize=costs)
    m.profit = Objective(expr=m.revenue - sum(m.cost.values()), sense=maximize)
    m.flow_time = Objective(
        expr=_total(m.ship, lambda origin, to, item, t: lane[origin, to].time)
        + _total(m.make, lambda factory, name, t: recipe[name].time)
        + _returned(m, lambda name, product, t: market[name].return_time)
    )


def add_resilience(m: Any, best_profit: float, expected_demand: float) -> None:
    lost = quicksum(m.demand.values()) - quicksum(m.served.values())
    m.resilience = Objective(expr=m.profit.expr / best_profit - lost / expected_demand, sense=maximize)


def metrics(m: Any, chain: Chain) -> dict[str, Any]:
    def outsourced(shore: str) -> Any:
        return _at(m.ship, 0, [name for name, site in chain.outsourcer.items() if site.shore == shore])

    bought_in = {route: amount for route, amount in m.ship.items() if route[0] in chain.outsourcer}
    output = {**m.make, **bought_in}
    demand, served = quicksum(m.demand.values()), quicksum(m.served.values())
    released = {
        "service_level": Ratio("served_demand", "demand"),
        "demand": demand,
        "served_demand": served,
        "unmet_demand": demand - served,
        "revenue": m.revenue,
        "cost": m.cost,
        "own_production": quicksum(m.make.values()),
        "substitutes": _at(m.make, 1, [substitute.name for substitute in chain.data.substitute]),
        "extra_capacity": quicksum(m.extra_capacity.values()),
        "offshore": outsourced("offshore"),
        "nearshore": outsourced("nearshore"),
        "spoilage": _at(m.spoil, 1, chain.material),
        "discarded_products": _at(m.spoil, 1, chain.product),
        "repacked": quicksum(m.faulty.values()),
        "dismantled": quicksum(m.worn_out.values()),
        "scrapped": _total(m.worn_out, lambda market, product, t: chain.product[product].scrap_share),
        "weekly_production": _by_week(chain, output.items()),
        "weekly_demand": _by_week(chain, m.demand.items()),
    }
    if is_as_released():
        return released
    return released | {
        "refunded": quicksum(m.refunded.values()),
        "weekly_sales": _by_week(chain, m.served.items()),
        "substitute_output": {own.name: _at(m.make, 1, [own.name]) for own in chain.data.substitute},
        "output": {site: _at(output, 0, [site]) for site in (*chain.factory, *chain.outsourcer)},
    }


def _manufacturing(m: Any, chain: Chain) -> Any:
    def purchase_price(origin: str, to: str, item: str, t: int) -> float:
        if origin in chain.outsourcer:
            return chain.outsourcer[origin].cost_factor * chain.product[item].production_cost
        return chain.supplier[origin].price[item] if origin in chain.supplier else 0.0

    return (
        _total(m.ship, purchase_price)
        + _total(m.make, lambda factory, name, t: chain.recipe[name].product.production_cost)
        + _total(m.faulty, lambda market, product, t: chain.product[product].repack_cost)
        + _total(m.worn_out, lambda market, product, t: chain.product[product].dismantling_cost)
    )


def _total(amounts: Any, rate: Callable[..., float]) -> Any:
    """The sum of the amounts, each times the rate for its index."""
    return quicksum(factor * amount for index, amount in amounts.items() if (factor := rate(*index)))


def _by_week(chain: Chain, amounts: Iterable[tuple[Any, Any]]) -> dict[int, Any]:
    terms: dict[int, list[Any]] = {t: [] for t in chain.weeks}
    for index, amount in amounts:
        terms[index[-1]].append(amount)
    return {t: quicksum(own) for t, own in terms.items()}


def _returned(m: Any, rate: Callable[..., float]) -> Any:
    return _total(m.faulty, rate) + _total(m.worn_out, rate)


def _at(amounts: Any, position: int, names: Container[str]) -> Any:
    """The sum of the amounts whose index has one of these names at that position."""
    return quicksum(amount for index, amount in amounts.items() if index[position] in names)
