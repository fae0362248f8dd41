"""Stochastic programs with very large scenario sets, solved to a proven gap.

The names below are the public API. Each is imported on first use, so importing this package is quick,
prints nothing and starts no MPI job.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomp.arrays.program import Ratio
    from decomp.highs import SolverError
    from decomp.loading.data_file import DataFile
    from decomp.loading.load import load
    from decomp.loading.registry import Instance, ModelKind
    from decomp.problem import Hints, Problem
    from decomp.result import Result
    from decomp.solving import solve
    from scenarios.errors import InputError

_HOMES = {
    "DataFile": "decomp.loading.data_file",
    "Hints": "decomp.problem",
    "InputError": "scenarios.errors",
    "Instance": "decomp.loading.registry",
    "ModelKind": "decomp.loading.registry",
    "Problem": "decomp.problem",
    "Ratio": "decomp.arrays.program",
    "Result": "decomp.result",
    "SolverError": "decomp.highs",
    "load": "decomp.loading.load",
    "solve": "decomp.solving",
}

__all__ = [
    "DataFile",
    "Hints",
    "InputError",
    "Instance",
    "ModelKind",
    "Problem",
    "Ratio",
    "Result",
    "SolverError",
    "load",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'decomp' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
