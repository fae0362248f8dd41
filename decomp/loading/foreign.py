"""Which paths are Python modules, PySP models or mpi-sppy's folders. It imports Pyomo only for those that are."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from decomp.loading.module_names import find_module, package_of
from decomp.loading.pysp_files import pysp_files
from decomp.model.problem import Problem
from scenarios.errors import InputError


def is_python_model(model: str) -> bool:
    """Whether it is the name of a module, or a part of a PySP model."""
    path = Path(model).expanduser()
    return bool(pysp_files(path) if os.path.exists(path) else find_module(model))


def read_foreign(
    model: str | Path,
    path: Path,
    overrides: Mapping[str, Any],
    count: int | None,
    arguments: Sequence[str],
    is_stock: bool,
) -> Problem | None:
    """None if the path that `model` names is none of these."""
    if path.is_dir() and any(path.glob("*_nonants.json")):
        from decomp.loading.scenario_files import read_folder

        if overrides or arguments:
            raise InputError(f"{arguments[0] if arguments else '--set'} does not apply to LP or MPS files.")
        return read_folder(path, count)
    file, structure = pysp_files(path) or (path, None)
    if file.suffix.lower() != ".py":
        return None
    from decomp.loading.modules import ModuleFile

    given = (overrides, count, arguments, structure and structure.absolute(), package_of(model, path))
    return ModuleFile(file.absolute(), *given).problem(is_stock)
