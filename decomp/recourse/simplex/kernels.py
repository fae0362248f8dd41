"""Loads compiled code, and has it compiled by another process where it is missing.

Numba cannot be interrupted, but a run that only waits for it hears the clock and signals.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ClassVar

from cluster import preamble
from cluster.clock import Clock
from cluster.meter import spent_on
from decomp.recourse.simplex import code_store
from decomp.runtime.progress import notify

_AMPLE_SECONDS = 300.0  # with less time left, a run goes on without the code
_GLANCE_SECONDS, _REMINDER_SECONDS = 0.05, 10.0

may_compile: ContextVar[bool] = ContextVar("may_compile", default=True)


class NotCompiled(Exception):
    """Its argument names the code that is not in the store."""


class Kernel:
    """Decorates a function that imports an `entry_point`, calls it on a tiny problem, and returns it.

    The tiny problem's types must be those of real calls. `decomp compile` finds every kernel of this package.
    """

    every: ClassVar[list["Kernel"]] = []

    def __init__(self, loader: Callable[[], Any]) -> None:
        self.loader = loader
        self.compilation: Compilation | None = None
        self._function: Any = None
        Kernel.every.append(self)

    def __call__(self) -> Any:
        """The function, compiled in this process if need be."""
        if self._function is None:
            self._function = self.loader()
        return self._function

    def ready(self, clock: Clock) -> Any | None:
        """The function, or None while it is being compiled and time is short, or if it cannot be compiled.

        A run with time to spare waits, so that it repeats exactly and leaves the code behind for the next.
        """
        if self._function is None:
            with spent_on("other"):
                while self.start() and self.compilation and self.compilation.finish(clock):
                    pass
        return self._function

    def start(self) -> bool:
        """Load the code, or else begin to compile it. True if there is a compilation to finish."""
        if self.compilation and not self.compilation.has_succeeded:
            return True
        token = may_compile.set(False)
        try:
            self()
        except NotCompiled as missing:
            self.compilation = Compilation(self.loader, missing.args[0])
            return True
        finally:
            may_compile.reset(token)
        return False


class Compilation:
    """The work of a child process, or of the one that another rank of this host has started.

    Attributes:
        folder: where the code was put, if it was this process that put it there.
        failure: why there is no code.
        is_unkept: the code is in memory alone.
    """

    def __init__(self, loader: Callable[[], Any], name: str) -> None:
        self._loader, self._name, self._began = loader, name, time.monotonic()
        self.folder: Path | None = None
        self.failure: str | None = None
        self.has_succeeded = False
        self._title = f"the simplex method ({name.partition('-')[0]})"
        self._complaint, self.is_unkept, self._told = "", False, self._began
        notify(f"Compiling {self._title}. This is done once for each kind of processor.")
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def finish(self, clock: Clock) -> bool:
        """Wait while there is time to spare. True once the code is in the store."""
        while self._thread.is_alive():
            if clock.expired() or clock.remaining < _AMPLE_SECONDS:
                return False
            if (now := time.monotonic()) - self._told > _REMINDER_SECONDS:
                self._told = now
                notify(f"Still compiling, after {now - self._began:.0f} s.")
            self._thread.join(_GLANCE_SECONDS)
        if not self.has_succeeded and not self.failure:
            self._conclude()
        return self.has_succeeded

    def _conclude(self) -> None:
        self.has_succeeded = code_store.read(self._name) is not None
        if not self.has_succeeded:
            self.failure = self._complaint or "the installation has changed since this process began"
            notify(f"Warning: {self._title} could not be compiled, so runs are slower: {self.failure}.")
        elif self.is_unkept:
            notify("Warning: no folder takes the compiled code. Set NUMBA_CACHE_DIR to one that does.")
        else:
            notify(f"Compiled {self._title}.")

    def _work(self) -> None:
        with code_store.turn_to_compile(self._name):
            if code_store.read(self._name) is not None:
                return
            try:
                pieces = _compiled_by_a_child(self._loader)
            except OSError as error:
                self._complaint = str(error).rstrip(".")
                return
            for name, code in pieces.items():
                self.folder = code_store.write(name, code)
            self.is_unkept = self.folder is None


def _compiled_by_a_child(loader: Callable[[], Any]) -> dict[str, bytes]:
    """The child leaves when its input closes, so it never outlives this process."""
    # It must import the same copies of the modules, but no file of the user's in place of a library.
    roots = [_root(name) for name in (__name__, loader.__module__)]
    path = os.pathsep.join(filter(None, [*roots, os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-P", *preamble.to_run(f"{__package__}.compiling")]
    theirs, ours = os.pipe()
    try:
        done = subprocess.run(
            [*command, loader.__module__, loader.__name__],
            stdin=theirs,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for the run to answer
        )
    finally:
        os.close(theirs)
        os.close(ours)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        raise ChildProcessError(said[-1] if said else f"the compiler ended with status {done.returncode}")
    pieces: dict[str, bytes] = pickle.loads(done.stdout)
    return pieces


def _root(module: str) -> str:
    return str(Path(str(sys.modules[module].__file__)).parents[module.count(".")])
