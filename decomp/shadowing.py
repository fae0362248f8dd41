"""Keeps a user's own `scenarios.py`, `cluster.py` or `instances/` from standing in for our packages.

A script's folder comes first on `sys.path`, and these are everyday names. A process has one module for each name, so
a file that merely lies there is passed over, and one that the user also imports gets a message.
This module uses the standard library alone, as it runs before any of ours is safe to import.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NoReturn

_ROOT = Path(__file__).parents[1]


class NameClash(ImportError):
    """The user's module and one of our packages are both wanted under one name."""

    def __init__(self, theirs: ModuleSpec) -> None:
        folders = list(theirs.submodule_search_locations or ())
        place, suffix = theirs.origin or folders[0], "/" if folders else ".py"
        super().__init__(
            f'{place}: ripple-decomp has a package called "{theirs.name}" too, and Python can import only one.'
            f" Rename your {theirs.name}{suffix}, say to my_{theirs.name}{suffix}, and change your imports to match."
        )

    def __reduce__(self) -> tuple[type[ImportError], tuple[object, ...]]:
        return ImportError, self.args  # a rank sends its error to the caller


def claim(*names: str) -> None:
    """From now on these names import our packages, whatever comes before them on `sys.path`."""
    for name in names:
        imported = getattr(sys.modules.get(name), "__spec__", None)
        if imported and _is_users(imported):
            raise NameClash(imported)
    _FINDER.names.update(names)
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


def _is_users(spec: ModuleSpec) -> bool:
    """Any copy of our packages has `decomp` beside it. A plain folder counts too: it hides an editable install."""
    if spec.origin is None:
        return bool(spec.submodule_search_locations)
    file = Path(spec.origin)
    return not (file.name == "__init__.py" and (file.parents[1] / "decomp" / "__init__.py").is_file())


class _Finder:
    """Leaves every import to Python, unless it would find the user's module under a claimed name."""

    def __init__(self) -> None:
        self.names: set[str] = set()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, child = name.partition(".")
        if package not in self.names or "." in child:
            return None
        if child and _is_our_module(package, child):
            return None
        theirs = PathFinder.find_spec(package)
        if theirs is None or not _is_users(theirs):
            return None
        if not child:
            file = str(_ROOT / package / "__init__.py")
            return spec_from_file_location(package, file, loader=_Loader(file, theirs))
        # `from package import name` comes here too, if the package has no such attribute.
        if _is_their_module(theirs, child) or child in _names_defined(theirs):
            raise NameClash(theirs)
        return None


class _Loader(SourceFileLoader):
    """Loads our package in place of `theirs`."""

    def __init__(self, file: str, theirs: ModuleSpec) -> None:
        super().__init__(theirs.name, file)
        self._theirs = theirs

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = self._missing
        from cluster import preamble

        # Ranks and Dask workers inherit the path, and may import the package before they import `decomp`.
        preamble.add(f"from {__name__} import claim; claim({self.name!r})")

    def _missing(self, name: str) -> NoReturn:
        """For `import scenarios` and then `scenarios.THEIRS`."""
        is_ours = name.startswith("__") or _is_our_module(self.name, name)
        if not is_ours and name in _names_defined(self._theirs):
            raise NameClash(self._theirs)
        raise AttributeError(f"module {self.name!r} has no attribute {name!r}")


def _is_our_module(package: str, name: str) -> bool:
    return PathFinder.find_spec(name, [str(_ROOT / package)]) is not None


def _is_their_module(theirs: ModuleSpec, name: str) -> bool:
    return PathFinder.find_spec(name, list(theirs.submodule_search_locations or ())) is not None


def _names_defined(theirs: ModuleSpec) -> set[str]:
    """Found without running the file."""
    import symtable
    from importlib.util import decode_source

    try:
        source = decode_source(Path(theirs.origin or "").read_bytes())
        symbols = symtable.symtable(source, theirs.name, "exec").get_symbols()
    except (OSError, SyntaxError, ValueError):
        return set()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned() or symbol.is_imported()}


_FINDER = _Finder()
