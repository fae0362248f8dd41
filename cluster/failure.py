"""Ending a job after an error: one report, and no rank left waiting."""

import math
import os
import sys
import time
from collections.abc import Callable

from cluster.world import World, wait

_GRACE_SECONDS = 2.0
_STAGGER_SECONDS = 0.5


class Failure:
    """Make one on every rank before the work starts."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._comm = world.comm.Dup() if world.size > 1 else None

    def end(self, report: Callable[[], None], status: int) -> int:
        """Call `report` once for the whole job, and return `status` or abort with it.

        If every rank fails, as with bad input, they leave together. Otherwise the others would wait
        for ever, so the lowest failed rank, which waits least, reports and aborts the job.
        """
        patience = _GRACE_SECONDS + _STAGGER_SECONDS * math.log2(1 + self._world.rank)
        if self._comm is None or wait(self._comm.Ibarrier(), patience):
            if self._world.leads:
                report()
            return status
        try:
            report()
            sys.stderr.flush()
            time.sleep(0.1)  # the launcher drops output still in its pipes
        finally:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
            self._world.comm.Abort(status)
        return status
