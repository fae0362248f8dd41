"""The keys of a ripple data file, and the checks between them."""

import operator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from decomp import DataFile, InputError
from decomp.loading.schema import Amount, Count, Name, Record, Share, check_known, check_length, check_unique
from decomp.loading.shapes import ForEach
from scenarios import ripple
from scenarios.faults import report, run_checks

_BACKUP_KEYS = ("order_cost", "quality", "emission", "grey_possibility")


class RegionData(Record):
    name: Name
    after: list[Name] = Field(default_factory=list)
    probability: Annotated[list[Share], Field(min_length=1)]
    duration: list[Count]
    lockdown: list[list[Count]]


class Supplier(Record):
    name: Name
    region: Name
    role: Literal["strategic", "backup"]
    price: Amount
    capacity: Amount
    lead_time: Count
    order_cost: Amount = 0
    quality: Share = 1
    emission: Amount = 0
    grey_possibility: Share = 0


class Plant(Record):
    name: Name
    region: Name
    capacity: Amount
    stock_cost: Amount
    stock_use_cost: Amount
    min_quality: Share = 0
    max_emission: Amount | None = None
    demand: list[Amount]
    stock_limit: Amount | None = None
    opening_supply: list[Amount] | None = None
    lead_time_from: Annotated[dict[str, Count], ForEach("supplier")] = Field(default_factory=dict)

    def lead_time(self, supplier: Supplier) -> int:
        return self.lead_time_from.get(supplier.name, supplier.lead_time)

    def accepts(self, backup: Supplier) -> bool:
        clean = self.max_emission is None or backup.emission <= self.max_emission
        return clean and backup.quality >= self.min_quality


class RippleData(Record):
    periods: Annotated[Count, Field(ge=1, le=1000)]
    strategy: Literal["both", "stock", "backup", "none"] = "both"
    demand_profile: Name
    unmet_cost: Amount
    delay_cost_share: Amount
    holding_cost: Amount
    quality_penalty: Amount = 0
    late_cost: Amount | None = None
    cap_purchases: bool = True
    must_cover_shortfall: bool = False
    partial_probability: bool = False
    material_yield: Annotated[Amount, Field(alias="yield")] = 1
    ratings: str | None = None
    profile: dict[str, list[list[Amount]]]
    region: Annotated[list[RegionData], Field(min_length=1)]
    supplier: list[Supplier]
    plant: Annotated[list[Plant], Field(min_length=1)]

    @property
    def strategic(self) -> list[Supplier]:
        return [supplier for supplier in self.supplier if supplier.role == "strategic"]

    @property
    def listed_backups(self) -> list[Supplier]:
        return [supplier for supplier in self.supplier if supplier.role == "backup"]

    @property
    def backups(self) -> list[Supplier]:
        """The backup suppliers that the strategy lets plants call on."""
        return self.listed_backups if self.strategy in ("both", "backup") else []

    def region_of(self, site: Supplier | Plant) -> RegionData:
        return next(region for region in self.region if region.name == site.region)

    def shortest_lead_time(self, supplier: Supplier) -> int:
        return min(plant.lead_time(supplier) for plant in self.plant)

    def highest_demand(self, plant: Plant) -> float:
        """Over the horizon, at any level of the plant's region."""
        rows = self.profile[self.demand_profile][: len(self.region_of(plant).probability)]
        return max(sum(map(operator.mul, row, plant.demand)) for row in rows)


def read_data(file: DataFile) -> RippleData:
    data = file.parse(RippleData)
    if data.ratings is not None:
        data = _with_ratings(data, file.sibling(data.ratings))
    run_checks((_check_rules, _check_regions, _check_suppliers, _check_plants, _check_profiles), data)
    return data


def _with_ratings(data: RippleData, path: Path) -> RippleData:
    """The data with the table's grey possibility for each backup supplier that states none itself."""
    from decomp.studies.ranking import rank
    from scenarios.tables import fold

    ranked = rank(path).possibility
    by_folded = {fold(name): value for name, value in ranked.items()}

    def rated(supplier: Supplier) -> Supplier:
        if supplier.role != "backup" or "grey_possibility" in supplier.model_fields_set:
            return supplier
        if fold(supplier.name) not in by_folded:
            raise InputError(
                f'supplier "{supplier.name}": {path} does not rate it, and it has no grey_possibility.'
                f" The table rates: {', '.join(ranked)}."
            )
        return supplier.model_copy(update={"grey_possibility": by_folded[fold(supplier.name)]})

    for supplier in data.listed_backups:
        if "grey_possibility" in supplier.model_fields_set and fold(supplier.name) in by_folded:
            raise InputError(
                f'supplier "{supplier.name}": it has a grey_possibility and is rated in {path}. Keep one of the two.'
            )
    return data.model_copy(update={"supplier": list(map(rated, data.supplier))})


def _check_rules(data: RippleData) -> None:
    if data.late_cost == 0:
        report(
            "late_cost: must be more than 0, or nothing decides which units are on time."
            " A small cost, such as a thousandth of unmet_cost, measures lateness and hardly changes the plan."
        )
    if not data.cap_purchases and data.material_yield == 0:
        report("yield: must be more than 0 for orders to follow the need for material.")


def _check_regions(data: RippleData) -> None:
    for region in data.region:
        place = f'region "{region.name}"'
        check_length(f"{place}: duration", region.duration, len(region.probability), "probability")
        check_length(f"{place}: lockdown", region.lockdown, len(region.probability), "probability")
        if max(region.duration) > data.periods:
            report(f"{place}: duration: {max(region.duration)} is more than the {data.periods} periods.")
        for period in (period for level in region.lockdown for period in level):
            if not 1 <= period <= data.periods:
                report(f"{place}: lockdown: period {period} is not from 1 to {data.periods}.")
    ripple.check_regions(
        [ripple.Region(own.name, own.probability, own.after) for own in data.region], data.partial_probability
    )


def _check_suppliers(data: RippleData) -> None:
    check_unique("supplier", (supplier.name for supplier in data.supplier))
    if not data.strategic:
        report('supplier: at least one needs role = "strategic".')
    for supplier in data.supplier:
        check_known(f'supplier "{supplier.name}"', "region", supplier.region, (r.name for r in data.region))
    for supplier in data.listed_backups:
        for key in _BACKUP_KEYS:
            if key not in supplier.model_fields_set:
                report(f'supplier "{supplier.name}": the key "{key}" is missing; a backup needs it.')


def _check_plants(data: RippleData) -> None:
    check_unique("plant", (plant.name for plant in data.plant))
    for plant in data.plant:
        check_known(f'plant "{plant.name}"', "region", plant.region, (region.name for region in data.region))
        check_length(f'plant "{plant.name}": demand', plant.demand, data.periods, "period")
        if len(plant.opening_supply or ()) > data.periods:
            check_length(
                f'plant "{plant.name}": opening_supply', plant.opening_supply or (), data.periods, "period"
            )
        for name in plant.lead_time_from:
            check_known(
                f'plant "{plant.name}": lead_time_from', "supplier", name, (s.name for s in data.supplier)
            )


def _check_profiles(data: RippleData) -> None:
    check_known("demand_profile", "profile", data.demand_profile, data.profile)
    for name, rows in data.profile.items():
        for number, row in enumerate(rows, start=1):
            check_length(f"profile: {name}, row {number}", row, data.periods, "period")
    rows = data.profile[data.demand_profile]
    for region in map(data.region_of, data.plant):
        if len(rows) < len(region.probability):
            place, levels = f"profile: {data.demand_profile}", len(region.probability)
            check_length(place, rows, levels, f'level of region "{region.name}"')
