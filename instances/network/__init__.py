"""The network design model: what to stock and which temporary centres to build before facilities fail."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from decomp import Generator, Instance, ModelKind

if TYPE_CHECKING:
    from decomp import DataFile, Problem
    from instances.network.data_model import NetworkData

_DATA = Path(__file__).parent / "data"
_INSTANCES = {
    "network": ("small", "8 suppliers, 5 centres, 6 disruptions; 60 scenarios"),
    "network-large": ("large", "16 suppliers, 10 centres, 10 disruptions; 500 scenarios"),
    "network-full": ("full", "8 suppliers, 5 centres, all 8,192 disruptions; 409,600 scenarios"),
}


def _build(file: "DataFile") -> "Problem":
    from instances.network.problem import network_problem

    return network_problem(file)


def _schema() -> "type[NetworkData]":
    from instances.network.data_model import NetworkData

    return NetworkData


def _generate(path: Path, sizes: Mapping[str, int], seed: int) -> Path:
    from instances.network.generator import write_case

    return write_case(path, **sizes, samples=10, seed=seed)


KIND = ModelKind(
    _build,
    {
        name: Instance(_DATA / f"network-{size}.toml", f"network design: {text}, generated")
        for name, (size, text) in _INSTANCES.items()
    },
    starter=_DATA / "starter.toml",
    schema=_schema,
    generator=Generator(_generate, {"suppliers": 8, "centres": 5, "customers": 10, "disruptions": 6}),
)
