"""A thread on each rank that hears of a stop at once, and sees that it happens."""

import math
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from cluster import signals, waiting
from cluster.clock import Clock
from cluster.link import Link
from cluster.monitor.lifeline import Lifeline
from cluster.monitor.peers import in_words
from cluster.spreading import spread_signals

_TICK_SECONDS = 0.1
_NOTHING_TO_LOSE_SECONDS = 3.0  # loading a model and presolving cannot be asked to stop
_WINDING_DOWN_SECONDS = 20.0  # Slurm kills 30 s after its SIGTERM
_WAITING_SECONDS = 10.0  # for other ranks, after a signal or the limit
_PAST_LIMIT_SECONDS = 5.0
_LEADER_FIRST_SECONDS = 4.0
_REACHING_A_WAIT_SECONDS = 2.0
_SAVING_SECONDS = 10.0
_UNWINDING_SECONDS = 1.0


class Overdue(BaseException):
    """Raised in the main thread of a run that was asked to stop, and has not."""


class Cause(NamedTuple):
    """Why a run is given up. It `was_asked` to stop if a signal or its limit came before any loss.

    A loss `is_announced` by a monitor.
    """

    reason: str
    was_asked: bool = True
    is_announced: bool = False


class Watch:
    """`heard` is from `signals.listen`. `give_up` must end the process, from whichever thread."""

    def __init__(self, heard: int | None = None, give_up: Callable[[], object] | None = None) -> None:
        self._heard, self._give_up = heard, give_up
        self._link = Link.current()
        self._leads = True
        self._limit = self._start_by = math.inf
        self._cause: Cause | None = None
        self._stranded = self._raised = math.inf
        if give_up:
            signal.signal(signal.SIGUSR2, self._raise)
        threading.Thread(target=self._run, daemon=True).start()

    def connect(self, comm: Any) -> None:
        """From now on, a signal to one rank of `comm` reaches them all. Every rank calls this."""
        self._leads = comm.Get_rank() == 0
        spread_signals(comm)

    def limit(self, seconds: float) -> None:
        """Give up some time after this limit, if solving has not even begun or other ranks do not answer."""
        self._limit = time.monotonic() + seconds
        self._start_by = time.monotonic() + max(seconds, _PAST_LIMIT_SECONDS) + _PAST_LIMIT_SECONDS

    def stand_down(self) -> None:
        """The work is over, or others do it. Only waits are still ended."""
        self._give_up = None

    @property
    def cause(self) -> Cause:
        """Why this rank gives up, once it does."""
        return (
            self._cause or self._loss() or Cause(f"{Clock().reason} during a step that cannot be interrupted")
        )

    def blames_network(self, error: BaseException) -> bool:
        """Whether an error comes of a lost rank or of MPI, and not of the work. If so, `cause` tells."""
        from mpi4py import MPI

        line = Lifeline.current
        if line and isinstance(error, MPI.Exception):
            time.sleep(0 if line.loss else _REACHING_A_WAIT_SECONDS)  # the monitors may know more
            silent = f" while {in_words(line.quiet)} gave no answer" if line.quiet else ""
            said = " ".join(str(error).split())
            failure = Cause(f"MPI failed on host {socket.gethostname()}{silent}: {said}", was_asked=False)
            self._cause = self._cause or self._loss() or failure
        return bool(self._cause or self._loss())

    def let_leader_go_first(self) -> None:
        """After a loss. The leader has a checkpoint and a result to write, and then ends this rank."""
        if not self._leads and (line := Lifeline.current) and line.loss:
            time.sleep(_LEADER_FIRST_SECONDS + _SAVING_SECONDS * line.has_leader)

    def _run(self) -> None:
        poll = select.poll()
        for descriptor in (self._heard, self._link and self._link.orders):
            if descriptor is not None:
                poll.register(descriptor, select.POLLIN)
        while True:
            for descriptor, events in poll.poll(1000 * _TICK_SECONDS):
                if events & select.POLLHUP:  # the supervisor is gone, and nobody waits for an answer
                    if Lifeline.current:
                        Lifeline.current.abort()
                    os._exit(1)
                if (number := os.read(descriptor, 1)[0]) in signals.STOPPING:
                    signals.note(number)
                if descriptor != self._heard:
                    poll.modify(descriptor, 0)  # the other bytes are for the other ranks
            if self._heard is not None:
                self._enforce(time.monotonic())

    def _enforce(self, now: float) -> None:
        """First by ending waits, which lets a checkpoint be saved. Then by an exception, which lets files be
        tidied. If that is not heard either, from here."""
        if self._cause is None and (cause := self._loss() or self._vain_wait(now)):
            self._cause, self._stranded = cause, now
            waiting.give_up(cause.reason)
        if (give_up := self._give_up) is None:
            return
        if self._raised == math.inf and now > self._deadline():
            self._raised = now
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR2)
        elif now > self._raised + _UNWINDING_SECONDS:
            give_up()

    def _loss(self) -> Cause | None:
        if not ((line := Lifeline.current) and line.loss and (request := signals.request())):
            return None
        if request.number or self._limit < request.moment:
            asked = request.reason if request.number else Clock.AT_LIMIT
            return Cause(f"{asked}, and then {line.loss}", is_announced=True)
        return Cause(line.loss, was_asked=False, is_announced=True)

    def _vain_wait(self, now: float) -> Cause | None:
        """Other ranks trust a leader whose host answers, as it may have much to write."""
        if now > waiting.deadline() + _WAITING_SECONDS + _LEADER_FIRST_SECONDS * (not self._leads):
            return Cause(f"a call of MPI does not return on host {socket.gethostname()}", was_asked=False)
        request, line = signals.request(), Lifeline.current
        asked, quiet = min(request.moment if request else math.inf, self._limit), line.quiet if line else []
        patience = _WAITING_SECONDS
        if not self._leads:
            patience += _LEADER_FIRST_SECONDS * (1 if line and line.speaks else 2) if quiet else math.inf
        if now <= max(asked, waiting.since()) + patience:
            return None
        if quiet:
            return Cause(f"{Clock().reason} while {in_words(quiet)} gave no answer")
        return Cause(f"{Clock().reason} while a rank was in a step that cannot be interrupted")

    def _deadline(self) -> float:
        if self._cause:
            return self._stranded + (_SAVING_SECONDS if waiting.is_unwinding() else _REACHING_A_WAIT_SECONDS)
        request = signals.request()
        asked = request.moment if request else math.inf
        if not self._leads:
            return asked + _WINDING_DOWN_SECONDS + _LEADER_FIRST_SECONDS
        if Clock.consulted:
            return asked + _WINDING_DOWN_SECONDS
        return min(asked + _NOTHING_TO_LOSE_SECONDS, self._start_by)

    def _raise(self, *_: object) -> None:
        if self._raised < math.inf and self._give_up:
            raise Overdue
