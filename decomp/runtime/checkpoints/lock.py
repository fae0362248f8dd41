"""Keeps two jobs out of one folder."""

import fcntl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios.errors import InputError

_PATIENCE_SECONDS = 2.0  # a job that was just killed may still be on its way out


@contextmanager
def locked(path: Path, warn: Callable[[str], None]) -> Iterator[None]:
    """Hold the kernel's lock on a file. It ends with the process, however that ends."""
    with path.open("ab") as file:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(
                        "another job is using this checkpoint. Wait for it, or name another folder."
                    ) from None
                time.sleep(0.05)
            except OSError:  # each file system refuses in its own way; Cray's DVS with the number 524
                warn("this file system has no locks, so nothing keeps a second job out.")
                break
        yield
