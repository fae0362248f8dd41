"""The keys of a network data file, and the checks between them."""

import math
from typing import Annotated, Literal

from pydantic import Field

from decomp import DataFile
from decomp.loading.schema import Amount, Name, Record, Share, check_known, check_length, check_unique
from decomp.loading.shapes import ForEach
from scenarios.faults import report, run_checks

NOISE = 1e-9  # 0.3 × 19,500 must round down to 5,850

ByProduct = Annotated[list[Amount], ForEach("product")]


class ProductData(Record):
    name: Name
    price: Amount
    production_cost: Amount


class Alternative(Record):
    name: Name
    capacity: Amount
    change_cost: Amount
    price: Amount
    rework_cost: Amount

    @property
    def unit_cost(self) -> float:
        return self.price + self.rework_cost

    def is_as_good_as(self, other: "Alternative") -> bool:
        cheap = self.change_cost <= other.change_cost and self.unit_cost <= other.unit_cost
        return cheap and self.capacity >= other.capacity


class Supplier(Record):
    name: Name
    products: list[Name]
    order: Amount
    price: Amount
    stock_cost: Amount
    min_stock: Amount
    failure_probability: Share | None = None
    alternatives: list[Alternative]


class Depot(Record):
    name: Name
    capacity: Amount
    inbound_cost: Amount
    delivery_cost: Annotated[list[Amount], ForEach("customer")]


class Centre(Depot):
    capacity_loss: Share
    failure_probability: Share | None = None


class TemporaryCentre(Depot):
    build_cost: Amount
    operating_cost: Amount
    preference: list[Amount]

    @property
    def worth(self) -> float:
        """The triangular fuzzy preference as one number."""
        low, likely, high = self.preference
        return (low + 4 * likely + high) / 6


class Customer(Record):
    name: Name
    mean: ByProduct
    std: ByProduct
    lost_sale_cost: ByProduct


class NetworkData(Record):
    strategy: Literal["resilient", "no_measures", "no_disruption"] = "resilient"
    stock_limit: Amount
    stock_floor_share: Share
    stock_order_share: Amount
    min_preference: Amount
    integer_flows: bool = False
    disruptions: Annotated[str, Field(max_length=4096)] = ""
    demand_samples: Annotated[str, Field(max_length=4096)] = ""
    product: Annotated[list[ProductData], Field(min_length=1)]
    supplier: Annotated[list[Supplier], Field(min_length=1)]
    centre: Annotated[list[Centre], Field(min_length=1)]
    temporary_centre: list[TemporaryCentre] = Field(default_factory=list)
    customer: Annotated[list[Customer], Field(min_length=1)]

    @property
    def resilient(self) -> bool:
        return self.strategy == "resilient"

    @property
    def facilities(self) -> list[Supplier | Centre]:
        """What can fail, in the order of a disruption's values."""
        return [*self.supplier, *self.centre]

    @property
    def demand_names(self) -> list[str]:
        return [f"{customer.name}:{product.name}" for customer in self.customer for product in self.product]

    def stock_range(self, supplier: Supplier) -> tuple[int, int]:
        if not self.resilient:
            return 0, 0
        return math.ceil(supplier.min_stock - NOISE), math.floor(
            self.stock_order_share * supplier.order + NOISE
        )

    @property
    def total_stock_range(self) -> tuple[int, int]:
        if not self.resilient:
            return 0, 0
        floor = self.stock_floor_share * self.stock_limit
        return math.ceil(floor - NOISE), math.floor(self.stock_limit + NOISE)

    def alternatives(self, supplier: Supplier) -> list[Alternative]:
        """Those worth choosing: one that another beats or equals in every respect is left out."""
        kept: list[Alternative] = []
        for new in supplier.alternatives if self.resilient else ():
            if not any(old.is_as_good_as(new) for old in kept):
                kept = [old for old in kept if not new.is_as_good_as(old)] + [new]
        return kept

    def usable(self, amount: float) -> float:
        """How much of a capacity flows can use."""
        return math.floor(amount + NOISE) if self.integer_flows else amount


def read_data(file: DataFile) -> NetworkData:
    data = file.parse(NetworkData)
    run_checks((_check_names, _check_suppliers, _check_centres, _check_customers), data)
    return data


def _check_names(data: NetworkData) -> None:
    check_unique("product", (product.name for product in data.product))
    check_unique("customer", (customer.name for customer in data.customer))
    check_unique("supplier", (supplier.name for supplier in data.supplier))
    check_unique("centre", (facility.name for facility in data.facilities))
    check_unique("temporary_centre", (depot.name for depot in (*data.centre, *data.temporary_centre)))


def _check_suppliers(data: NetworkData) -> None:
    for supplier in data.supplier:
        place = f'supplier "{supplier.name}"'
        check_unique(f"{place}: alternative", (alternative.name for alternative in supplier.alternatives))
        check_unique(f"{place}: product", supplier.products)
        for name in supplier.products:
            check_known(f"{place}: products", "product", name, (product.name for product in data.product))
        least, most = data.stock_range(supplier)
        if least > most:
            report(
                f"{place}: min_stock: {least:,} is more than stock_order_share × order, which is {most:,}."
            )


def _check_centres(data: NetworkData) -> None:
    for kind, depots in (("centre", data.centre), ("temporary_centre", data.temporary_centre)):
        for depot in depots:
            place = f'{kind} "{depot.name}": delivery_cost'
            check_length(place, depot.delivery_cost, len(data.customer), "customer")
    for centre in data.temporary_centre:
        if len(centre.preference) != 3 or centre.preference != sorted(centre.preference):
            report(
                f'temporary_centre "{centre.name}": preference: must be three numbers in rising order,'
                f" the lowest, likeliest and highest, not {centre.preference}."
            )
    if data.resilient and data.min_preference and not data.temporary_centre:
        report("min_preference: must be 0 when there is no temporary_centre to build.")


def _check_customers(data: NetworkData) -> None:
    for customer in data.customer:
        for key in ("mean", "std", "lost_sale_cost"):
            place = f'customer "{customer.name}": {key}'
            check_length(place, getattr(customer, key), len(data.product), "product")
