"""Ends an L-shaped loop whose bounds do not meet."""

import numpy as np

from scenarios.base import Floats

_MOST_STALLS = 4


class StallWatch:
    """Gives up after `most_iterations`, or after several in a row that brought neither a cut nor an incumbent."""

    def __init__(self, most_iterations: float) -> None:
        self.last_plan: Floats = np.array([np.nan])
        self._iterations_left, self._stalls = most_iterations, 0

    @property
    def has_given_up(self) -> bool:
        return self._iterations_left <= 0 or self._stalls > _MOST_STALLS

    def note(self, plan: Floats, new_cuts: int, is_new_incumbent: bool) -> None:
        has_learnt = new_cuts > 0 and not np.array_equal(plan, self.last_plan)
        self._stalls = 0 if has_learnt or is_new_incumbent else self._stalls + 1
        self.last_plan, self._iterations_left = plan, self._iterations_left - 1
