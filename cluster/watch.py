"""A thread on each rank that hears of a stop at once, tells the other ranks, and sees that it happens."""

import atexit
import math
import os
import select
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from cluster import signals
from cluster.clock import Clock
from cluster.link import Link

_TICK_SECONDS = 0.1
_NOTHING_TO_LOSE_SECONDS = 3.0  # loading a model and presolving cannot be asked to stop
_WINDING_DOWN_SECONDS = 20.0  # Slurm kills 30 s after its SIGTERM
_PAST_LIMIT_SECONDS = 5.0
_LEADER_FIRST_SECONDS = 4.0
_UNWINDING_SECONDS = 1.0


class Overdue(BaseException):
    """Raised in the main thread of a run that was asked to stop, and has not."""


class Watch:
    """`heard` is from `signals.listen`. `give_up` must end the process, from whichever thread."""

    def __init__(self, heard: int | None = None, give_up: Callable[[], object] | None = None) -> None:
        self._heard, self._give_up = heard, give_up
        self._link = Link.current()
        self._comm: Any = None
        self._leads, self._spread = True, False
        self._limit = math.inf
        self._raised: float | None = None
        self._in_mpi = threading.Lock()
        if give_up:
            signal.signal(signal.SIGUSR2, self._raise)
        threading.Thread(target=self._run, daemon=True).start()

    def connect(self, comm: Any) -> None:
        """From now on, a signal to one rank of `comm` reaches them all. Every rank calls this."""
        from mpi4py import MPI

        self._leads = comm.Get_rank() == 0
        if MPI.Query_thread() == MPI.THREAD_MULTIPLE:
            self._comm = comm.Dup()
            atexit.register(self._disconnect)

    def limit(self, seconds: float) -> None:
        """Give up if solving has not even begun some time after this limit."""
        if self._leads:
            self._limit = time.monotonic() + max(seconds, _PAST_LIMIT_SECONDS) + _PAST_LIMIT_SECONDS

    def stand_down(self) -> None:
        """Never give up: the work is over, or others do it."""
        self._give_up = None

    def _run(self) -> None:
        poll = select.poll()
        for descriptor in (self._heard, self._link and self._link.orders):
            if descriptor is not None:
                poll.register(descriptor, select.POLLIN)
        while True:
            for descriptor, events in poll.poll(1000 * _TICK_SECONDS):
                if events & select.POLLHUP:
                    os._exit(1)  # the supervisor is gone, and nobody waits for an answer
                if (number := os.read(descriptor, 1)[0]) in signals.STOPPING:
                    signals.note(number)
                if descriptor != self._heard:
                    poll.modify(descriptor, 0)  # the other bytes are for the other ranks
            with self._in_mpi:
                if self._comm and not self._spread:
                    self._relay()
            self._enforce()

    def _relay(self) -> None:
        """A rank tells the leader, and the leader tells everyone."""
        if message := self._comm.improbe():
            signals.note(message.recv())
        if request := signals.request():
            for rank in range(1, self._comm.Get_size()) if self._leads else [0]:
                self._comm.send(int(request.number), rank)
            self._spread = True

    def _disconnect(self) -> None:
        with self._in_mpi:
            self._comm = None

    def _enforce(self) -> None:
        """First by an exception, which lets files be tidied; if that is not heard either, from here."""
        if (give_up := self._give_up) is None:
            return
        if self._raised is None and time.monotonic() > self._deadline():
            self._raised = time.monotonic()
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR2)
        elif self._raised and time.monotonic() > self._raised + _UNWINDING_SECONDS:
            give_up()

    def _deadline(self) -> float:
        request = signals.request()
        asked = request.moment if request else math.inf
        if not self._leads:
            return asked + _WINDING_DOWN_SECONDS + _LEADER_FIRST_SECONDS
        if Clock.consulted:
            return asked + _WINDING_DOWN_SECONDS
        return min(asked + _NOTHING_TO_LOSE_SECONDS, self._limit)

    def _raise(self, *_: object) -> None:
        if self._raised and self._give_up:
            raise Overdue
