"""Means of independent replications, with their confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Interval:
    """`mean` ± `half_width`."""

    mean: float
    half_width: float

    @staticmethod
    def of(values: Sequence[float], confidence: float = CONFIDENCE) -> "Interval | None":
        """Student's interval, or None without two finite values.

        Each value must come from a whole sample of its own: points within a Latin hypercube, a Sobol set or a
        stratified sample are not independent, but separately randomised samples are.
        """
        from scipy.special import stdtrit

        if len(values) < 2 or not np.isfinite(values).all():
            return None
        spread = float(np.std(values, ddof=1)) / math.sqrt(len(values))
        return Interval(
            float(np.mean(values)), float(stdtrit(len(values) - 1, (1 + confidence) / 2)) * spread
        )

    def times(self, sign: int) -> "Interval":
        return Interval(sign * self.mean + 0.0, self.half_width)
