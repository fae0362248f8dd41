"""A plan in a planner's words."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from instances.supply.chain import Chain
from instances.supply.operation import Values, named


def units(quantity: float) -> str:
    return f"{quantity:,.0f}" if quantity >= 100 else f"{quantity:.3g}"


def advice(chain: Chain, currency: str, plan: Values) -> list[str]:
    def paid(cost: float | None, quantity: float = 1) -> str:
        return f"for {units((cost or 0) * quantity)} {currency}".rstrip()

    def chosen(variable: str, *key: str) -> float:
        return value if (value := plan.get(named(variable, *key), 0.0)) > chain.noise else 0.0

    sites, sources = chain.data.site, chain.data.source
    contracts = [
        f"{own.site} for {own.item}{'' if chosen('volume', *own.key) else ', as a standby'}, {paid(own.contract_cost)}"
        for own in sources
        if chosen("contract", *own.key)
    ]
    reserves = [
        f"{units(quantity)} {own.item} at {own.site}, {paid(own.reserve_cost, quantity)}"
        for own in sources
        if (quantity := chosen("reserve", *own.key))
    ]
    buffers = [
        f"{units(quantity)} {own.item} at {own.site}"
        + f" beside the {units(own.opening)} on hand" * bool(own.opening)
        + f", {paid(own.buffer_cost, quantity)}"
        for own in chain.data.stock
        if (quantity := chosen("buffer", *own.key))
    ]
    opened = [f"{site.name}, {paid(site.open_cost)}" for site in sites if chosen("open", site.name)]
    fortified = [f"{site.name}, {paid(site.fortify_cost)}" for site in sites if chosen("fortify", site.name)]
    offered = {name.partition("[")[0] for name in plan}
    return [
        *_section("Buy or make in each period", list(_volumes(chain, plan)), ""),
        *_section("Sign a contract with", contracts, "Sign no further contract" * ("contract" in offered)),
        *_section("Reserve for each period", reserves, "Reserve no capacity" * ("reserve" in offered)),
        *_section("Stock", buffers, "Add no stock" * ("buffer" in offered)),
        *_section("Open", opened, "Open no further site" * ("open" in offered)),
        *_section("Fortify", fortified, "Fortify no site" * ("fortify" in offered)),
    ]


def circles(chain: Chain, plan: Values) -> list[str]:
    """A warning for each item whose normal flow returns to where it has been."""
    found = []
    for item in chain.items:
        sorter: TopologicalSorter[str] = TopologicalSorter()
        for key, lane in chain.lanes.items():
            if lane.item == item and plan[named("flow", *key)] > chain.noise:
                sorter.add(lane.to, lane.origin)
        try:
            sorter.prepare()
        except CycleError as error:
            found.append(
                f'the normal flow of "{item}" runs in a circle, {" → ".join(error.args[1])}, so those lanes serve'
                " as a store. Check their unit_cost, or offer stock there with a buffer_cost."
            )
    return found


def _section(title: str, lines: list[str], otherwise: str) -> list[str]:
    return [title, *(f"  {line}" for line in lines)] if lines else [otherwise] * bool(otherwise)


def _volumes(chain: Chain, plan: Values) -> Iterator[str]:
    for item in chain.items:
        volumes = {site: plan[named("volume", site, own)] for site, own in chain.sources if own == item}
        used = sorted(
            (site for site in volumes if volumes[site] > chain.noise), key=lambda site: -volumes[site]
        )
        if used:
            yield f"{item}: {', '.join(f'{units(volumes[site])} from {site}' for site in used)}"
