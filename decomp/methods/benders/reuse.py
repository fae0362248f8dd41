"""What Benders takes over from a solve of the same program on another sample, besides the duals and bases."""

from collections.abc import Callable

import numpy as np

from decomp.methods.benders.master import Master
from decomp.methods.benders.start import Start
from decomp.recourse.feasibility import FeasibilityCut
from decomp.runtime.warm_start import WarmStart


class Reuse:
    def __init__(self, warm: WarmStart) -> None:
        self._warm = warm
        self._cuts = warm.kept("feasibility cuts", dict[bytes, FeasibilityCut])

    @property
    def has_plan(self) -> bool:
        """If so, solving smaller samples first would find nothing better."""
        return self._warm.plan is not None

    def start(self, find: Callable[[], Start]) -> Start:
        """The first solve finds the sizes of things for all."""
        found = self._warm.kept("start", list[Start])
        if found:
            start = found[0]._replace(solves=0)
        else:
            found.append(start := find())
        return start if self._warm.plan is None else start._replace(plan=self._warm.plan)

    @property
    def feasibility_cuts(self) -> list[FeasibilityCut]:
        """They hold for the set that the samples are drawn from."""
        return list(self._cuts.values())

    def keep_feasibility_cuts(self, master: Master) -> None:
        """The deepest in each direction. Call this before any cut that holds only within a box is added."""
        state = master.state()
        for row in np.flatnonzero(state["group"] < 0):
            slope, limit = state["slope"][row], -float(state["constant"][row])
            if (known := self._cuts.get(slope.tobytes())) is None or limit < known.limit:
                self._cuts[slope.tobytes()] = FeasibilityCut(slope, limit, 0.0, 0, "")
