"""Waiting for other ranks: without holding a core, and not for ever."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Every level of a collective's tree may have to wait for a rank to wake, and on many ranks steps are short.
_SPIN_SECONDS, _LONGEST_SLEEP = 0.02, 0.001

_since = _deadline = math.inf
_hopeless = ""
_is_unwinding = False


class Stranded(BaseException):
    """A wait was given up, and the job is about to be aborted. No rank may be called on any more.

    It is raised only between two steps of a method, so a checkpoint may still be saved.
    """


def wait(request: Any, seconds: float = math.inf) -> bool:
    """Wait for an MPI request without holding a core, as MPI's own waits do. False on time-out."""
    return until(request.Test, seconds)


def until(has_happened: Callable[[], object], seconds: float = math.inf) -> bool:
    """Wait for something that other ranks do. False on time-out."""
    started = time.monotonic()
    with relying_on_others():
        while True:
            check()
            if has_happened():
                return True
            waited = time.monotonic() - started
            if waited > seconds:
                return False
            if started + waited > _deadline:
                raise TimeoutError
            if waited > _SPIN_SECONDS:
                time.sleep(min(waited / 50, _LONGEST_SLEEP))
            else:
                os.sched_yield()


def check() -> None:
    """Call this before sending: MPICH can crash on a message to a host that it has lost."""
    global _is_unwinding
    if _hopeless:
        _is_unwinding = True
        raise Stranded(_hopeless)


@contextmanager
def relying_on_others() -> Iterator[None]:
    """Marks code that may block in MPI. Only the end of the process can free it from there."""
    global _since
    before, _since = _since, min(_since, time.monotonic())
    try:
        yield
    finally:
        _since = before


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """For a short exchange: a wait that lasts beyond these seconds raises TimeoutError."""
    global _deadline
    before, _deadline = _deadline, min(_deadline, time.monotonic() + seconds)
    try:
        with relying_on_others():
            yield
    finally:
        _deadline = before


def deadline() -> float:
    """That of `within`; inf outside it."""
    return _deadline


def since() -> float:
    """When this rank began to rely on others; inf if it does not."""
    return _since


def give_up(reason: str) -> None:
    """From any thread: end the wait under way, and every later one."""
    global _hopeless
    _hopeless = _hopeless or reason


def is_unwinding() -> bool:
    """Whether `Stranded` has been raised."""
    return _is_unwinding
