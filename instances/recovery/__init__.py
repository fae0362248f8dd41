"""The recovery model: whom to buy from and sell to once some suppliers and retailers are lost."""

from pathlib import Path
from typing import TYPE_CHECKING

from decomp import Instance, ModelKind

if TYPE_CHECKING:
    from decomp import DataFile, Problem
    from instances.recovery.data_model import RecoveryData

_DATA = Path(__file__).parent / "data"
_DESCRIPTION = "recovery: profit against resilience after five partners are lost; deterministic"


def _build(file: "DataFile") -> "Problem":
    from instances.recovery.data_model import read_data
    from instances.recovery.problem import recovery_problem

    return recovery_problem(read_data(file))


def _schema() -> "type[RecoveryData]":
    from instances.recovery.data_model import RecoveryData

    return RecoveryData


KIND = ModelKind(
    _build,
    {"recovery": Instance(_DATA / "recovery.toml", _DESCRIPTION)},
    starter=_DATA / "starter.toml",
    schema=_schema,
)
