"""What a method sees of a checkpoint, wherever that is kept."""

import time
from abc import ABC, abstractmethod

from decomp.runtime.checkpoints.archive import State

_LEAST_PAUSE, _MOST_PAUSE = 1.0, 60.0
_SHARE_AT_RISK = 1 / 30  # of the time run so far
_SHARE_SPENT_SAVING = 1 / 30


class Checkpoint(ABC):
    """`method` is the one that wrote the state, or is about to. All `saves` so far took `seconds`."""

    def __init__(self) -> None:
        self.method = ""
        self._state: State | None = None
        self.is_trusted = True
        self._opened = self._saved = time.monotonic()
        self._found_due: float | None = None
        self._cost, self.saves, self.seconds = 0.0, 0, 0.0

    def load(self) -> State | None:
        """The state that an earlier job saved, if there is one and its bounds can be trusted."""
        return self._state if self.is_trusted else None

    def load_untrusted(self) -> State | None:
        """The state in any case, for a caller that checks what it takes."""
        return self._state

    def due(self) -> bool:
        """Whether it is time to save. Cheap."""
        now = time.monotonic()
        pause = min(max(_LEAST_PAUSE, _SHARE_AT_RISK * (now - self._opened)), _MOST_PAUSE)
        if now - self._saved < max(pause, self._cost / _SHARE_SPENT_SAVING):
            return False
        self._found_due = now
        return True

    def save(self, state: State) -> None:
        started = time.monotonic()
        self._keep(state)
        self._saved = time.monotonic()
        # Since `due` said yes, the ranks have come to a halt one by one: on average, half were still working.
        self._cost = self._saved - started + (started - (self._found_due or started)) / 2
        self._found_due, self.saves, self.seconds = None, self.saves + 1, self.seconds + self._cost

    @abstractmethod
    def _keep(self, state: State) -> None: ...
