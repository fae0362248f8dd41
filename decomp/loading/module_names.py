"""MODEL as the name of a module, as mpi-sppy's `--module-name` takes it: `farmer` or `models.power.grid`."""

import importlib.util
import sys
from importlib.machinery import PathFinder
from pathlib import Path

from scenarios.files import read_bytes


def find_module(name: str) -> Path | None:
    """Its file, under the current folder or among the installed packages. No package is imported."""
    parts = name.split(".")
    if not all(part.isidentifier() for part in parts):
        return None
    if (local := Path(*parts).with_suffix(".py")).is_file():
        if len(parts) > 1 and str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))  # for its imports from its own package
        found = local
    else:
        try:
            spec = importlib.util.find_spec(parts[0])
        except ValueError:  # a module that was made at run time
            return None
        for part in parts[1:]:
            spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
        if not spec or not spec.origin or not spec.origin.endswith(".py"):
            return None
        found = Path(spec.origin)
    # A bare word is more likely a misspelt instance than one of Python's own modules.
    return found if len(parts) > 1 or b"scenario_creator" in read_bytes(found) else None


def package_of(model: object, path: Path) -> str:
    """The package that a dotted name put its module in; empty for a file's name."""
    is_name = isinstance(model, str) and not Path(model).expanduser().exists()
    return "" if not is_name else str(model) if path.name == "__init__.py" else str(model).rpartition(".")[0]
