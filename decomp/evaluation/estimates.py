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

    @staticmethod
    def of_skewed(values: Sequence[float], confidence: float) -> "Interval":
        """Student's interval of finite values, widened by the Cornish-Fisher term for their skewness.

        Rare, costly scenarios skew the means of samples, and the plain interval then misses too often.
        """
        plain, spread = Interval.of(values, confidence), float(np.std(values, ddof=1))
        assert plain is not None
        if not spread:
            return plain
        skewness = float(np.mean(((np.array(values) - plain.mean) / spread) ** 3))
        quantile = plain.half_width / spread * math.sqrt(len(values))
        shift = abs(skewness) * (2 * quantile**2 + 1) / 6 * spread / len(values)
        return Interval(plain.mean, plain.half_width + shift)

    def times(self, sign: int) -> "Interval":
        return Interval(sign * self.mean + 0.0, self.half_width)
