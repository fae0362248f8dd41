"""A trial of each way in which the ranks talk. An MPI library can pass one and hang in another."""

import operator
import socket
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from cluster.dealer import Dealer
from cluster.waiting import until, wait, within
from cluster.windows import has_windows
from cluster.world import World

PATIENCE_SECONDS = 20.0
_LONG = 2**18  # bytes: libraries send short and long messages in different ways
_TICKETS_EACH = 6
_TAG = 75


def try_all(world: World) -> list[str]:
    """The first fault, if there is one: the library is then unfit for further trials. Every rank calls this."""
    for name, trial in _TRIALS.items() if world.size > 1 else ():
        own = World(world.comm.Dup())  # whatever hangs there is out of the way afterwards
        try:
            with within(PATIENCE_SECONDS):
                fault = "" if trial(own) else "gave a wrong answer"
        except TimeoutError:
            fault = f"did not finish within {PATIENCE_SECONDS:g} seconds"
        with within(2 * PATIENCE_SECONDS):
            found = [(host, fault) for host, fault in world.everyone((socket.gethostname(), fault)) if fault]
        if found:
            return [f"{name} {found[0][1]} on these hosts: {', '.join(sorted({host for host, _ in found}))}."]
        own.comm.Free()
    return []


def _collectives(world: World) -> bool:
    ranks, long = list(range(world.size)), bytes(_LONG)
    answers = [
        world.share(long if world.leads else None) == long,
        world.reduce([(world.rank, bytes(_LONG // world.size))], operator.add)[-1][0] == world.size - 1
        or not world.leads,
        world.everyone(world.rank) == ranks,
        world.swap([(world.rank, rank) for rank in ranks]) == [(rank, world.rank) for rank in ranks],
    ]
    return all(answers)


def _dealing(world: World) -> bool:
    """As in a pass of Benders, questions arrive while the leader works."""
    dealer, taken, count = Dealer(world), [], _TICKETS_EACH * world.size
    with dealer.tickets(count) as tickets:
        for ticket in tickets:
            taken.append(ticket)
            time.sleep(0.005)
            dealer.serve()
    return sorted(ticket for own in world.everyone(taken) for ticket in own) == list(range(count))


def _posting(world: World) -> bool:
    """As a study's answers and a signal travel: unasked, and found by a probe."""
    if not world.leads:
        wait(world.comm.isend((world.rank, bytes(_LONG)), 0, _TAG))
        return True
    senders = {_next_letter(world.comm)[0] for _ in range(1, world.size)}
    return senders == set(range(1, world.size))


def _next_letter(comm: Any) -> Any:
    found: list[Any] = [None]

    def has(value: Any) -> Any:
        found[0] = value
        return value

    until(lambda: has(comm.improbe(tag=_TAG)))
    request = found[0].irecv()
    until(lambda: has(request.test())[0])
    return found[0][1]


def _windows(world: World) -> bool:
    """As a hub and its spokes read each other. A library may refuse windows, but not spoil them."""
    from mpi4py import MPI

    if not has_windows(world):
        return True
    window, neighbour = MPI.Win.Allocate(8, 8, comm=world.comm), (world.rank + 1) % world.size
    value = np.array([float(world.rank)])
    for rank, lock, move in (
        (world.rank, MPI.LOCK_EXCLUSIVE, window.Put),
        (neighbour, MPI.LOCK_SHARED, window.Get),
    ):
        window.Lock(rank, lock)
        move(value, rank)
        window.Unlock(rank)
        world.meet()
    window.Free()
    return bool(value[0] == neighbour)


_TRIALS: dict[str, Callable[[World], bool]] = {
    "A collective": _collectives,
    "Dealing out work": _dealing,
    "Posting to the first rank": _posting,
    "Reading another rank's window": _windows,
}
