"""Where progressive hedging stands between two iterations."""

import math
from copy import copy
from dataclasses import asdict, dataclass

import numpy as np

from decomp.methods.ph.bundles import Bundles
from decomp.runtime.checkpoints import State
from scenarios.base import Floats
from scenarios.outcomes import Summary


@dataclass(frozen=True)
class Incumbent:
    """A value for every slot that is feasible in all scenarios. Its first-stage part is `plan`."""

    objective: float = math.inf
    plan: Floats | None = None
    slots: Floats | None = None
    summary: Summary | None = None


@dataclass
class Iterate:
    """The same on every rank of the hub.

    Attributes:
        points, weights: each entry's latest value, and its weight.
        averages, rho: for each slot.
        step: how far each slot is expected to move, which sets the proximal term's breakpoints.
        number: of the iteration.
        is_integral: whether subproblems keep their integrality yet.
    """

    points: Floats
    weights: Floats
    averages: Floats
    rho: Floats
    step: Floats
    number: int = 0
    is_integral: bool = False

    @staticmethod
    def first(bundles: Bundles, points: Floats, rho: Floats, step: Floats) -> "Iterate":
        return Iterate(points.copy(), np.zeros(len(points)), bundles.mean(points), rho, step)

    def state(self) -> State:
        return asdict(self)

    def restore(self, state: State) -> None:
        vars(self).update({name: copy(state[name]) for name in vars(self)})
