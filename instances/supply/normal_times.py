"""Whether any plan meets normal demand, and if none does, what is missing."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from decomp import InputError
from decomp.core.linear import LinearProgram
from decomp.core.proving import solve_linear
from instances.supply.chain import Chain, PointKey
from instances.supply.places import Entry, Places, label
from scenarios.notes import listed

_NOISE = 1e-9


def check_normal_times(chain: Chain, places: Places) -> list[str]:
    """Refuses a chain that cannot meet its demand. Warns of sources that it cannot use, as it does without them."""
    supplied = _supplied_points(chain)
    for key, demand in chain.demands.items():
        if key not in supplied and demand.quantity:
            raise _unsupplied(chain, places, key, supplied)
    idle = [
        places.words(source, "", f'it can make nothing from normal supply, as no "{lacking[0]}" reaches it.')
        for key, source in chain.sources.items()
        if (lacking := [part[1] for part in chain.parts(key) if part not in supplied])
    ]
    _check_capacity(chain, places, idle)
    return idle


def _supplied_points(chain: Chain) -> set[PointKey]:
    """Those that their item can reach, whatever the capacities."""
    found: set[PointKey] = set()
    parts = {key: chain.parts(key) for key in chain.sources}
    while True:
        made = {key for key, own in parts.items() if found.issuperset(own)}
        brought = {(lane.to, lane.item) for lane in chain.data.lane if (lane.origin, lane.item) in found}
        if made | brought == found:
            return found
        found = made | brought


def _unsupplied(chain: Chain, places: Places, market: PointKey, supplied: set[PointKey]) -> InputError:
    """Goes upstream from a market to where its supply breaks off."""
    point, recipe = market, None
    while True:
        upstream = _upstream(chain, point)
        source = next((key for key in upstream if key in chain.sources), None)
        if source is None:
            break
        point = next(part for part in chain.parts(source) if part not in supplied)
        recipe = next(own for own in chain.data.recipe if (own.product, own.part) == (source[1], point[1]))
    (site, item), (end, _) = point, upstream[-1]
    if all(own != item for _, own in chain.sources):
        cause = f'nobody supplies "{item}". Add a source for it, and a lane to "{site}".'
    elif end == site:
        cause = f'no lane reaches "{site}" with "{item}". Add one, or a source there.'
    else:
        cause = f'"{site}" gets "{item}" from "{end}", but no lane from a source reaches that site. Add one.'
    return (
        places.fault(recipe, "part", cause) if recipe else places.fault(chain.demands[market], "item", cause)
    )


def _upstream(chain: Chain, point: PointKey) -> list[PointKey]:
    """The point, and those from which lanes lead to it, the nearest first."""
    found = [point]
    for own in found:  # which grows meanwhile
        found += dict.fromkeys(
            (key[0], key[2]) for key in chain.points[own].inbound if (key[0], key[2]) not in found
        )
    return found


def _check_capacity(chain: Chain, places: Places, idle: list[str]) -> None:
    lp = least_shortfall(chain)
    proof = solve_linear(lp)
    assert proof.point is not None  # selling nothing is always possible
    assert proof.duals is not None
    short, wanted = proof.point[-len(chain.demands) :], lp.upper[-len(chain.demands) :]
    if (short <= _NOISE * wanted).all():
        return
    demand = chain.data.demand[int(np.argmax(short / np.where(wanted > 0, wanted, 1)))]
    same = np.array([own.item == demand.item for own in chain.data.demand])
    cause = (
        f'normal demand cannot be met, even with no disruption: "{demand.item}" falls short by'
        f" {short[same].sum():,.6g} of {wanted[same].sum():,.6g} units a period over all markets."
    )
    if limits := list(_binding_limits(chain, lp, proof.duals)):
        cause += f" Lower the demand, or raise what limits it: {listed(limits)}."
    raise places.fault(demand, "quantity", " ".join([cause, *(f"Also, {line}" for line in idle[:1])]))


def least_shortfall(chain: Chain) -> LinearProgram:
    """Columns are volumes, flows and shortfalls. Rows are the points' balances, and then the sites' throughputs."""
    data, row = chain.data, {key: at for at, key in enumerate([*chain.points, *chain.sites])}
    columns = [
        *(
            {row[key]: 1.0} | {row[part]: -own for part, own in chain.parts(key).items()}
            for key in chain.sources
        ),
        *({row[to, item]: 1.0, row[site, item]: -1.0, row[site]: 1.0} for site, to, item, _ in chain.lanes),
        *({row[key]: 1.0} for key in chain.demands),
    ]
    matrix = sparse.dok_array((len(row), len(columns)))
    for column, entries in enumerate(columns):
        for at, value in entries.items():
            matrix[at, column] = value
    capacities = [own.capacity for own in data.source] + [_or_endless(own.capacity) for own in data.lane]
    sold = [chain.demands[key].quantity if key in chain.demands else 0.0 for key in chain.points]
    return LinearProgram(
        cost=np.append(np.zeros(len(capacities)), np.ones(len(data.demand))),
        lower=np.zeros(len(columns)),
        upper=np.array(capacities + [demand.quantity for demand in data.demand]),
        matrix=sparse.csr_array(matrix),
        row_lower=np.append(sold, np.full(len(data.site), -np.inf)),
        row_upper=np.array(sold + [_or_endless(site.throughput) for site in data.site]),
    )


def _binding_limits(chain: Chain, lp: LinearProgram, duals: np.ndarray) -> Iterator[str]:
    gains = lp.matrix.T @ duals
    limited: list[Entry] = [*chain.data.source, *chain.data.lane]
    for entry, gain in zip(limited, gains, strict=False):
        if gain > _NOISE:
            yield f"the capacity of the {label(entry)}"
    for site, dual in zip(chain.data.site, duals[len(chain.points) :], strict=True):
        if dual < -_NOISE:
            yield f"the throughput of {label(site)}"


def _or_endless(limit: float | None) -> float:
    return np.inf if limit is None else limit
