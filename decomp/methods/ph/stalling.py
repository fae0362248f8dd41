"""Notices when progressive hedging no longer closes its gap."""

import math
from collections import deque

from decomp.methods.ph.bounding import Bounding
from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints import State

# The iterations in which the gap must lose a part of itself: of a linear problem, of an integer one, and of the
# latter's relaxation.
_LINEAR_PATIENCE, _INTEGRAL_PATIENCE, _RELAXED_PATIENCE, _PROGRESS = 100, 20, 10, 0.02


class Stalled(Exception):
    """The gap has stopped closing."""


class StallWatch:
    """`usual_cost` stands in for the gap until there are two bounds."""

    def __init__(self, bounds: Bounds, bounding: Bounding, usual_cost: float) -> None:
        self._bounds, self._bounding, self._usual_cost = bounds, bounding, usual_cost
        self._history: deque[tuple[float, float]] = deque(maxlen=_LINEAR_PATIENCE + 1)

    def note_bounds(self) -> None:
        """Once an iteration."""
        self._history.appendleft((self._bounds.bound, self._bounds.objective))

    def restart(self) -> None:
        self._history.clear()

    def has_stalled(self, is_integral: bool) -> bool:
        return self._has_gained_little(_INTEGRAL_PATIENCE if is_integral else _LINEAR_PATIENCE)

    def is_relaxation_spent(self) -> bool:
        """With binary plans even a solved relaxation goes on, as it rules plans out one by one."""
        is_solved = self._bounding.relaxed - self._bounds.bound <= self._bounds.tolerance() / 2
        return (is_solved and not self._bounding.is_binary) or self._has_gained_little(_RELAXED_PATIENCE)

    def state(self) -> State:
        return {"history": list(self._history)}

    def restore(self, state: State) -> None:
        self._history.extend(map(tuple, state["history"]))

    def _has_gained_little(self, patience: int) -> bool:
        if len(self._history) <= patience:
            return False
        now, before = self._history[0], self._history[patience]
        width = now[1] - now[0] if math.isfinite(now[1] - now[0]) else self._usual_cost
        gains = (abs(new - old) if new != old else 0.0 for new, old in zip(now, before, strict=True))
        return sum(gains) <= _PROGRESS * width
