"""When a run must stop."""

import copy
import math
import time
from collections.abc import Callable

from cluster import signals


class Clock:
    """Counts the seconds of a run against its limit. Long loops ask `expired` often.

    A signal to stop expires every clock that has a limit, even an infinite one. `Clock()` has none: it is for
    steps that are useless unless they finish, such as building a model.
    """

    AT_LIMIT = "the time limit was reached"
    consulted = False  # whether any loop has asked yet; until then there is no result to lose

    def __init__(self, limit: float | None = None) -> None:
        self._started = time.monotonic()
        self._deadline = math.inf if limit is None else self._started + limit
        self._is_stoppable = limit is not None
        self._pulses: tuple[Callable[[], object], ...] = ()
        self._endings: tuple[Callable[[], bool], ...] = ()

    def with_pulse(self, pulse: Callable[[], object]) -> "Clock":
        """The same clock, which also calls `pulse` whenever it is asked: a place for small chores."""
        clock = copy.copy(self)
        clock._pulses = (*self._pulses, pulse)
        return clock

    def until(self, is_over: Callable[[], bool]) -> "Clock":
        """The same clock, which also expires once `is_over` says so."""
        clock = copy.copy(self)
        clock._endings = (*self._endings, is_over)
        return clock

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        for is_over in self._endings:
            if is_over():
                return 0.0
        return (
            0.0 if self._is_stoppable and signals.request() else max(self._deadline - time.monotonic(), 0.0)
        )

    def expired(self) -> bool:
        if self._is_stoppable and not Clock.consulted:
            Clock.consulted = True
        for pulse in self._pulses:
            pulse()
        return self.remaining == 0

    @property
    def reason(self) -> str:
        """Why the run stopped, once it has expired."""
        request = signals.request()
        return request.reason if request else self.AT_LIMIT
