"""Where this rank's time goes, and how much it sends. It measures only within `measuring`."""

import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

Activity = Literal["subproblems", "master", "communication", "waiting", "other"]


@dataclass
class Reading:
    """`steps` are the stretches of shared work, and `shortest_step` shows what each costs on any share.

    `messages` are the collectives that this rank took part in, and `questions` its requests to the dealer.
    """

    seconds: dict[Activity, float] = field(default_factory=lambda: dict.fromkeys(get_args(Activity), 0.0))
    steps: int = 0
    shortest_step: float = float("inf")
    messages: int = 0
    bytes_sent: int = 0
    questions: int = 0


class _Meter:
    def __init__(self) -> None:
        self.reading, self.since = Reading(), time.monotonic()
        self.activity: Activity = "other"

    def switch(self, activity: Activity) -> Activity:
        now, before = time.monotonic(), self.activity
        self.reading.seconds[before] += now - self.since
        self.activity, self.since = activity, now
        return before


_meters: list[_Meter] = []


@contextmanager
def measuring() -> Iterator[Reading]:
    _meters.append(meter := _Meter())
    try:
        yield meter.reading
    finally:
        _meters.pop().switch("other")


@contextmanager
def spent_on(activity: Activity, is_step: bool = False) -> Iterator[None]:
    """Count the time within towards this activity, but for what an inner one takes."""
    if not _meters:
        yield
        return
    meter = _meters[-1]
    before, started = meter.switch(activity), time.monotonic()
    try:
        yield
    finally:
        meter.switch(before)
        if is_step:
            meter.reading.steps += 1
            meter.reading.shortest_step = min(meter.reading.shortest_step, meter.since - started)


def count_question() -> None:
    if _meters:
        _meters[-1].reading.questions += 1


def count_message(value: Any) -> None:
    """Count a collective. One rank alone counts what it would send."""
    if _meters:
        _meters[-1].reading.messages += 1
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            _meters[-1].reading.bytes_sent += len(pickle.dumps(value))
