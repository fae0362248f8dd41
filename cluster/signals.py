"""Signals that ask a run to stop. They only set a flag, which every `Clock` reads."""

import os
import signal
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class Request(NamedTuple):
    """`number` is 0 for the loss of a rank, which `loss` describes."""

    number: int
    moment: float
    loss: str = ""

    @property
    def reason(self) -> str:
        if self.loss:
            return self.loss
        name = "Ctrl-C" if self.number == signal.SIGINT else signal.Signals(self.number).name
        return f"the run was stopped by {name}"


_request: Request | None = None


def request() -> Request | None:
    """The first request to stop, if there has been one."""
    return _request


def note(number: int, *_: object) -> None:
    global _request
    _request = _request or Request(number, time.monotonic())


def note_loss(reason: str) -> None:
    global _request
    _request = _request or Request(0, time.monotonic(), reason)


def listen() -> int:
    """Catch the signals. Returns a file descriptor that gets each one's number at once.

    Python runs a handler only between two of its own instructions, so not during a long call into a solver.
    """
    heard, told = os.pipe()
    os.set_blocking(told, False)
    signal.set_wakeup_fd(told, warn_on_full_buffer=False)
    for number in STOPPING:
        signal.signal(number, note)
    os.register_at_fork(after_in_child=_forget)
    release()
    return heard


@contextmanager
def held(numbers: Iterable[int] = STOPPING) -> Iterator[None]:
    """A process started meanwhile, and all its children, keep the signals waiting until they `release` them."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def release() -> None:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING)


def _forget() -> None:
    """A process that a model forks must still be able to be ended, without stopping the run."""
    signal.set_wakeup_fd(-1)
    for number in STOPPING:
        signal.signal(number, signal.SIG_DFL)
