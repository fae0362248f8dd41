"""Stabilisation: the master looks for its next plan in a box around the best one."""

import numpy as np

from decomp.core.tolerances import FEASIBLE
from decomp.recourse.joint import Box
from scenarios.base import Flags, Floats

_FIRST_RADIUS = 0.2


class TrustRegion:
    """Sized by the rules of Linderoth and Wright (2003). The radius is in units of each variable's scale."""

    def __init__(self, scale: Floats) -> None:
        self.radius, self.scale = _FIRST_RADIUS, scale
        self.is_proximal, self._bad_steps = False, 0

    def box(self, centre: Floats, integral: Flags) -> Box:
        """Variables that must be `integral` may always move by one."""
        reach = np.maximum(self.radius * self.scale, integral)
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
        is_full = self.is_proximal or (np.abs(step) >= 0.99 * self.radius * self.scale).any()
        if gained >= 0.5 * promised and is_full:
            self.radius *= 2
        if gained >= 0:
            self._bad_steps = 0
            return
        self._bad_steps += 1
        harm = -gained / promised
        if harm > 3 or (harm > 1 and self._bad_steps >= 3):
            self.narrow(min(harm, 4.0))
