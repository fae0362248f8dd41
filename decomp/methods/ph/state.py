"""Where progressive hedging stands between two iterations."""

import math
from dataclasses import dataclass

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
class State:
    """The same on every rank of the hub. With `bundle_size` it fits the bundles on any number of ranks.

    Attributes:
        points, weights: each entry's latest value, and its weight.
        averages, rho: for each slot.
        step: how far each slot is expected to move, which sets the proximal term's breakpoints.
        whole: whether subproblems keep their integrality yet.
    """

    bundle_size: int
    points: Floats
    weights: Floats
    averages: Floats
    rho: Floats
    step: Floats
    iteration: int = 0
    whole: bool = False
    bound: float = -math.inf
    incumbent: Incumbent = Incumbent()
