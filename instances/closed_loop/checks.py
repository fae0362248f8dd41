"""The checks between the keys of a closed-loop data file."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from decomp import DataFile
from decomp.loading.schema import check_known, check_length, check_unique
from instances.closed_loop.data_model import KINDS, ClosedLoopData
from scenarios.base import check_probabilities
from scenarios.errors import located
from scenarios.faults import carrying_on, report, run_checks

_SHIPS_TO = {
    "supplier": ("factory",),
    "factory": ("retailer", "market"),
    "outsourcer": ("retailer", "market"),
    "retailer": ("market",),
    "market": (),
}
_CAN_STOP = {
    "supply": ("supplier",),
    "production": ("factory", "outsourcer"),
    "transport": ("supplier", "factory", "outsourcer", "retailer"),
}


def read_data(file: DataFile) -> ClosedLoopData:
    data = file.parse(ClosedLoopData)
    run_checks(
        (_check_time, _check_items, _check_sites, _check_markets, _check_lanes, _check_disruptions), data
    )
    return data


def _names(data: ClosedLoopData, *tables: str) -> list[str]:
    return [entry.name for table in tables for entry in getattr(data, table)]


def _check_all(place: str, names: Iterable[str], data: ClosedLoopData, *tables: str) -> None:
    for name in names:
        check_known(place, " or ".join(tables), name, _names(data, *tables))


def _check_sum(place: str, outcomes: Sequence[Any]) -> None:
    if outcomes:
        with carrying_on(), located(place):
            check_probabilities(np.array([outcome.probability for outcome in outcomes]))


def _check_time(data: ClosedLoopData) -> None:
    if data.season is not None:
        check_length("season", data.season, data.weeks, "week")
    check_unique("branch", _names(data, "branch"))
    _check_sum("branch", data.branch)


def _check_items(data: ClosedLoopData) -> None:
    check_unique("material, product or substitute", _names(data, "material", "product", "substitute"))
    for product in data.product:
        _check_all(f'product "{product.name}": materials', product.materials, data, "material")
        if product.faulty_rate + product.worn_out_rate > 1:
            report(f'product "{product.name}": faulty_rate and worn_out_rate sum to more than 1.')
    for substitute in data.substitute:
        place = f'substitute "{substitute.name}"'
        _check_all(f"{place}: replaces", [substitute.replaces], data, "product")
        _check_all(f"{place}: materials", substitute.materials or (), data, "material")


def _check_sites(data: ClosedLoopData) -> None:
    check_unique("site", _names(data, *_SHIPS_TO))
    for supplier in data.supplier:
        _check_all(f'supplier "{supplier.name}": price', supplier.price, data, "material")
    for factory in data.factory:
        _check_all(f'factory "{factory.name}": makes', factory.makes, data, "product", "substitute")
        _check_all(f'factory "{factory.name}": stock', factory.stock, data, "material", "product")
    for outsourcer in data.outsourcer:
        _check_all(f'outsourcer "{outsourcer.name}": makes', outsourcer.makes, data, "product")
    for retailer in data.retailer:
        _check_all(f'retailer "{retailer.name}": stock', retailer.stock, data, "product")


def _check_markets(data: ClosedLoopData) -> None:
    for market in data.market:
        place = f'market "{market.name}"'
        _check_all(f"{place}: demand", market.demand, data, "product")
        _check_all(place, [market.retailer], data, "retailer")
        _check_all(place, [market.factory], data, "factory")
    if not any(any(market.demand.values()) for market in data.market) or not any(data.season or [1]):
        report("market: there is no demand at all.")


def _check_lanes(data: ClosedLoopData) -> None:
    table_of = {name: table for table in _SHIPS_TO for name in _names(data, table)}
    check_unique("lane", (f"{lane.origin} to {lane.to}" for lane in data.lane))
    for lane in data.lane:
        place = f'lane "{lane.origin} to {lane.to}"'
        for site in (lane.origin, lane.to):
            check_known(place, "site", site, table_of)
        if table_of[lane.to] not in (allowed := _SHIPS_TO[table_of[lane.origin]]):
            rule = (
                f"ships only to a {' or '.join(allowed)}" if allowed else "names where its returns go itself"
            )
            report(f"{place}: this {table_of[lane.origin]} {rule}.")


def _check_disruptions(data: ClosedLoopData) -> None:
    if (disruption := data.disruption) is None:
        return
    if disruption.week > data.weeks:
        report(f"disruption: week: {disruption.week} is past the {data.weeks} weeks.")
    for kind in KINDS:
        _check_sum(f"disruption: {kind}", getattr(disruption, kind))
        for variant in getattr(disruption, kind):
            _check_all(f"disruption: {kind}: stops", variant.stops, data, *_CAN_STOP[kind])
