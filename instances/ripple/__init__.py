"""The ripple-effect model: what to stock and whom to order from before a disruption spreads."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from decomp import Generator, Instance, ModelKind

if TYPE_CHECKING:
    from decomp import DataFile, Problem
    from instances.ripple.data_model import RippleData

_DATA = Path(__file__).parent / "data"
_DESCRIPTIONS = {
    "tire": "ripple effect: a tire maker and seven regions; 385 scenarios",
    "tire-published": "ripple effect: the tire case as its paper computed it; 288 scenarios",
    "ripple-chain": "ripple effect: two sources, chains and two plants; 592 scenarios, generated",
    "ripple-25k": "ripple effect: 13 regions; 24,577 scenarios, generated",
    "ripple-million": "ripple effect: 19 regions; 1,572,865 scenarios, generated",
    "ripple-60": "ripple effect: 60 regions; too many scenarios to visit, generated",
}


def _build(file: "DataFile") -> "Problem":
    from instances.ripple.data_model import read_data
    from instances.ripple.problem import ripple_problem

    return ripple_problem(read_data(file))


def _schema() -> "type[RippleData]":
    from instances.ripple.data_model import RippleData

    return RippleData


def _generate(path: Path, sizes: Mapping[str, int], seed: int) -> Path:
    from instances.ripple.generator import write_case

    return write_case(path, **sizes, seed=seed)


KIND = ModelKind(
    _build,
    {name: Instance(_DATA / f"{name}.toml", text) for name, text in _DESCRIPTIONS.items()},
    starter=_DATA / "starter.toml",
    schema=_schema,
    generator=Generator(_generate, {"regions": 8, "suppliers": 9, "plants": 1}),
)
