"""Ends an L-shaped loop whose bounds do not meet."""

from collections.abc import Callable

import numpy as np

from scenarios.base import Floats

_MOST_STALLS = 4


class StallWatch:
    """Gives up after `most_iterations`, once it `is_late`, or after several without a new cut or incumbent."""

    def __init__(self, most_iterations: float, is_late: Callable[[], bool] = lambda: False) -> None:
        self._is_late = is_late
        self.last_plan: Floats = np.array([np.nan])
        self._iterations_left, self._stalls = most_iterations, 0
        self._has_begun = False

    @property
    def has_given_up(self) -> bool:
        return (
            self._iterations_left <= 0 or self._stalls > _MOST_STALLS or (self._has_begun and self._is_late())
        )

    def note(self, plan: Floats, new_cuts: int, is_new_incumbent: bool) -> None:
        self._has_begun = True
        has_learnt = new_cuts > 0 and not np.array_equal(plan, self.last_plan)
        self._stalls = 0 if has_learnt or is_new_incumbent else self._stalls + 1
        self.last_plan, self._iterations_left = plan, self._iterations_left - 1
