"""A supply data file's entries by their keys, and what meets at each point."""

from dataclasses import dataclass, field

from instances.supply.data_model import SupplyData

PointKey = tuple[str, str]
LaneKey = tuple[str, str, str, str]


@dataclass
class Point:
    """One item at one site. `uses` has the sources there that take it, with the quantity for each of their units."""

    inbound: list[LaneKey] = field(default_factory=list)
    outbound: list[LaneKey] = field(default_factory=list)
    uses: dict[PointKey, float] = field(default_factory=dict)


class Chain:
    def __init__(self, data: SupplyData) -> None:
        self.data, self.periods = data, list(range(1, data.periods + 1))
        self.items = {item.name: item for item in data.item}
        self.sites = {site.name: site for site in data.site}
        self.regions = {region.name: region for region in data.region}
        self.sources = {source.key: source for source in data.source}
        self.lanes = {lane.key: lane for lane in data.lane}
        self.stocks = {stock.key: stock for stock in data.stock}
        self.demands = {demand.key: demand for demand in data.demand}
        # Less than this is no quantity to speak of. It also tells a binary variable's 1 from its 0.
        self.noise = min([0.1, *(1e-4 * demand.quantity for demand in data.demand if demand.quantity)])
        self.points = {key: Point() for key in self.sources}
        self.lanes_from: dict[str, list[LaneKey]] = {name: [] for name in self.sites}
        for key, lane in self.lanes.items():
            self.points.setdefault((lane.origin, lane.item), Point()).outbound.append(key)
            self.points.setdefault((lane.to, lane.item), Point()).inbound.append(key)
            self.lanes_from[lane.origin].append(key)
        for source in self.sources:
            for part, quantity in self.parts(source).items():
                self.points.setdefault(part, Point()).uses[source] = quantity

    def parts(self, source: PointKey) -> dict[PointKey, float]:
        """What one unit of a source takes from its own site."""
        site, item = source
        recipes = self.data.recipe if self.sources[source].uses_recipe else []
        return {(site, recipe.part): recipe.quantity for recipe in recipes if recipe.product == item}

    @property
    def working_sites(self) -> list[str]:
        """Those that make or ship."""
        making = {site for site, _ in self.sources}
        return [name for name in self.sites if name in making or self.lanes_from[name]]
