"""Generated data files in the eighteen sizes of Wang, Chen and Wang, drawn from the bundled files' ranges."""

from pathlib import Path
from typing import Any

import numpy as np

from decomp.loading.generated import write_generated
from instances.network.data_model import NetworkData
from instances.network.uncertainty import Demand
from scenarios import InputError, Sample
from scenarios.tables import PROBABILITY, write_table

Entry = dict[str, Any]

# Suppliers, centres, customers, disruptions and demand samples.
SIZES = tuple(
    (*shape, samples)
    for shape in (
        (8, 5, 10, 6),
        (8, 10, 25, 8),
        (12, 5, 10, 8),
        (12, 10, 25, 9),
        (16, 5, 10, 9),
        (16, 10, 25, 10),
    )
    for samples in (10, 30, 50)
)
# The paper's own figures: capacity, build cost and preference.
_TEMPORARY = (
    (5900, 15000, [0.25, 0.3, 0.35]),
    (6250, 16000, [0.2, 0.32, 0.56]),
    (6000, 14000, [0.06, 0.1, 0.2]),
    (6400, 12500, [0.04, 0.2, 0.3]),
    (6150, 15500, [0.25, 0.45, 0.65]),
    (6000, 17000, [0.16, 0.24, 0.28]),
)
_PARTS_FOR = ((1, 3), (2, 3), (1,), (1, 2), (1, 3), (2, 3), (3,), (1,))
_PRODUCTS = 3


def write_size(number: int, folder: str | Path, seed: int = 0) -> Path:
    """Write size 1 to 18 and its two tables into `folder`. Returns the data file."""
    if not 1 <= number <= len(SIZES):
        raise InputError(f"the sizes are numbered from 1 to {len(SIZES)}, not {number}.")
    # The three sizes of one shape differ in their demand samples alone.
    return write_case(Path(folder) / f"network-{number:02}.toml", *SIZES[number - 1], seed=seed)


def write_case(
    path: Path, suppliers: int, centres: int, customers: int, disruptions: int, samples: int, seed: int = 0
) -> Path:
    """Write a generated case of any shape to `path`, and its two tables beside it."""
    draw = _Draw(np.random.default_rng([seed, suppliers, centres, customers]))
    values = draw.network(suppliers, centres, customers)
    data = NetworkData.model_validate(values)
    tables = {key: f"{path.stem}-{key.partition('_')[0]}.csv" for key in ("disruptions", "demand_samples")}
    demand = Sample(Demand(data), samples, seed, "lhs").block(0, samples).values.round().astype(int)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(path.parent / tables["disruptions"], draw.disruptions(data, disruptions))
    write_table(path.parent / tables["demand_samples"], dict(zip(data.demand_names, demand.T, strict=True)))
    return write_generated(path, {"model": "network", **tables, **values}, seed)


class _Draw:
    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator

    def cents(self, low: float, high: float, count: int | None = None) -> Any:
        return np.round(self._generator.uniform(low, high, count), 2).tolist()

    def whole(self, low: float, high: float, count: int | None = None) -> Any:
        return np.round(self._generator.uniform(low, high, count)).astype(int).tolist()

    def network(self, suppliers: int, centres: int, customers: int) -> Entry:
        customer = [self.customer(number) for number in range(1, customers + 1)]
        demand = np.sum([entry["mean"] for entry in customer], axis=0).tolist()
        supplier = [self.supplier(number, demand, customers / 10) for number in range(1, suppliers + 1)]
        price = 25 + 1.85 * suppliers  # a product of more parts sells for more
        return {
            "stock_limit": round(0.16 * sum(entry["order"] for entry in supplier)),
            "stock_floor_share": 0.5,
            "stock_order_share": 0.3,
            "min_preference": 0.6,
            "product": [
                {
                    "name": f"P{p}",
                    "price": self.whole(price - 5, price + 5),
                    "production_cost": self.whole(3, 5),
                }
                for p in range(1, _PRODUCTS + 1)
            ],
            "supplier": supplier,
            "centre": [self.centre(c, sum(demand) / centres, customers) for c in range(1, centres + 1)],
            "temporary_centre": [self.temporary(t, customers) for t in range(1, len(_TEMPORARY) + 1)],
            "customer": customer,
        }

    def customer(self, number: int) -> Entry:
        return {
            "name": f"C{number}",
            "mean": self.whole(800, 1200, _PRODUCTS),
            "std": self.whole(60, 150, _PRODUCTS),
            "lost_sale_cost": self.whole(5, 10, _PRODUCTS),
        }

    def supplier(self, number: int, demand: list[int], scale: float) -> Entry:
        products = _PARTS_FOR[(number - 1) % len(_PARTS_FOR)]
        order = sum(demand[p - 1] for p in products)
        return {
            "name": f"S{number}",
            "products": [f"P{p}" for p in products],
            "order": order,
            "price": self.cents(2, 3),
            "stock_cost": self.cents(0.65, 1.4),
            "min_stock": int(0.02 * order),
            "failure_probability": self.cents(0.1, 0.35),
            "alternatives": [
                {
                    "name": f"AS{5 * (number - 1) + j}",
                    "capacity": self.whole(0.98 * order, 1.08 * order),
                    "change_cost": self.whole(10_000 * scale, 14_000 * scale),
                    "price": self.cents(3, 5),
                    "rework_cost": self.cents(0.5, 1.5),
                }
                for j in range(1, 6)
            ],
        }

    def centre(self, number: int, share: float, customers: int) -> Entry:
        return {
            "name": f"D{number}",
            "capacity": self.whole(share, 1.1 * share),
            "capacity_loss": self.cents(0.5, 1),
            "failure_probability": self.cents(0.1, 0.35),
            "inbound_cost": self.cents(1, 2),
            "delivery_cost": self.cents(1, 3, customers),
        }

    def temporary(self, number: int, customers: int) -> Entry:
        capacity, build_cost, preference = _TEMPORARY[number - 1]
        return {
            "name": f"TD{number}",
            "capacity": capacity,
            "build_cost": build_cost,
            "operating_cost": self.whole(3000, 5000),
            "preference": preference,
            "inbound_cost": self.cents(1, 2),
            "delivery_cost": self.cents(1, 3, customers),
        }

    def disruptions(self, data: NetworkData, count: int) -> Entry:
        """No failure, every failure, and others drawn at random, as in the bundled tables."""
        names = [facility.name for facility in data.facilities]
        if not 3 <= count <= 2 ** len(names):
            raise InputError(
                f"a generated case needs from 3 to {2 ** len(names):,} disruptions, not {count}."
            )
        rows = dict.fromkeys([(0,) * len(names), (1,) * len(names)])
        while len(rows) < count:
            rows[tuple((self._generator.random(len(names)) < 0.35).astype(int).tolist())] = None
        shares = self._generator.uniform(0.4, 1, count - 2)
        drawn = np.round(0.65 * shares / shares.sum(), 6).tolist()
        probability = [round(0.95 - sum(drawn), 6), 0.05, *drawn]
        return {PROBABILITY: probability, **dict(zip(names, zip(*rows, strict=True), strict=True))}
