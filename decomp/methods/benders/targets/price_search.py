"""A plan's value under the targets, by a search over their prices.

With L(x, λ) the plan's least expected cost when each excess costs λ, its value is the most of L(x, λ) over λ ≥ 0.
Prices are kept under a ceiling, so a plan that misses a target has a value too: the miss is paid at the ceiling.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from decomp.methods.benders.targets.columns import Blend, best_blend
from decomp.methods.benders.targets.master import TargetMaster
from decomp.methods.benders.targets.priced_passes import Priced, PricedPasses
from decomp.methods.benders.worker import Effort
from decomp.recourse.feasibility import FeasibilityCut
from decomp.runtime.endings import Unbounded
from scenarios.base import Floats

_PASSES_A_TARGET = 12
_GOOD_SHARE = 0.5  # of the best prices' promise. Prices with so much are taken if their workers are open
_NEAR, _ROUGH = 0.25, 0.2


@dataclass
class Valuation:
    """The passes over one plan. Its value lies between `lower` and `upper`, which are inf if it is infeasible."""

    plan: Floats
    hope: float = -math.inf  # the further its value is above this, the less exactly it need be known
    known: list[Priced] = field(default_factory=list)
    lower: float = -math.inf
    upper: float = math.inf
    blend: Blend | None = None


@dataclass
class PriceSearch:
    """`margin` is added to every excess. `cuts` gathers the feasibility cuts. With `is_integral`, it values the
    integer recourse, of which `upper` then prices only a blend.

    Raises:
        Unbounded: if the recourse is unbounded at all prices under the ceiling.
    """

    passes: PricedPasses
    master: TargetMaster | None
    ceiling: Floats
    margin: Floats
    cuts: list[FeasibilityCut]
    is_integral: bool = False

    def refine(self, found: Valuation, guess: Floats, accuracy: float, cutoff: float, effort: Effort) -> None:
        """Until the value is known so accurately, or to be above `cutoff`. It starts from the prices `guess`."""
        for _ in range(_PASSES_A_TARGET * len(guess)):
            self.update(found)
            needed = _ROUGH * (found.lower - found.hope) if found.known and found.hope > -math.inf else 0.0
            if found.lower >= cutoff or found.upper - found.lower <= max(accuracy, needed):
                return
            prices = self._next_prices(found, guess)
            if any(np.array_equal(prices, own.prices) for own in self._usable(found)):
                return
            if (answer := self.passes.solve(found.plan, prices, effort)) is None:
                continue
            result, priced = answer
            self.cuts += result.feasibility_cuts
            if self.master:
                self.master.add_feasibility_cuts(result.feasibility_cuts)
                self.master.add_cuts(found.plan, prices, result)
            if priced is None or (self.is_integral and priced.real is None):
                found.lower = found.upper = math.inf
                return
            found.known.append(priced)
        self.update(found)

    def update(self, found: Valuation) -> None:
        """Call this when the ceiling or the margin has changed."""
        if not (known := self._usable(found)):
            return
        found.lower = max(
            (own.proven if self.is_integral else own.lower) + own.prices @ self.margin for own in known
        )
        found.blend = self._blend(self._totals(known))
        found.upper = found.blend.cost + self.ceiling @ np.maximum(found.blend.excess + self.margin, 0.0)

    def nearest_open(self, guess: Floats, among: list[Floats]) -> list[Floats]:
        return sorted(among, key=lambda prices: float(np.abs((prices - guess) / self.ceiling).sum()))

    def _next_prices(self, found: Valuation, guess: Floats) -> Floats:
        rays = self.passes.price_limits
        ready = [
            prices
            for prices in self.passes.open_prices
            if (prices <= self.ceiling).all() and (rays[:, 0] + rays[:, 1:] @ prices >= 0).all()
        ]
        if found.blend is None:
            guess = np.minimum(guess, self.ceiling)
            for prices in self.nearest_open(guess, ready)[:1]:
                if (np.abs(prices - guess) <= _NEAR * self.ceiling).all():
                    return prices
            is_allowed = (rays[:, 0] + rays[:, 1:] @ guess >= 0).all()
            return guess if is_allowed else self._blend(np.zeros((1, len(guess) + 1))).prices
        totals = self._totals(self._usable(found))

        def promise(prices: Floats) -> float:
            return float((totals[:, 0] + (totals[:, 1:] + self.margin) @ prices).min() - found.lower)

        tried = [own.prices.tobytes() for own in self._usable(found)]
        ready = [own for own in ready if own.tobytes() not in tried]
        best = max(ready, key=promise, default=None)
        is_good = best is not None and promise(best) >= _GOOD_SHARE * (found.upper - found.lower)
        return best if best is not None and is_good else found.blend.prices + 0.0

    def _blend(self, totals: Floats) -> Blend:
        blend = best_blend(totals, self.passes.price_limits, self.ceiling, -self.margin, is_soft=True)
        if blend is None or blend.cost == -math.inf:
            raise Unbounded
        return blend

    def _usable(self, found: Valuation) -> list[Priced]:
        return [own for own in found.known if own.real is not None or not self.is_integral]

    def _totals(self, known: list[Priced]) -> Floats:
        return np.array([own.real if self.is_integral else own.relaxed for own in known])
