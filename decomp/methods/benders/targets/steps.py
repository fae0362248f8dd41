"""Trial plans: the master's optimum within the trust region, after steps on pooled cuts that need no solves."""

import math

import numpy as np

from decomp.methods.benders.targets.master import Step, TargetMaster
from decomp.methods.benders.targets.price_search import PriceSearch
from decomp.methods.benders.trust_region import TrustRegion
from decomp.recourse.joint import Box
from scenarios.base import Floats

FIRST_PATIENCE, _MOST_PATIENCE, _MOST_OPENING_STEPS = 4, 16, 40
_ENOUGH = 0.25  # what is left to gain on pooled cuts, as a share of what has been


class Steps:
    """If the plan must be integral, a step `holds_integers`: only the master over all plans changes them.

    Attributes:
        share_due: the share of the gap that a step must promise, or else that master is due.
        patience: how many steps to take on pooled cuts before scenarios are solved again.
    """

    def __init__(
        self, search: PriceSearch, master: TargetMaster, region: TrustRegion, is_integral: bool
    ) -> None:
        self._search, self._master, self._region = search, master, region
        self.holds_integers = is_integral and bool(master.integer.any())
        self.share_due, self.patience = 0.1 if self.holds_integers else 0.0, FIRST_PATIENCE

    def judge_pool(self, was_right: bool) -> None:
        self.patience = min(2 * self.patience, _MOST_PATIENCE) if was_right else max(self.patience // 2, 1)

    def changes_integers(self, centre: Floats, plan: Floats) -> bool:
        return self.holds_integers and bool((plan != centre)[self._master.integer].any())

    def is_in_reach(self, centre: Floats, plan: Floats) -> bool:
        return bool(self._box(centre, self._region).holds(plan))

    def opening(self, plan: Floats, prices: Floats, precision: float) -> Step | None:
        """A first plan for a new working set, from the pools of the last. None if there are none."""
        pooled = self._search.passes.pooled_prices
        value = self._estimate(Step(plan, -math.inf, -math.inf, np.zeros(0), prices), pooled)
        if not math.isfinite(value):
            return None
        return self._descend(plan, value, precision, _MOST_OPENING_STEPS, 0.0)

    def descend(self, centre: Floats, value: float, precision: float) -> Step | None:
        """The best plan in sight, with what the cuts know of its value. None if the region holds no plan."""
        return self._descend(centre, value, precision, self.patience, _ENOUGH)

    def _descend(
        self, centre: Floats, value: float, precision: float, most: int, enough: float
    ) -> Step | None:
        """The trust region stays where it is. A smaller one inside it follows the best estimate."""
        search, outer, inner = self._search, self._box(centre, self._region), TrustRegion(self._region.scale)
        inner.radius, best, at, level = self._region.radius, None, centre, value
        for _ in range(most):
            step = self._master.solve(self._box(at, inner).within(outer), search.margin, None)
            if step.plan is None:
                return best
            promise, pooled = (
                level - step.value,
                search.nearest_open(step.prices, search.passes.pooled_prices),
            )
            if not pooled or promise <= max(precision, enough * (value - level)):
                if inner.radius < self._region.radius:
                    inner.widen()
                    continue
                return best._replace(prices=step.prices) if best else step
            known_cuts, estimate = (
                self._master.inner.added,
                self._estimate(step, pooled[: len(step.prices) + 1]),
            )
            inner.learn(step.plan - at, promise, level - estimate)
            if estimate < level:
                best, at, level = step._replace(value=estimate), step.plan, estimate
            elif self._master.inner.added == known_cuts:
                break
        return best or self._master.solve(outer, search.margin, None)

    def _estimate(self, step: Step, pooled: list[Floats]) -> float:
        """Add the pooled cuts at a step's plan, and return what all cuts then say of its value."""
        assert step.plan is not None
        passes, value = self._search.passes, step.value
        for prices in pooled:
            found = passes.estimate(step.plan, prices)
            self._master.add_cuts(step.plan, prices, found, step.parts if len(step.parts) else None)
            own = (
                passes.first_stage_cost(step.plan, prices)
                + found.relaxed.sum()
                + prices @ self._search.margin
            )
            value = max(value, float(own))
        return value

    def _box(self, centre: Floats, region: TrustRegion) -> Box:
        box = region.box(centre, np.zeros(len(centre), dtype=bool))
        return self._master.holding_integers(centre, box) if self.holds_integers else box
