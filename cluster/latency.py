"""How fast messages travel."""

import statistics
import time
from typing import NamedTuple

from cluster.waiting import wait
from cluster.world import World

_TAG = 74
_SHORT_TRIPS, _LONG_TRIPS, _LONG_BYTES = 51, 3, 2**20


class Network(NamedTuple):
    """`latency` is the seconds that a short message takes, one way."""

    latency: float
    bytes_a_second: float


def measure_network(world: World) -> Network | None:
    """Between the first rank and the last, which launchers put on different hosts. Every rank calls this."""
    if world.size == 1:
        return None
    world.meet()
    found = None
    if world.rank in (0, world.size - 1):
        short, long = _one_way(world, 8, _SHORT_TRIPS), _one_way(world, _LONG_BYTES, _LONG_TRIPS)
        found = Network(short, _LONG_BYTES / max(long - short, long / 2))
    return world.share(found)


def _one_way(world: World, size: int, trips: int) -> float:
    """Half the median round trip."""
    comm, other, seconds = world.comm, world.size - 1 - world.rank, []
    data = bytearray(size)
    for _ in range(trips):
        started = time.perf_counter()
        for call in (comm.Isend, comm.Irecv)[:: 1 if world.leads else -1]:
            wait(call(data, other, _TAG))
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds) / 2
