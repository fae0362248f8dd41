"""What replications show of a plan's optimality gap, after Mak, Morton and Wood (1999).

On each sample, the plan's cost less a proven bound on that sample's optimum overstates the true gap on average.
"""

import math
from dataclasses import dataclass

import numpy as np

from decomp.core.solution import least_gap
from scenarios.base import Floats

# An objective is near zero below this share of the mean size of the scenarios' costs, which then mostly cancel.
_NEAR_ZERO = 0.01


def risk_of_test(confidence: float, number: int) -> float:
    """The chance of error that a run's test of this number, from 1, may take. All together take 1 − `confidence`."""
    return (1 - confidence) / (number * (number + 1))


@dataclass(frozen=True)
class Gaps:
    """One entry for each replication.

    Attributes:
        costs, sizes: the plan's mean cost, and the mean size of its costs.
        bounds, optima: the sample's optimum lies between these.
    """

    costs: Floats
    sizes: Floats
    bounds: Floats
    optima: Floats

    @property
    def losses(self) -> Floats:
        losses = self.costs - self.bounds
        return np.where(losses > least_gap(float(self.costs.mean())), losses, 0.0)

    @property
    def scale(self) -> float:
        """The size of the objective, for planning. It stays clear of zero."""
        return max(abs(float(self.costs.mean())), _NEAR_ZERO * float(self.sizes.mean()), least_gap(0.0))

    @property
    def is_near_zero(self) -> bool:
        return abs(float(self.costs.mean())) < self.scale

    @property
    def mean(self) -> float:
        """The mean loss, over `scale`."""
        return float(self.losses.mean()) / self.scale

    @property
    def unproven(self) -> float:
        """The part of `mean` that comes from not solving the samples exactly."""
        return float((np.minimum(self.costs, self.optima) - self.bounds).mean()) / self.scale

    def most_loss(self, risk: float) -> float:
        """Student's upper limit, which the mean loss exceeds with a chance of `risk`."""
        return float(self.losses.mean()) + math.sqrt(self._spread(risk)[0, 0])

    def most_gap(self, risk: float) -> float:
        """The same for the loss over the objective's size. As both are uncertain, this is Fieller's limit:
        the least g for which the upper limit of loss − g × |cost| is 0. It is inf if the cost may be 0.
        """
        if not self.losses.any():
            return 0.0
        loss, cost, spread = float(self.losses.mean()), float(self.costs.mean()), self._spread(risk)
        square = cost**2 - spread[1, 1]
        if square <= 0:
            return math.inf
        middle = loss * abs(cost) - math.copysign(1.0, cost) * spread[0, 1]
        return float(middle + math.sqrt(max(middle**2 - square * (loss**2 - spread[0, 0]), 0.0))) / float(
            square
        )

    def _spread(self, risk: float) -> Floats:
        """The covariance of the two means, times the square of Student's quantile."""
        from scipy.special import stdtrit

        count = len(self.costs)
        return np.cov(self.losses, self.costs) / count * max(stdtrit(count - 1, 1 - risk), 0.0) ** 2
