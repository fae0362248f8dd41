"""The keys of a closed-loop data file."""

from typing import Annotated, Literal

from pydantic import Field

from decomp.loading.schema import Amount, Count, Name, Number, Record, Share
from decomp.loading.shapes import ForEach

Weeks = Annotated[Count, Field(ge=1, le=520)]
Change = Annotated[Number, Field(ge=-1)]
ByMaterial = Annotated[dict[str, Amount], ForEach("material")]
ByProduct = Annotated[dict[str, Amount], ForEach("product")]
KINDS = ("supply", "production", "transport")


class Branch(Record):
    name: Name
    probability: Share
    demand: Change = 0
    returns: Change = 0


class Material(Record):
    name: Name
    holding_cost: Amount


class Product(Record):
    name: Name
    price: Amount
    production_cost: Amount
    production_time: Amount
    materials: ByMaterial
    holding_cost: Amount
    faulty_rate: Share = 0
    repack_cost: Amount = 0
    worn_out_rate: Share = 0
    life: Count = 0
    dismantling_cost: Amount = 0
    scrap_share: Share = 0


class Substitute(Record):
    name: Name
    replaces: Name
    margin_loss: Share
    production_time: Amount | None = None
    materials: Annotated[dict[str, Amount] | None, ForEach("material")] = None


class Supplier(Record):
    name: Name
    capacity: Amount
    price: ByMaterial


class Factory(Record):
    name: Name
    capacity: Amount
    extra_cost: Amount
    makes: list[Name]
    material_storage: Amount
    product_storage: Amount
    stock: Annotated[dict[str, Amount], ForEach("material", "product")] = Field(default_factory=dict)


class Outsourcer(Record):
    name: Name
    shore: Literal["offshore", "nearshore"]
    cost_factor: Amount
    contract_cost: Amount
    capacity: Amount
    makes: list[Name]


class Retailer(Record):
    name: Name
    storage: Amount
    stock: ByProduct = Field(default_factory=dict)


class Market(Record):
    name: Name
    demand: ByProduct
    retailer: Name
    factory: Name
    return_time: Amount
    return_cost: Amount


class Lane(Record):
    origin: Annotated[Name, Field(alias="from")]
    to: Name
    time: Amount
    cost: Amount
    duty: Amount = 0


class Timing(Record):
    weeks: Weeks
    noticed_after: Count = 0


class Variant(Record):
    stops: Annotated[list[Name], Field(min_length=1)]
    probability: Share


class Disruptions(Record):
    week: Weeks
    timing: Annotated[list[Timing], Field(min_length=1)]
    may_miss_service: bool = False
    supply: list[Variant] = Field(default_factory=list)
    production: list[Variant] = Field(default_factory=list)
    transport: list[Variant] = Field(default_factory=list)


class ClosedLoopData(Record):
    weeks: Weeks
    stage_weeks: Weeks
    min_service: Share
    extra_capacity_share: Amount
    disposal_cost: Amount
    season: list[Amount] | None = None
    best_profit: Annotated[Amount, Field(gt=0)] | None = None
    refund_faulty: bool = True
    plan: Literal["all", "A", "B", "C"] = "all"
    plan_b_min_profit: Number | None = None
    branch: list[Branch] = Field(default_factory=list)
    material: list[Material]
    product: Annotated[list[Product], Field(min_length=1)]
    substitute: list[Substitute] = Field(default_factory=list)
    supplier: list[Supplier]
    factory: Annotated[list[Factory], Field(min_length=1)]
    outsourcer: list[Outsourcer] = Field(default_factory=list)
    retailer: Annotated[list[Retailer], Field(min_length=1)]
    market: Annotated[list[Market], Field(min_length=1)]
    lane: Annotated[list[Lane], Field(min_length=1)]
    disruption: Disruptions | None = None

    @property
    def stages(self) -> int:
        return self.stage_of(self.weeks) + 1

    def stage_of(self, week: int) -> int:
        """Weeks count from 1 and stages from 0. Without branches there is one stage."""
        return (week - 1) // self.stage_weeks if self.branch else 0
