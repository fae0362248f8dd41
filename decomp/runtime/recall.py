"""The leader calls the other ranks back from their work."""

import time
from typing import Any

from cluster.waiting import check, wait
from cluster.world import World

_LOOK_EVERY = 0.01


class Recall:
    """Every rank enters. It is a barrier that all have reached but the leader, which joins it to `call` them."""

    def __init__(self, world: World) -> None:
        self._world, self._is_called, self._next_look = world, False, 0.0
        self._request: Any = None

    def __enter__(self) -> "Recall":
        if self._world.size > 1:
            self._world.meet()
            self._comm = self._world.comm.Dup()
            if not self._world.leads:
                self._request = self._comm.Ibarrier()
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        if self._world.leads:
            self.call()
        if self._request is not None and failure is None:
            wait(self._request)
            self._comm.Free()

    def call(self) -> None:
        if self._world.size > 1 and not self._is_called:
            check()
            self._request = self._comm.Ibarrier()
        self._is_called = True

    def is_called(self) -> bool:
        """Cheap. The leader asks too, as a barrier moves on only within calls to MPI."""
        if self._request is not None and (now := time.monotonic()) > self._next_look:
            self._next_look = now + _LOOK_EVERY
            self._is_called |= self._request.Test()
        return self._is_called
