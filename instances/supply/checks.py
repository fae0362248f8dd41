"""Reads a supply data file, with the checks between its keys."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from decomp import DataFile
from instances.supply.chain import Chain
from instances.supply.data_model import Lane, Recipe, RegionData, SupplyData
from instances.supply.normal_times import check_normal_times
from instances.supply.places import Entry, Places
from scenarios.errors import suggestion
from scenarios.faults import report, run_checks
from scenarios.notes import quoted

# In each list, keys that mean nothing without another, and what that other one is.
_NEEDS = (
    ("site", "open_cost", "throughput", "the most that it ships in a period"),
    ("site", "fortify_cost", "fortify_share", "the share of lost capacity that fortifying keeps"),
    ("site", "fortify_share", "fortify_cost", "what fortifying costs"),
    ("site", "latitude", "longitude", "in degrees east"),
    ("site", "longitude", "latitude", "in degrees north"),
    ("source", "reserve_cost", "flex", "without which all of its capacity is free to use; 0 will do"),
    ("lane", "via", "capacity", "of which a disruption takes a share"),
    ("stock", "buffer_limit", "buffer_cost", "without which the plan adds no stock"),
)
_REFERENCES = {
    "recipe": {"product": "item", "part": "item"},
    "site": {"region": "region"},
    "source": {"site": "site", "item": "item"},
    "lane": {"from": "site", "to": "site", "item": "item", "via": "region"},
    "stock": {"site": "site", "item": "item"},
    "demand": {"site": "site", "item": "item"},
}


def read_chain(file: DataFile) -> tuple[Chain, Places, list[str]]:
    """The chain, where its entries stand, and warnings."""
    data = file.parse(SupplyData)
    places = Places(data, file.values)
    run_checks(
        (_check_repeats, _check_names, _check_pairs, _check_recipes, _check_lanes, _check_regions),
        data,
        places,
    )
    chain = Chain(data)
    run_checks([_check_points], chain, places)
    return chain, places, [*check_normal_times(chain, places), *_without_effect(chain, places)]


def _check_repeats(data: SupplyData, places: Places) -> None:
    for kind in ("item", "region", *_REFERENCES):
        seen: set[Hashable] = set()
        for entry in getattr(data, kind):
            if (key := _identity(entry)) in seen:
                what = f'"{entry.part}"' if isinstance(entry, Recipe) else "it"
                advice = "Give each its own mode." if isinstance(entry, Lane) else "Keep one row."
                report(places.fault(entry, "", f"{what} is listed twice. {advice}"))
            seen.add(key)


def _identity(entry: Any) -> Hashable:
    if isinstance(entry, Recipe):
        return entry.product, entry.part
    return entry.key if hasattr(entry, "key") else entry.name


def _check_names(data: SupplyData, places: Places) -> None:
    known = {
        kind: dict.fromkeys(own.name for own in getattr(data, kind)) for kind in ("item", "site", "region")
    }
    for kind, keys in _REFERENCES.items():
        for entry in getattr(data, kind):
            for key, wanted in keys.items():
                name = getattr(entry, "origin" if key == "from" else key)
                if name is not None and name not in known[wanted]:
                    report(
                        places.fault(
                            entry, key, f'unknown {wanted} "{name}".{suggestion(name, known[wanted])}'
                        )
                    )


def _check_pairs(data: SupplyData, places: Places) -> None:
    for kind, key, other, meaning in _NEEDS:
        for entry in getattr(data, kind):
            if getattr(entry, key) is not None and getattr(entry, other) is None:
                report(places.fault(entry, other, f"{key} needs {other}, {meaning}."))


def _check_recipes(data: SupplyData, places: Places) -> None:
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for recipe in data.recipe:
        sorter.add(recipe.part, recipe.product)
    try:
        sorter.prepare()
    except CycleError as error:
        path = error.args[1]
        links = set(pairwise(path))
        last = [recipe for recipe in data.recipe if (recipe.product, recipe.part) in links][-1]
        raise places.fault(last, "part", f"the recipes form a cycle: {' needs '.join(path)}.") from None


def _check_lanes(data: SupplyData, places: Places) -> None:
    for lane in data.lane:
        if lane.origin == lane.to:
            report(places.fault(lane, "to", "it ends where it starts."))
        if lane.lead_time > data.periods:
            cause = f"lead_time: {lane.lead_time} is more than the {data.periods} periods."
            report(places.fault(lane, "lead_time", cause))


def _check_regions(data: SupplyData, places: Places) -> None:
    """The scenario set checks the probabilities and the links."""
    for region in data.region:
        for key in ("duration", "loss", "demand"):
            _check_length(places, region, key, len(region.probability[0]), "level in probability")
        if region.duration and region.duration[0] and _has_effect(region, 0):
            cause = "duration: the first level is calm, so it must last 0 periods. Put disruptions after it."
            report(places.fault(region, "duration", cause))


def _check_points(chain: Chain, places: Places) -> None:
    for stock in chain.data.stock:
        if stock.key not in chain.points:
            report(places.fault(stock, "site", "no source, recipe or lane has that item at that site."))
    for demand in chain.data.demand:
        _check_length(places, demand, "profile", chain.data.periods, "period")
        if demand.key not in chain.points:
            cause = "no lane reaches this market with that item. Add one, or a source there."
            report(places.fault(demand, "site", cause))
        if chain.sites[demand.site].open_cost is not None:
            cause = "a site with an open_cost may stay closed, so it cannot have demand. Give the market its own site."
            report(places.fault(demand, "site", cause))


def _check_length(places: Places, entry: Entry, key: str, length: int, each: str) -> None:
    values: Sequence[float] | None = getattr(entry, key)
    if values is not None and len(values) != length:
        report(
            places.fault(
                entry, key, f"{key}: has {len(values)} entries, and needs {length}: one for each {each}."
            )
        )


def _has_effect(region: RegionData, level: int) -> bool:
    return region.loss[level] > 0 or (region.demand is not None and region.demand[level] != 1)


def _without_effect(chain: Chain, places: Places) -> Iterator[str]:
    """Warnings about entries that are valid, but cannot do what they seem to."""
    data, making = chain.data, {site for site, _ in chain.sources}
    touched = {site for site, _ in chain.points}
    exposed = {
        site.name
        for site in data.site
        if site.region and (site.name in making or site.throughput is not None)
    }
    for site in data.site:
        if site.name not in touched:
            yield places.words(site, "name", "no source or lane uses it.")
        elif site.fortify_cost is not None and site.name not in exposed:
            cause = "fortifying it changes nothing: that needs a region, and a source or a throughput."
            yield places.words(site, "fortify_cost", cause)
    losing: Collection[str | None] = {chain.sites[name].region for name in exposed} | {
        own.via for own in data.lane
    }
    selling = {chain.sites[site].region for site, _ in chain.demands}
    followed = {name for region in data.region for name in region.after}
    felt = {
        *losing,
        *followed,
        *(region.name for region in data.region if region.demand and region.name in selling),
    }
    if idle := [region for region in data.region if region.name not in felt]:
        cause = (
            "its disruptions change nothing: it has no source, no site with a throughput and no lane via it."
        )
        others = f" The same holds for {quoted(region.name for region in idle[1:])}." if idle[1:] else ""
        yield places.words(idle[0], "name", cause + others)
