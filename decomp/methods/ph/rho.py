"""Rho for each shared variable. It is money over the variable's unit squared, so it follows both."""

import numpy as np

from decomp.core.tolerances import FEASIBLE
from decomp.methods.ph.bundles import Bundles
from decomp.methods.ph.iteration_zero import Survey
from scenarios.base import Floats

_LEAST_SPREAD = 0.1
_CURVATURE = 0.2
_IMBALANCE, _FACTOR, _RANGE = 5.0, 1.3, 1e3
_HALF_LIFE = 30


def first_step(bundles: Bundles, survey: Survey) -> Floats:
    """How far apart the bundles start, taken to be at least a small part of each variable's size."""
    return np.maximum(bundles.spread(survey.points), _LEAST_SPREAD * survey.sizes)


def first_rho(bundles: Bundles, survey: Survey) -> Floats:
    """A variable's price over its spread, so that the first weights are a fraction of the price.

    A variable without a cost of its own still has a price: a share of the objective, over its size.
    """
    used = max(float(bundles.mass @ (bundles.mean(np.abs(survey.points)) > FEASIBLE * survey.sizes)), 1.0)
    price = np.maximum(np.abs(survey.shared.cost), survey.money / used / survey.sizes)
    return _CURVATURE * price / first_step(bundles, survey)


def adapted(
    rho: Floats, first: Floats, apart: Floats, moved: Floats, sizes: Floats, iteration: int
) -> Floats:
    """Raise rho where bundles stay `apart`, and lower it where they agree but their average still `moved`.

    The changes fade, as the method is only sure to converge under a rho that settles.
    """
    factor, quiet = _FACTOR ** (0.5 ** (iteration / _HALF_LIFE)), FEASIBLE * sizes
    rho = np.where(apart > _IMBALANCE * moved + quiet, rho * factor, rho)
    rho = np.where(moved > _IMBALANCE * apart + quiet, rho / factor, rho)
    return np.clip(rho, first / _RANGE, first * _RANGE)
