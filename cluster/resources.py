"""The memory and CPUs that this process may use, which under a scheduler are fewer than the host's."""

import math
import os
import resource
import socket
from collections import Counter
from functools import cache

from cluster import cgroups
from cluster.world import World

_HOST = "the host"

_ranks_under: Counter[str] = Counter()  # how many ranks of the job draw on the host, and on each capped group


@cache
def count_neighbours(world: World) -> None:
    """Learn which ranks share this one's memory. Every rank must call this."""
    if world.size > 1:
        host = socket.gethostname()
        everywhere = world.everyone((host, {_HOST, *(cap.group for cap in cgroups.memory_caps())}))
        _ranks_under.clear()
        _ranks_under.update(group for own, groups in everywhere if own == host for group in groups)


def free_bytes(for_each_rank: bool = False) -> int:
    """The memory that this process may still take: alone, or if every rank of the job takes as much."""
    import psutil

    pools = {cap.group: cap.free for cap in cgroups.memory_caps()}
    pools[_HOST] = int(psutil.virtual_memory().available)
    limits = [free // (max(_ranks_under[name], 1) if for_each_rank else 1) for name, free in pools.items()]
    # These hold for each process by itself.
    for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(max(most - getattr(psutil.Process().memory_info(), field, 0), 0))
    return min(limits)


def total_bytes() -> int:
    """The most that this process and its children may hold together."""
    import psutil

    return min([int(psutil.virtual_memory().total), *(cap.size for cap in cgroups.memory_caps())])


def usable_cpus() -> int:
    """The CPUs that this process and its children may run on, or fewer if a quota would not keep them busy."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *map(math.ceil, cgroups.cpu_quotas())])
