"""A folder that holds the latest checkpoint and the one before it."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from decomp.runtime.checkpoints.archive import FORMAT, Record, State, as_stored, pack, unpack
from decomp.runtime.checkpoints.base import Checkpoint
from decomp.runtime.checkpoints.identity import check_same_run
from decomp.runtime.checkpoints.lock import locked
from scenarios.errors import InputError, located
from scenarios.files import check_writable

LATEST, PREVIOUS = "checkpoint.npz", "checkpoint-previous.npz"
_PARTIAL, _LOCK = ".checkpoint.partial", ".checkpoint.lock"


class Folder(Checkpoint):
    """Enter it to take the folder."""

    def __init__(
        self, folder: Path, identity: dict[str, Any], as_released: Callable[[], str | None] = lambda: None
    ) -> None:
        super().__init__()
        self.folder, self._identity = folder, as_stored(identity)
        self._latest_is_whole, self._as_released = False, cache(as_released)
        self._held = ExitStack()

    def __enter__(self) -> "Folder":
        with ExitStack() as stack, located(self.folder), self._disk_errors("cannot hold a checkpoint"):
            if self.folder.exists() and not self.folder.is_dir():
                raise InputError("--checkpoint needs a folder, and this is a file.")
            self.folder.mkdir(parents=True, exist_ok=True)
            if not (self.folder / _LOCK).exists():
                self._read()  # a folder that is refused gains no file
            stack.enter_context(locked(self.folder / _LOCK, self._warn))
            record, damaged = self._read()
            check_writable(self.folder / LATEST)
            self._held = stack.pop_all()
        if record and record.state:
            self.method, self._state = record.method, record.state
            self.is_trusted = (
                record.format == FORMAT and record.identity["problem"] == self._identity["problem"]
            )
        if damaged:
            outcome = "Going back to the previous checkpoint" if record else "Starting from the beginning"
            self._warn(f"{' and '.join(damaged)} {'are' if damaged[1:] else 'is'} damaged. {outcome}.")
        self._latest_is_whole = record is not None and not damaged
        return self

    def __exit__(self, *error: object) -> None:
        self._held.close()

    def due(self) -> bool:
        """The first save comes at once, so that a job that is lost early leaves a checkpoint too."""
        return super().due() or (not self.saves and self._state is None)

    def _keep(self, state: State) -> None:
        """A kill at any moment leaves a whole checkpoint: the new one, or the one before."""
        partial = self.folder / _PARTIAL
        with self._disk_errors("the checkpoint cannot be written"):
            try:
                with partial.open("wb") as file:
                    file.write(pack(Record(self._identity, self.method, state)))
                    file.flush()
                    os.fsync(file.fileno())
                if self._latest_is_whole:
                    with suppress(FileNotFoundError):
                        (self.folder / LATEST).replace(self.folder / PREVIOUS)
                partial.replace(self.folder / LATEST)
            finally:
                partial.unlink(missing_ok=True)
        self._latest_is_whole = True

    def _read(self) -> tuple[Record | None, list[str]]:
        """The newest whole checkpoint, and the names of the damaged ones that were passed over."""
        damaged: list[str] = []
        for name in (LATEST, PREVIOUS):
            with suppress(FileNotFoundError):
                if record := unpack((self.folder / name).read_bytes()):
                    check_same_run(record.identity, self._identity, self._as_released)
                    return record, damaged
                damaged.append(name)
        return None, damaged

    def _warn(self, text: str) -> None:
        print(f"Warning: {self.folder}: {text}", file=sys.stderr, flush=True)

    @contextmanager
    def _disk_errors(self, what: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self.folder}: {what}: {error.strerror or error}.") from None
