"""Compiles ahead of a run: every kernel, or as a child process the one that is named."""

import importlib
import os
import pickle
import pkgutil
import sys
import threading

from cluster.clock import Clock
from decomp.recourse import simplex
from decomp.recourse.simplex import code_store
from decomp.recourse.simplex.kernels import Compilation, Kernel


def compile_all(clock: Clock) -> list[Compilation]:
    """Compile, side by side, whatever the store lacks. Returns those compilations."""
    for module in pkgutil.walk_packages(simplex.__path__, f"{simplex.__name__}."):
        importlib.import_module(module.name)
    missing = [kernel for kernel in Kernel.every if kernel.start()]
    for kernel in missing:
        kernel.ready(clock)
    return [kernel.compilation for kernel in missing if kernel.compilation]


def _compile_for_the_parent(module: str, name: str) -> None:
    def leave_with_the_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=leave_with_the_parent, daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # Numba can be set to print
        getattr(importlib.import_module(module), name)()
        pickle.dump(code_store.in_memory, answer)


if __name__ == "__main__":
    _compile_for_the_parent(*sys.argv[1:])
