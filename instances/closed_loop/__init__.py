"""The closed-loop model: planning a chain with returns for resilience, flow time and profit."""

from pathlib import Path
from typing import TYPE_CHECKING

from decomp import Instance, ModelKind

if TYPE_CHECKING:
    from decomp import DataFile, Problem
    from instances.closed_loop.data_model import ClosedLoopData

_DATA = Path(__file__).parent / "data"
_BUNDLED = _DATA / "closed-loop.toml"
_DESCRIPTION = "closed loop: 24 weeks with returns and three objectives; a tree of 9 leaves, generated"


def _build(file: "DataFile") -> "Problem":
    from instances.closed_loop.checks import read_data
    from instances.closed_loop.problem import closed_loop_problem
    from instances.closed_loop.released import released_data
    from scenarios.notes import correcting

    return closed_loop_problem(read_data(file) if correcting() else released_data(file, _BUNDLED))


def _schema() -> "type[ClosedLoopData]":
    from instances.closed_loop.data_model import ClosedLoopData

    return ClosedLoopData


KIND = ModelKind(
    _build,
    {"closed-loop": Instance(_BUNDLED, _DESCRIPTION)},
    starter=_DATA / "starter.toml",
    schema=_schema,
)
