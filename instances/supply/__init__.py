"""The general supply chain: how to run several tiers and products in normal times, and how to protect them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from decomp import Generator, Instance, ModelKind

if TYPE_CHECKING:
    from decomp import DataFile, Problem
    from instances.supply.data_model import SupplyData

_DATA = Path(__file__).parent / "data"
_DESCRIPTIONS = {
    "supply": "supply chain: one product, two tiers of suppliers and a port; 32 scenarios, generated",
    "supply-medium": "supply chain: two products, 21 sites and 13 regions; 10,584 scenarios, generated",
    "supply-large": "supply chain: 35 sites and 40 regions; too many scenarios to visit, generated",
}


def _build(file: "DataFile") -> "Problem":
    from instances.supply.checks import read_chain
    from instances.supply.problem import supply_problem

    return supply_problem(*read_chain(file), currency=str(file.values.get("currency", "")))


def _schema() -> "type[SupplyData]":
    from instances.supply.data_model import SupplyData

    return SupplyData


def _generate(path: Path, sizes: Mapping[str, int], seed: int) -> Path:
    from instances.supply.generator import write_case

    return write_case(path, **sizes, seed=seed)


KIND = ModelKind(
    _build,
    {name: Instance(_DATA / f"{name}.toml", text) for name, text in _DESCRIPTIONS.items()},
    starter=_DATA / "starter.toml",
    schema=_schema,
    generator=Generator(_generate, {"regions": 6, "products": 1, "parts": 2, "markets": 3, "periods": 8}),
)
