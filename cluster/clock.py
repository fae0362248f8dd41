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

    consulted = False  # whether any loop has asked yet; until then there is no result to lose

    def __init__(self, limit: float | None = None) -> None:
        self._started = time.monotonic()
        self._deadline = math.inf if limit is None else self._started + limit
        self._is_stoppable = limit is not None
        self._pulse: Callable[[], None] | None = None

    def with_pulse(self, pulse: Callable[[], None]) -> "Clock":
        """The same clock, which also calls `pulse` whenever it is asked: a place for small chores."""
        clock = copy.copy(self)
        clock._pulse = pulse
        return clock

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return (
            0.0 if self._is_stoppable and signals.request() else max(self._deadline - time.monotonic(), 0.0)
        )

    def expired(self) -> bool:
        if self._is_stoppable and not Clock.consulted:
            Clock.consulted = True
        if self._pulse:
            self._pulse()
        return self.remaining == 0

    @property
    def reason(self) -> str:
        """Why the run stopped, once it has expired."""
        request = signals.request()
        return request.reason if request else "the time limit was reached"
