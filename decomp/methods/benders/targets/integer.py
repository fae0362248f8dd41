"""What is left to do under targets once the relaxation of an integer recourse is solved.

Prices give a bound, but a gap may stay between it and any choice of one integer solution for each scenario.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.methods.benders.targets.columns import best_blend
from decomp.methods.benders.targets.incumbents import Incumbents
from decomp.methods.benders.targets.loop import RAISE, TargetLoop
from decomp.methods.benders.targets.price_search import Valuation
from decomp.methods.benders.worker import Effort
from decomp.methods.extensive.method import solve_form
from decomp.model.extensive_form import form_of_set
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Expired, Unbounded
from decomp.runtime.run import Run
from scenarios.base import Floats

DUALITY_GAP = "prices on the targets prove no more of an integer recourse"

_ACCURACY = 0.1  # of the requested gap
_MOST_RAISES, _MOST_TIGHTENINGS, _ROUNDS_A_TARGET = 3, 12, 8
_MOST_IDLE = 4  # tightenings in a row without a better plan
_WORTHWHILE = 0.1  # of the gap that is left
_WIDEST_GAP = 0.05  # of a run at given prices
_POLISH_SECONDS = 5.0


class IntegerClosing:
    """`prices` are those of the best bound."""

    def __init__(self, loop: TargetLoop, incumbents: Incumbents, bounds: Bounds, run: Run) -> None:
        self._loop, self._incumbents, self._bounds, self._run = loop, incumbents, bounds, run
        self._passes, self._crew, self.prices = loop.search.passes, loop.search.passes.crew, loop.prices
        self._tried: dict[bytes, Floats | None] = {}
        self._polished: set[bytes] = set()

    def close(self, others: list[Floats], check_reach: Callable[[], None]) -> None:
        """`others` are plans whose integer recourse is known to be feasible. `check_reach` may add to them."""
        shortfall = self.try_plan(self._loop.centre.plan)
        if shortfall is not None and shortfall.any():
            self._tighten(shortfall)
        check_reach()
        for plan in others:
            self.try_plan(plan)
        self._ascend()

    def try_plan(self, plan: Floats) -> Floats | None:
        """Offer its best recourse. Returns by how much that misses the targets; None if there is none."""
        if self._bounds.is_closed or plan.tobytes() in self._tried:
            return self._tried.get(plan.tobytes())
        loop, found, shortfall = self._loop, Valuation(plan), None
        # Cuts of prices above the loop's ceiling would not fit its penalty.
        search = replace(loop.search, master=None, margin=0 * loop.prices, is_integral=True)
        accuracy = _ACCURACY * self._bounds.tolerance(loop.centre.upper)
        for _ in range(_MOST_RAISES + 1):
            try:
                search.refine(found, self.prices, 2 * accuracy, math.inf, Effort(accuracy))
            except Unbounded:
                break
            if found.blend is None:
                break
            if self._incumbents.offer(plan, found.known, search.ceiling):
                shortfall = 0 * search.ceiling
                break
            shortfall = np.maximum(found.blend.excess, self._crew.targets.tolerance)
            search.ceiling = search.ceiling * RAISE**2
        self._polish(found)
        self._tried[plan.tobytes()] = shortfall
        return shortfall

    def _tighten(self, shortfall: Floats) -> None:
        """The relaxation's plan misses the targets with integers. Bisect on how far it must undercut them."""
        loop, bounds = self._loop, self._bounds
        low, high, idle = 0.0, math.inf, 0
        for _ in range(_MOST_TIGHTENINGS):
            share = (low + high) / 2 if high < math.inf else max(2 * low, 1.0)
            loop.tightening, loop.raises = share * shortfall, 0
            is_met = loop.run(loop.centre.upper, _MOST_RAISES)
            before, still = bounds.objective, self.try_plan(loop.centre.plan)
            idle = idle + 1 if bounds.objective == before < math.inf else 0
            if bounds.is_closed or still is None or idle >= _MOST_IDLE:
                break
            low, high = (share, high) if is_met and still.any() else (low, share)
            if (high - low) * (loop.prices @ shortfall) <= bounds.tolerance():
                break
        loop.tightening = 0 * shortfall

    def _ascend(self) -> None:
        """Kelley's method on the Lagrangian over all plans, each point of which is a whole run of Benders."""
        bounds, ceiling = self._bounds, self._loop.search.ceiling
        prices, start, columns = self.prices, self._loop.centre.plan, []
        for _ in range(_ROUNDS_A_TARGET * len(prices)):
            if bounds.is_closed:
                return
            left = (bounds.objective - bounds.bound) / (abs(bounds.bound) or 1.0)
            gap = max(
                bounds.gap / 2, min(_WORTHWHILE * left, _WIDEST_GAP) if math.isfinite(left) else _WIDEST_GAP
            )
            found = self._passes.solve_priced(prices, 1.0, gap, start)
            if found.bound > bounds.bound and found.status in ("optimal", "limit"):
                self.prices = prices
                bounds.raise_bound(found.bound, "priced targets")
            if self._run.clock.expired():
                raise Expired
            if found.plan is None or (excess := self._passes.excess_of(found)) is None:
                return
            self.try_plan(start := found.plan)
            columns.append(np.append(found.objective - prices @ excess, excess))
            ceiling = np.where((prices >= ceiling) & (excess > 0), RAISE * ceiling, ceiling)
            rays = self._passes.price_limits
            if (blend := best_blend(np.array(columns), rays, ceiling, 0 * prices, is_soft=True)) is None:
                return
            gain = blend.cost + ceiling @ np.maximum(blend.excess, 0.0) - bounds.bound
            left = min(bounds.objective - bounds.bound, abs(bounds.bound))
            if gain <= _WORTHWHILE * left or np.array_equal(blend.prices, prices):
                return
            prices = blend.prices + 0.0

    def _polish(self, found: Valuation) -> None:
        """The best plan of all, with integer recourse between the columns' choices. It proves nothing."""
        crew, bounds, clock = self._crew, self._bounds, self._run.clock
        integer = crew.stages.recourse.integer
        choices = [
            own.column.points[:, integer]
            for own in found.known
            if own.column and own.column.points is not None
        ]
        if bounds.is_closed or not (crew.is_small and choices):
            return
        if self._incumbents.values is not None:
            choices.append(self._incumbents.values[:, crew.stages.second_columns[integer]])
        low, high = np.min(choices, axis=0) + 0.0, np.max(choices, axis=0) + 0.0
        if (key := low.tobytes() + high.tobytes()) in self._polished:
            return
        self._polished.add(key)
        form = form_of_set(crew.problem.program, crew.problem.scenarios).with_targets(crew.targets.excess)
        lower, upper, columns = (
            form.lp.lower.copy(),
            form.lp.upper.copy(),
            form.columns[:, crew.stages.second_columns[integer]],
        )
        lower[columns], upper[columns] = low, high
        brief = Run(clock=Clock(min(max(_POLISH_SECONDS, clock.elapsed / 8), clock.remaining)))
        best, values = solve_form(
            replace(form, lp=replace(form.lp, lower=lower, upper=upper)), bounds.gap / 10, brief
        )
        if best.plan is not None and values is not None and best.objective < bounds.objective:
            self._incumbents.values = values[form.columns]
            bounds.offer(best.plan, best.objective, best.summary, "polishing")
