"""Stabilisation: the master looks for its next plan in a box around the best one."""

import numpy as np

from decomp.core.tolerances import FEASIBLE
from decomp.recourse.joint import Box
from scenarios.base import Flags, Floats

_FIRST_RADIUS = 0.2
_LONG_RUN = 10


class TrustRegion:
    """Sized by the rules of Linderoth and Wright (2003). The radius is in units of each variable's scale."""

    def __init__(self, scale: Floats) -> None:
        self.radius, self.scale = _FIRST_RADIUS, scale
        self._bad_steps, self._usual, self._run = 0, scale, np.zeros(len(scale))

    def box(self, centre: Floats, whole: Flags) -> Box:
        """Variables that must be `whole` may always move by one."""
        is_far = np.abs(self._run) > _LONG_RUN
        self.scale = np.where(is_far, self.scale, np.clip(np.abs(centre), self._usual, self.scale))
        reach = np.maximum(self.radius * self.scale, whole)
        return Box(centre - reach, centre + reach)

    def restart(self) -> None:
        """For a new set of scenarios, whose best plan is near the last one's."""
        self.radius = min(self.radius, _FIRST_RADIUS)

    def widen(self) -> None:
        self.radius *= 3

    def narrow(self, factor: float = 2.0) -> None:
        self.radius, self._bad_steps = max(self.radius / factor, FEASIBLE), 0

    def learn(self, step: Floats, promised: float, gained: float) -> None:
        """Widen after a full step that kept half its promise. Narrow after steps that made things worse."""
        side = np.sign(step) * (np.abs(step) >= 0.99 * self.radius * self.scale)
        if gained >= 0.5 * promised and side.any():
            self.radius *= 2
        # A variable that presses on the same face step after step is far from its size, whatever the others do.
        self._run = np.where(side * self._run > 0, self._run + side, side)
        self.scale = np.where(np.abs(self._run) > _LONG_RUN, 4 * self.scale, self.scale)
        if gained >= 0:
            self._bad_steps = 0
            return
        self._bad_steps += 1
        harm = -gained / promised
        if harm > 3 or (harm > 1 and self._bad_steps >= 3):
            self.narrow(min(harm, 4.0))
