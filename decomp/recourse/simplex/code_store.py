"""Where compiled code is kept between runs.

A piece of code is one file, whose name is a digest of all that it depends on, the processor included. So there is no
index for hosts to race over, and a folder that cannot be written is still of use.
"""

import fcntl
import hashlib
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_INSTALLATION = Path(__file__).parent / "__pycache__"
_CHECKSUM_BYTES = 32
_PATIENCE_SECONDS = 300.0  # the process whose turn it is may have been suspended

in_memory: dict[str, bytes] = {}
"""What this process has compiled, or had compiled. It serves even if nothing can be written."""


def read(name: str) -> bytes | None:
    if name in in_memory:
        return in_memory[name]
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if _checksum(code := stored[_CHECKSUM_BYTES:]) == stored[:_CHECKSUM_BYTES]:
                return code
    return None


def write(name: str, code: bytes) -> Path | None:
    """Returns the first folder that took it, if any did."""
    in_memory[name] = code
    for folder in _folders():
        draft = folder / f"{name}.{uuid.uuid4().hex}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(code) + code)
            draft.replace(folder / name)
        except OSError:
            with suppress(OSError):
                draft.unlink()
        else:
            return folder
    return None


@contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Wait until no other process of this user and host compiles it. Without a lock, each compiles for itself."""
    with ExitStack() as stack:
        with suppress(OSError):
            if folder := _temporary_folder():
                _lock(stack.enter_context((folder / f"{name}.lock").open("ab")))
        yield


def _lock(file: BinaryIO) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.1)
    return None


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "ripple-decomp")
    yield _INSTALLATION
    caches = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if caches.is_absolute():  # a user may have no home
        yield caches / "ripple-decomp"
    if folder := _temporary_folder():
        yield folder


def _temporary_folder() -> Path | None:
    """The code is run, so a folder that somebody else may have filled will not do."""
    try:
        folder = Path(tempfile.gettempdir(), f"ripple-decomp-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def _checksum(code: bytes) -> bytes:
    return hashlib.sha256(code).digest()
