"""Rho for each shared variable. It is money over the variable's unit squared, so it follows both."""

import numpy as np

from decomp.core.arrays.program import Units
from decomp.core.tolerances import FEASIBLE, SAME_PLAN
from decomp.methods.ph.bundles import Bundles
from decomp.methods.ph.cycling import CycleWatch
from decomp.methods.ph.iteration_zero import IterationZero
from decomp.methods.ph.state import Iterate
from scenarios.base import Floats

_LEAST_SPREAD = 0.1
_CURVATURE = 0.2
_IMBALANCE, _FACTOR, _RANGE = 5.0, 1.3, 1e3
_HALF_LIFE = 30
_TIGHTEN = 0.5


class RhoRule:
    """Shapes the proximal term. A rho that is `given`, in the model's own units, is never changed."""

    def __init__(self, bundles: Bundles, start: IterationZero, given: float | None, unit: Units) -> None:
        self._bundles, self._sizes, self._cycles = bundles, start.sizes, CycleWatch(bundles)
        self.adapts = given is None
        # How far apart the bundles start, taken to be at least a small part of each variable's size.
        self.first_step = np.maximum(bundles.spread(start.points), _LEAST_SPREAD * start.sizes)
        self.first = (
            self._by_price(start) if given is None else given * unit.column[bundles.column] ** 2 / unit.cost
        )

    def adapt(self, now: Iterate, moved: Floats) -> None:
        """After the averages have `moved` so far."""
        apart = self._bundles.spread(now.points)
        now.step = np.maximum.reduce([apart, moved, _TIGHTEN * now.step, SAME_PLAN * self._sizes])
        if self.adapts and now.number > 1:
            now.rho = self._balanced(now.rho, apart, moved, now.number)
        if now.is_integral:  # pull a cycling variable towards one integer, and harder
            cycling = self._cycles.see(now.points)
            now.averages = np.where(cycling, np.round(now.averages), now.averages)
            now.rho = np.where(cycling & self.adapts, 2 * now.rho, now.rho)

    def _by_price(self, start: IterationZero) -> Floats:
        """A variable's price over its spread, so that the first weights are a fraction of the price.

        A variable without a cost of its own still has a price: a share of the objective, over its size.
        """
        bundles = self._bundles
        used = max(float(bundles.mass @ (bundles.mean(np.abs(start.points)) > FEASIBLE * start.sizes)), 1.0)
        price = np.maximum(np.abs(start.shared.cost), start.money / used / start.sizes)
        return _CURVATURE * price / self.first_step

    def _balanced(self, rho: Floats, apart: Floats, moved: Floats, iteration: int) -> Floats:
        """Raise rho where bundles stay `apart`, and lower it where they agree but their average still `moved`.

        The changes fade, as the method is only sure to converge under a rho that settles.
        """
        factor, quiet = _FACTOR ** (0.5 ** (iteration / _HALF_LIFE)), FEASIBLE * self._sizes
        rho = np.where(apart > _IMBALANCE * moved + quiet, rho * factor, rho)
        rho = np.where(moved > _IMBALANCE * apart + quiet, rho / factor, rho)
        return np.clip(rho, self.first / _RANGE, self.first * _RANGE)
