"""Spreads a signal that one rank has heard to all of them."""

import atexit
import threading
import time
from contextlib import suppress
from typing import Any

from cluster import signals

_TICK_SECONDS = 0.1


def spread_signals(comm: Any) -> None:
    """Every rank calls this. It takes a thread of its own, as MPI may block or fail once a host is lost."""
    from mpi4py import MPI

    if MPI.Query_thread() != MPI.THREAD_MULTIPLE:
        return
    own, leaving = comm.Dup(), threading.Event()

    def relay() -> None:
        """A rank tells the leader, and the leader tells everyone."""
        with suppress(MPI.Exception):
            while not (request := signals.request()):
                if leaving.wait(_TICK_SECONDS):
                    return
                if message := own.improbe():
                    signals.note(message.recv())
            ranks = range(1, own.Get_size()) if own.Get_rank() == 0 else [0]
            sent = [own.isend(int(request.number), rank) for rank in ranks if request.number]
            while not (MPI.Request.Testall(sent) or leaving.is_set()):
                time.sleep(_TICK_SECONDS / 10)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    atexit.register(thread.join)
    atexit.register(leaving.set)
