"""Kinds of protection to compare, and a plan's single measures with what it would be without each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.proving import solve_linear
from instances.supply.advice import units
from instances.supply.chain import Chain
from instances.supply.data_model import MEASURES, Measure
from instances.supply.normal_times import least_shortfall
from instances.supply.operation import Values, named

# What each kind lets a plan change. Capacity is reserved under a contract, so that comes with it.
_FREED: dict[Measure, tuple[str, ...]] = {
    "stock": ("buffer",),
    "fortify": ("fortify",),
    "reserve": ("reserve", "contract"),
    "sourcing": ("volume", "flow", "contract"),
    "sites": ("open",),
}
_TITLES: dict[Measure, str] = {
    "stock": "stock alone",
    "fortify": "fortifying alone",
    "reserve": "reserves alone",
    "sourcing": "sourcing alone",
    "sites": "spare sites alone",
}


def strategies(chain: Chain, model: Any) -> dict[str, dict[str, list[Measure]]]:
    """No protection, each kind that the data offer, and all of them."""
    kinds = [
        kind for kind in MEASURES if kind in chain.data.measures and len(model.component(_FREED[kind][0]))
    ]
    chosen = {
        "no protection": [],
        **{_TITLES[kind]: [kind] for kind in kinds},
        "all together": chain.data.measures,
    }
    return {title: {"measures": own} for title, own in chosen.items()}


def hold_to(model: Any, cheapest: Values, allowed: list[Measure]) -> None:
    """Whatever no allowed kind of measure may change stays as in the cheapest chain."""
    freed = {name for kind in allowed for name in _FREED[kind]}
    for name in {name for names in _FREED.values() for name in names} - freed:
        for index, variable in model.component(name).items():
            value = cheapest[named(name, *(index if isinstance(index, tuple) else (index,)))]
            variable.bounds = (value, value)


def measures(chain: Chain, plan: Values) -> dict[str, dict[str, float]]:
    """Each measure of a plan in words, with the changes that take it away. One that normal demand needs is left out."""
    return {title: changes for title, changes in _withdrawals(chain, plan) if changes}


def _withdrawals(chain: Chain, plan: Values) -> Iterator[tuple[str, dict[str, float]]]:
    def chosen(variable: str, *key: str) -> float:
        return value if (value := plan.get(named(variable, *key), 0.0)) > chain.noise else 0.0

    for site, item in chain.sources:
        reserve, quantity = named("reserve", site, item), chosen("reserve", site, item)
        if chosen("contract", site, item):
            title = f"Contract with {site} for {item}" + ", and its reserve" * bool(quantity)
            yield (
                title,
                _rerouted(
                    chain, plan, {named("contract", site, item): 0.0} | ({reserve: 0.0} if quantity else {})
                ),
            )
        elif quantity:
            yield f"Reserve {units(quantity)} {item} at {site}", {reserve: 0.0}
    for site, item in chain.stocks:
        if quantity := chosen("buffer", site, item):
            yield f"Stock {units(quantity)} {item} at {site}", {named("buffer", site, item): 0.0}
    for site in chain.sites:
        if chosen("open", site):
            yield f"Open {site}", _rerouted(chain, plan, {named("open", site): 0.0})
        if chosen("fortify", site):
            yield f"Fortify {site}", {named("fortify", site): 0.0}


def _rerouted(chain: Chain, plan: Values, changes: dict[str, float]) -> dict[str, float]:
    """The changes, and the cheapest additions to other volumes and flows that make up for them. Empty if none do."""
    changed, lp = {**plan, **changes}, least_shortfall(chain)
    names = [named("volume", *key) for key in chain.sources] + [named("flow", *key) for key in chain.lanes]
    count, now = len(names), np.array([plan[name] for name in names])
    room = lp.upper[:count].copy()
    for at, key in enumerate(chain.sources):
        room[at] = room[at] * changed.get(named("contract", *key), 1) - changed.get(named("reserve", *key), 0)
    for at, lane in enumerate(chain.data.lane, start=len(chain.sources)):
        room[at] = room[at] if changed.get(named("open", lane.origin), 1) > 0.5 else 0
    room, prices = np.maximum(room, 0), [own.unit_cost for own in chain.data.source + chain.data.lane]
    # Each volume and flow is split in two: what is kept of it is free, and what is added is paid for.
    kept, matrix = np.minimum(now, room), lp.matrix[:, :count]
    split = replace(
        lp,
        cost=np.append(np.zeros(count), prices),
        lower=np.zeros(2 * count),
        upper=np.append(kept, room - kept),
        matrix=sparse.hstack([matrix, matrix], format="csr"),
    )
    if (point := solve_linear(split).point) is None:
        return {}
    return changes | dict(zip(names, (point[:count] + point[count:]).tolist(), strict=True))
