"""The keys of a recovery data file, the checks between them, and the plan for normal times."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from decomp import DataFile, InputError
from decomp.loading.schema import Amount, Count, Name, Record, Share, check_known, check_unique
from scenarios.faults import report, run_checks


class Partner(Record):
    name: Name
    transport_cost: Amount
    distance: Amount


AnyPartner = TypeVar("AnyPartner", bound=Partner)


class Supplier(Partner):
    price: Amount
    emergency_cost: Amount
    min_order: Count
    max_order: Count
    emergency_limit: Amount


class BackupSupplier(Partner):
    price: Amount
    quantity: Amount
    activation_cost: Amount


class Retailer(Partner):
    order: Count
    max_order: Amount


class NewRetailer(Partner):
    demand: Amount
    development_cost: Amount


class RecoveryData(Record):
    strategy: Literal["combined", "supply", "distribution", "none"] = "combined"
    disrupted: list[Name] = Field(default_factory=list)
    allow_shortage: bool = False
    price: Amount
    order_cost: Amount
    production_cost: Amount
    stranded_cost: Amount
    stockout_cost: Amount
    discount_rate: Amount
    capacity: Amount
    capacity_loss: Share
    supplier: Annotated[list[Supplier], Field(min_length=1)]
    backup_supplier: list[BackupSupplier] = Field(default_factory=list)
    retailer: Annotated[list[Retailer], Field(min_length=1)]
    new_retailer: list[NewRetailer] = Field(default_factory=list)

    @property
    def partners(self) -> list[Partner]:
        return [*self.supplier, *self.backup_supplier, *self.retailer, *self.new_retailer]

    @property
    def total_order(self) -> int:
        return sum(retailer.order for retailer in self.retailer)

    @property
    def working_capacity(self) -> float:
        return self.capacity * (1 - self.capacity_loss)

    @property
    def recovers_supply(self) -> bool:
        return self.strategy in ("combined", "supply")

    @property
    def must_cover_orders(self) -> bool:
        return self.strategy != "none" and not self.allow_shortage

    def working(self, partners: Sequence[AnyPartner]) -> dict[str, AnyPartner]:
        return {partner.name: partner for partner in partners if partner.name not in self.disrupted}

    def standing_orders(self) -> dict[str, int]:
        """The normal orders of the suppliers that work."""
        normal = self.normal_plan()
        return {name: normal[name] for name in self.working(self.supplier)}

    def normal_plan(self) -> dict[str, int]:
        """What each supplier delivers in normal times: its least, and the rest from the cheapest first."""
        plan = {supplier.name: supplier.min_order for supplier in self.supplier}
        for supplier in sorted(self.supplier, key=lambda supplier: supplier.price):
            wanted = max(self.total_order - sum(plan.values()), 0)
            plan[supplier.name] += min(wanted, supplier.max_order - supplier.min_order)
        return plan


def read_data(file: DataFile) -> RecoveryData:
    data = file.parse(RecoveryData)
    run_checks((_check_names, _check_ranges), data)
    run_checks([_check_normal_plan], data)
    return data


def _check_names(data: RecoveryData) -> None:
    names = [partner.name for partner in data.partners]
    check_unique("supplier or retailer", names)
    for name in data.disrupted:
        check_known("disrupted", "supplier or retailer", name, names)


def _check_ranges(data: RecoveryData) -> None:
    for s in data.supplier:
        _check_order(f'supplier "{s.name}"', "min_order", s.min_order, "max_order", s.max_order)
    for r in data.retailer:
        _check_order(f'retailer "{r.name}"', "order", r.order, "max_order", r.max_order)


def _check_order(place: str, low_key: str, low: float, high_key: str, high: float) -> None:
    if low > high:
        report(f"{place}: {low_key} ({low:g}) is more than {high_key} ({high:g}).")


def _check_normal_plan(data: RecoveryData) -> None:
    plan = data.normal_plan()
    if (bought := sum(plan.values())) != data.total_order:
        key = "min_order" if bought > data.total_order else "max_order"
        raise InputError(
            f"supplier: {key} sums to {bought:,}, so no normal plan buys the retailers' {data.total_order:,}."
        )
    for s in data.supplier:
        _check_order(
            f'supplier "{s.name}"', "its normal order", plan[s.name], "emergency_limit", s.emergency_limit
        )
