"""Ending a job: one report, one status, and no rank left waiting."""

import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from cluster.link import tell_status
from cluster.monitor.lifeline import Lifeline
from cluster.waiting import check, wait
from cluster.world import World

_GRACE_SECONDS = 2.0
_STAGGER_SECONDS = 0.5


class Ending:
    """Make one on every rank before the work starts. Each rank then calls `succeed` or `fail`."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._comm = world.comm.Dup() if world.size > 1 else None

    def succeed(self, status: int) -> int:
        """The job's status: the leader's, unless a rank has failed."""
        return self._leave_together(None, status, math.inf)

    def fail(self, report: Callable[[], None], status: int) -> int:
        """Call `report` once for the whole job, and return the job's status or abort with it.

        If every rank comes to an end, as with bad input, they leave together. Otherwise the others would
        wait for ever, so the lowest failed rank, which waits least, reports and aborts the job.
        """
        patience = _GRACE_SECONDS + _STAGGER_SECONDS * math.log2(1 + self._world.rank)
        return self._leave_together(report, status, patience)

    def abort(self, report: Callable[[], None] | None, status: int, reason: str = "") -> NoReturn:
        """Report, and end every rank now. With a `reason`, the leader's monitor writes the result so far."""
        try:
            if report:
                report()
            sys.stderr.flush()
        finally:
            tell_status(status)
            if Lifeline.current:
                Lifeline.current.abort(reason)
            if self._world.size > 1:
                time.sleep(0.1)  # a launcher drops output still in its pipes
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
                with suppress(Exception):
                    self._world.comm.Abort(status)
            os._exit(status)

    def _leave_together(self, report: Callable[[], None] | None, status: int, patience: float) -> int:
        speaker = 0
        if self._comm:
            check()
            if not wait(self._comm.Ibarrier(), patience):
                self.abort(report, status)
            _, speaker, status = self._comm.allreduce((report is None, self._world.rank, status), op=min)
        if Lifeline.current:
            Lifeline.current.done()
        if self._world.rank == speaker:
            if report:
                with suppress(OSError):  # the log may be on the disk that is full
                    report()
            tell_status(status)
        return status
