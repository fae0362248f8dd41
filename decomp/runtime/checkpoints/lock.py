"""Keeps two jobs out of one folder."""

import errno
import fcntl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios.errors import InputError

_PATIENCE_SECONDS = 2.0  # a job that was just killed may still be on its way out
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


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
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                warn("this file system has no locks, so nothing keeps a second job out.")
                break
        yield
