"""The keys of a supply data file. A key's description is the note on its column in a workbook."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from decomp.loading.schema import Amount, Count, Name, Number, Record, Share

Measure = Literal["stock", "fortify", "reserve", "sourcing", "sites"]
MEASURES: tuple[Measure, ...] = get_args(Measure)


def _note(text: str, **more: Any) -> Any:
    return Field(description=text, **more)


def _as_rows(value: Any) -> Any:
    """One row may go without its brackets. A table with a column for each level gives it as rows of one."""
    if not isinstance(value, list) or not value:
        return value
    if not any(isinstance(entry, list) for entry in value):
        return [value]
    if all(isinstance(entry, list) and len(entry) == 1 for entry in value):
        return [[entry[0] for entry in value]]
    return value


class Item(Record):
    name: Annotated[Name, _note("A material, part or product.")]
    restock_cost: Annotated[
        Amount,
        _note(
            "Paid for each unit by which the chain ends emptier than it began."
            " Set it above what the item costs to make and deliver, such as twice that."
        ),
    ]
    holding_cost: Annotated[Amount, _note("For each unit and period in stock.")] = 0


class Recipe(Record):
    product: Annotated[Name, _note("The item that is made. It takes one row for each of its parts.")]
    part: Annotated[Name, _note("An item that goes into it. It may have a recipe of its own.")]
    quantity: Annotated[Amount, _note("Units of the part in one unit of the product.", gt=0)]


class Site(Record):
    name: Annotated[Name, _note("A supplier, plant, depot or market.")]
    region: Annotated[Name | None, _note("Whose disruptions hit it. Without one it is never hit.")] = None
    throughput: Annotated[
        Amount | None,
        _note(
            "The most that it ships in a period, all items together. Only with it does a disruption stop shipments."
        ),
    ] = None
    open_cost: Annotated[
        Amount | None,
        _note("Makes the site optional: it ships only if this is paid, once. Needs throughput."),
    ] = None
    fortify_cost: Annotated[Amount | None, _note("Paid once to fortify it. Needs fortify_share.")] = None
    fortify_share: Annotated[
        Share | None, _note("The share of lost capacity that fortifying keeps, from 0 to 1.")
    ] = None
    latitude: Annotated[Number | None, _note("Degrees north, for the map.", ge=-90, le=90)] = None
    longitude: Annotated[Number | None, _note("Degrees east, for the map.", ge=-180, le=180)] = None


class Source(Record):
    site: Annotated[Name, _note("Where the item is bought or made.")]
    item: Annotated[Name, _note("What is bought or made there.")]
    unit_cost: Annotated[Amount, _note("For each unit, without the parts of its recipe.")]
    capacity: Annotated[Amount, _note("The most units in a period.")]
    contract_cost: Annotated[
        Amount | None, _note("Makes the source optional: it can be used only if this is paid, once.")
    ] = None
    flex: Annotated[
        Amount | None,
        _note("How far output can rise above the normal volume: 0.2 for 20%. Without it, up to capacity."),
    ] = None
    reserve_cost: Annotated[
        Amount | None, _note("Paid once for each unit a period that is reserved on top of that. Needs flex.")
    ] = None
    activation_cost: Annotated[
        Amount | None, _note("Paid once in a scenario in which output rises above the normal volume.")
    ] = None
    commitment: Annotated[
        Share, _note("The share of unit_cost owed for normal volume that is not taken.")
    ] = 0.5
    uses_recipe: Annotated[
        bool, _note("Whether the item's parts must be brought to this site. false if it is bought complete.")
    ] = True

    @property
    def key(self) -> tuple[str, str]:
        return self.site, self.item


class Lane(Record):
    origin: Annotated[Name, _note("The site that ships.", alias="from")]
    to: Annotated[Name, _note("The site that receives.")]
    item: Annotated[Name, _note("What the lane carries.")]
    lead_time: Annotated[Count, _note("Whole periods under way, from 0 up to the number of periods.")]
    unit_cost: Annotated[Amount, _note("For each unit. The normal flow is booked, and paid even if unused.")]
    mode: Annotated[Name, _note("Tells lanes with the same ends and item apart, such as sea and air.")] = (
        "main"
    )
    capacity: Annotated[Amount | None, _note("The most units in a period. Without it, no limit.")] = None
    via: Annotated[
        Name | None, _note("A region, such as a port, whose disruption cuts the lane. Needs capacity.")
    ] = None

    @property
    def key(self) -> tuple[str, str, str, str]:
        return self.origin, self.to, self.item, self.mode


class Stock(Record):
    site: Annotated[Name, _note("Where the stock is kept.")]
    item: Annotated[Name, _note("What is kept there.")]
    opening: Annotated[Amount, _note("Units on hand and already paid for.")] = 0
    buffer_cost: Annotated[
        Amount | None,
        _note("Lets the plan add stock here: paid once for each unit, such as the cost of its capital."),
    ] = None
    buffer_limit: Annotated[Amount | None, _note("The most units that it may add. Needs buffer_cost.")] = None

    @property
    def key(self) -> tuple[str, str]:
        return self.site, self.item


class Demand(Record):
    site: Annotated[Name, _note("The market.")]
    item: Annotated[Name, _note("What is sold there.")]
    quantity: Annotated[Amount, _note("Units in a normal period.")]
    shortage_cost: Annotated[Amount, _note("For each lost sale: its price, and any goodwill or penalty.")]
    profile: Annotated[
        list[Amount] | None, _note("A multiplier of quantity for each period, such as 1; 1; 1.2; 1.")
    ] = None

    @property
    def key(self) -> tuple[str, str]:
        return self.site, self.item


class RegionData(Record):
    name: Annotated[Name, _note("Anything that fails as one: a country, a port, a single factory.")]
    probability: Annotated[
        list[list[Number]],
        BeforeValidator(_as_rows),
        _note(
            "One for each level, calm first: 0.9; 0.07; 0.03. With after, they apply once one of those regions is"
            " disrupted, and further rows serve its worse levels: 0.8; 0.2 | 0.4; 0.6.",
            min_length=1,
        ),
    ]
    duration: Annotated[list[Count], _note("Periods that each level lasts, calm first: 0; 2; 4.")]
    loss: Annotated[list[Share], _note("The share of capacity lost at each level, calm first: 0; 0.5; 1.")]
    after: Annotated[list[Name], _note("The regions from which a disruption spreads to this one: A; B.")] = (
        Field(default_factory=list)
    )
    alone: Annotated[
        list[Share] | None, _note("Each level's probability if none of those is disrupted. Without it, calm.")
    ] = None
    delay: Annotated[Count, _note("Periods from the earliest of their disruptions to its own.")] = 0
    demand: Annotated[
        list[Amount] | None, _note("Multiplies demand at its sites, at each level, calm first: 1; 1.2; 0.8.")
    ] = None


class SupplyData(Record):
    periods: Annotated[Count, _note("How many periods, such as weeks, the plan looks ahead.", ge=1, le=1000)]
    measures: Annotated[
        list[Measure],
        _note("The kinds of protection allowed: stock; fortify; reserve; sourcing; sites. Without it, all."),
    ] = Field(default_factory=lambda: list(MEASURES))
    item: Annotated[list[Item], Field(min_length=1)]
    recipe: list[Recipe] = Field(default_factory=list)
    site: Annotated[list[Site], Field(min_length=1)]
    source: Annotated[list[Source], Field(min_length=1)]
    lane: list[Lane]
    stock: list[Stock] = Field(default_factory=list)
    demand: Annotated[list[Demand], Field(min_length=1)]
    region: Annotated[list[RegionData], Field(min_length=1)]
