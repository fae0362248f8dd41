"""Stands in for Numba's cache of a function.

Numba's own raises on a failed write, passes over a folder that it can only read, and misses a change in another
file. Its index can also pair one processor with another's code, if two hosts write at once.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from decomp.recourse.simplex import code_store
from decomp.recourse.simplex.kernels import NotCompiled, may_compile

_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_PACKAGE = __name__.rpartition(".")[0]


class CodeCache(NullCache):
    def __init__(self, function: Any) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._name(signature, context.codegen())
        if (code := code_store.read(name)) is not None:
            return CompileResult._rebuild(context, *pickle.loads(code))
        if not may_compile.get():
            raise NotCompiled(name)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses hold in one process only
            code_store.write(self._name(signature, compiled.codegen), dumps(compiled._reduce()))

    def _name(self, signature: Any, codegen: Any) -> str:
        digest = hashlib.sha256(repr((_VERSIONS, codegen.magic_tuple(), signature)).encode())
        for part in _sources(sys.modules[self._function.__module__], set()):
            digest.update(part)
        return f"{self._function.__name__}-{digest.hexdigest()[:24]}.code"


def _sources(module: ModuleType, seen: set[ModuleType]) -> Iterator[bytes]:
    """What a module's compiled code is made from: its text, its constants, and those of the code that it uses."""
    seen.add(module)
    yield Path(inspect.getfile(module)).read_bytes()
    for name, value in sorted(vars(module).items()):
        if isinstance(value, int | float | np.generic | np.ndarray):
            yield name.encode() + np.asarray(value).tobytes()
        elif (home := _home(value)) and home not in seen and home.__name__ != __name__:
            yield from _sources(home, seen)


def _home(value: Any) -> ModuleType | None:
    """The module to follow, if compiled code can depend on this value."""
    if isinstance(value, ModuleType):
        return value if value.__name__.startswith("decomp.") else None
    home = str(getattr(value, "__module__", ""))
    return sys.modules[home] if numba.extending.is_jitted(value) or home.startswith(_PACKAGE) else None
