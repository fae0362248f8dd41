"""The L-shaped method under targets, with relaxed recourse.

For any prices λ ≥ 0, the cost plus λ times the targets' excess is an ordinary recourse function, and its cuts bound
the cost of every plan that meets the targets. The loop minimises a plan's value, in which a miss is paid at the
`ceiling` of the prices. That is an exact penalty once the ceiling is above the targets' multipliers, so it is
raised whenever the best plan still misses a target.
"""

import math
from collections.abc import Callable

import numpy as np

from decomp.methods.benders.phases import Phase
from decomp.methods.benders.targets.incumbents import Incumbents
from decomp.methods.benders.targets.master import Step, TargetMaster
from decomp.methods.benders.targets.price_search import PriceSearch, Valuation
from decomp.methods.benders.targets.steps import Steps
from decomp.methods.benders.trust_region import TrustRegion
from decomp.methods.benders.worker import Effort
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Infeasible, MayBeUnbounded, Unbounded
from scenarios.base import Floats

RAISE = 4.0
# Shares of the requested gap: what the margin may cost, and the error of a plan's value.
_MARGIN, _ACCURACY = 0.4, 0.1
_NEAR_CEILING = 0.8
_MISLED = 20.0  # in requested gaps: pooled cuts that are so far off may have led away from the best plan
_NARROW = 10.0  # in requested gaps
_ROUGH = 0.2  # a share of a step's promise, or of the penalty, that is too small to matter yet
_LEAST_SHARE = 0.05  # of what the master's best plan promises, for a step within the region
_MOST_STALLS = 4
_SUSPICIOUS_RADIUS, _LARGEST_RADIUS = 1e4, 1e12
_DEAR_PASS = 2000


class TargetLoop:
    """One phase.

    Attributes:
        centre: the best plan so far.
        prices: the latest estimate of the targets' multipliers.
        tightening: by how much all plans must undercut the targets. Bounds do not depend on it.
        on_raise: hears of each rise of the ceiling, with their number so far.
        on_iteration: a moment to save a checkpoint.
    """

    def __init__(
        self,
        search: PriceSearch,
        master: TargetMaster,
        region: TrustRegion,
        phase: Phase,
        bounds: Bounds,
        incumbents: Incumbents,
        start: tuple[Floats, Floats],
    ) -> None:
        self.search, self.master, self._region, self._phase = search, master, region, phase
        self._bounds, self._incumbents, self._crew = bounds, incumbents, search.passes.crew
        self.centre, self.prices = Valuation(start[0]), start[1]
        self.steps = Steps(search, master, region, phase.is_integral)
        self._is_real = not phase.sample and (phase.is_integral or not master.integer.any())
        self.tightening, self.raises = 0 * search.ceiling, 0
        self.on_raise: Callable[[int], None] = lambda _: None
        self.on_iteration: Callable[[], None] = lambda: None
        self.is_known_bounded = self._has_margin = True

    @property
    def miss(self) -> Floats:
        """By how much the centre misses each target."""
        excess = self.centre.blend.excess + self.tightening if self.centre.blend else 0 * self.tightening
        return np.where(excess > self._crew.targets.tolerance / 2, excess, 0.0)

    def run(self, cost: float, most_raises: int) -> bool:
        """`cost` is about the optimum. False if the centre still misses a target.

        Raises:
            As `run_l_shaped` does.
        """
        iterations, stalls, self._cost, self._lower = 0, 0, cost, -math.inf
        self._most_raises = most_raises
        self._set_margin()
        if self.centre.blend is None:
            self._begin()
        while not self._bounds.is_closed and iterations < self._phase.most_iterations:
            self.on_iteration()
            step = self._next_step() if stalls <= _MOST_STALLS else None
            if step is not None:
                iterations, stalls = iterations + 1, 0 if self._try(step) else stalls + 1
            elif self._bounds.is_closed or not self.miss.any():
                break
            elif not self._is_real and not self._ceiling_binds:
                return True  # as nearly as this phase needs
            elif self._drop_margin() or self._raise(self.miss > 0):
                stalls = 0
            else:
                break
        return not self.miss.any()

    @property
    def _ceiling_binds(self) -> bool:
        return bool((self.miss * (self.prices > _NEAR_CEILING * self.search.ceiling)).any())

    @property
    def _tolerance(self) -> float:
        return max(self._bounds.tolerance(self._cost), self._phase.loose_gap * abs(self._cost))

    def _set_margin(self) -> None:
        """Cuts understate the excess, so a plan that they put exactly on a target would miss it."""
        search = self.search
        search.margin = self.tightening + self._has_margin * _MARGIN * self._tolerance / (
            len(search.ceiling) * search.ceiling
        )
        search.update(self.centre)

    def _begin(self) -> None:
        """Until a plan is feasible, each is the last one moved onto the feasibility cuts."""
        plan: Floats | None = self._nearest(self.centre.plan)
        is_dear = self._crew.working_set.count >= _DEAR_PASS
        step = (
            self.steps.opening(plan, self.prices, _ACCURACY * self._tolerance)
            if is_dear and plan is not None
            else None
        )
        if step and step.plan is not None:
            self.prices = step.prices
            if (
                found := self._value(Valuation(step.plan, step.value), self._tolerance, math.inf)
            ).upper < math.inf:
                self._move_to(found)
                if found.lower - step.value <= _MISLED * self._tolerance:
                    return
            self.steps.judge_pool(False)
        tried: set[bytes] = set()
        while plan is not None and plan.tobytes() not in tried:
            tried.add(plan.tobytes())
            found = self._value(Valuation(plan, self._bounds.bound), self._tolerance, self.centre.upper)
            if found.upper < self.centre.upper:
                self._move_to(found)
            if self.centre.upper < math.inf:
                return
            plan = self._nearest(plan)
        raise Infeasible

    def _nearest(self, plan: Floats) -> Floats | None:
        return self.master.nearest(plan, self._region.scale, self._phase.is_integral)

    def _next_step(self) -> Step | None:
        """None if no plan promises a gain that matters at this ceiling."""
        centre, region, steps, enough = self.centre, self._region, self.steps, self._close_enough()
        while region.radius < _LARGEST_RADIUS:
            step = steps.descend(centre.plan, centre.upper, _ACCURACY * self._tolerance)
            gain, self.prices = (centre.upper - step.value, step.prices) if step else (0.0, self.prices)
            is_far_out = region.radius > _SUSPICIOUS_RADIUS
            due = steps.share_due * (centre.upper - self._lower) if steps.share_due else 0.0
            if gain > max(enough, self._tolerance, due) and not is_far_out:
                return step
            best = self._solve_for_lower(centre.upper)
            if self._bounds.is_closed or centre.upper - best.bound <= enough:
                return None
            if best.plan is None:  # the master is unbounded
                if is_far_out and not self.is_known_bounded:
                    raise MayBeUnbounded
                if is_far_out and self._ceiling_binds:
                    return None  # it is the low ceiling that lets the plan run off
                if gain > _ACCURACY * self._tolerance:
                    return step
            elif gain > max(_LEAST_SHARE * (centre.upper - best.value), 0.0):
                return step
            elif steps.holds_integers or steps.is_in_reach(centre.plan, best.plan):
                return best if best.value < centre.upper else None
            region.widen()
        return None

    def _close_enough(self) -> float:
        """The distance from the centre's value to the master's bound at which this ceiling has done its part."""
        penalty = _ROUGH * float(self.search.ceiling @ self.miss)
        if not self._is_real:
            return max(penalty, self._tolerance)
        # With linear recourse only the proven bounds end the loop.
        return penalty or self._crew.stages.has_integer_recourse * 2 * _ACCURACY * self._tolerance

    def _solve_for_lower(self, upper: float) -> Step:
        """The master's best plan. Near the end, or while there is no bound, that without the margin is proven too."""
        accuracy = _ACCURACY * self._tolerance / 2 if self.steps.holds_integers else None
        best = self.master.solve(None, self.search.margin, accuracy)
        self._lower, bounds = best.bound, self._bounds
        if not self._phase.sample and bounds.bound < best.bound < math.inf:
            is_near = upper - best.bound <= max(2 * self._tolerance, _ROUGH * (upper - bounds.bound))
            if is_near or bounds.bound == -math.inf:
                bounds.raise_bound(self.master.solve(None, 0 * self.search.margin, accuracy).bound, "cuts")
        return best

    def _try(self, step: Step) -> bool:
        """True if that has taught anything."""
        assert step.plan is not None
        centre, before, self.prices = self.centre, self.centre.upper, step.prices
        promise, is_new = before - step.value, not np.array_equal(step.plan, centre.plan)
        passes = 0 if is_new else len(centre.known)
        found = self._value(
            Valuation(step.plan) if is_new else centre, _ROUGH * promise, before if is_new else math.inf
        )
        is_better = found.upper < before
        if is_new and found.lower < math.inf and not self.steps.changes_integers(centre.plan, step.plan):
            gained = before - (found.upper if is_better else found.lower)
            self._region.learn(step.plan - centre.plan, promise, gained)
            self.steps.judge_pool(gained >= promise / 2)
        if is_better:
            self._move_to(found)
        self.master.inner.drop_idle_cuts()
        least = 1e-3 * _ACCURACY * self._tolerance
        return (
            len(found.known) > passes and (found.lower > step.value + least or found.upper < before - least)
        ) or found.lower == math.inf

    def _value(self, found: Valuation, accuracy: float, cutoff: float) -> Valuation:
        crew, bounds = self._crew, self._bounds
        # Integer recourse is only rounded, except in a dear pass, which may well be the last.
        is_dear = self._is_real and crew.working_set.count >= _DEAR_PASS and accuracy <= self._tolerance
        effort = Effort(self._tolerance / 4) if is_dear else Effort()
        if self._is_real:
            bounds.propose(found.plan)
        while True:
            try:
                self.search.refine(found, self.prices, accuracy, cutoff, effort)
                break
            except Unbounded:
                if not (self.is_known_bounded and self._raise(self.search.ceiling > 0)):
                    raise MayBeUnbounded from None
        if self._is_real and found.lower < bounds.objective + self._tolerance:
            self._incumbents.offer(found.plan, found.known, self.search.ceiling)
        return found

    def _move_to(self, found: Valuation) -> None:
        assert found.blend is not None
        self.centre, found.hope = found, -math.inf
        self.master.centre_on(found.plan, found.blend.cost)
        if not 0.9 < abs(found.blend.cost) / (abs(self._cost) or math.inf) < 1.1:
            self._cost = found.blend.cost
            self._set_margin()

    def _drop_margin(self) -> bool:
        """Targets that leave no room between them cannot all be undercut, and trying to may miss one narrowly."""
        if not (
            self._has_margin
            and self._is_real
            and self.search.ceiling @ self.miss <= _NARROW * self._tolerance
        ):
            return False
        self._has_margin = False
        self._set_margin()
        return True

    def _raise(self, which: Floats) -> bool:
        if self.raises >= self._most_raises:
            return False
        self.raises, self._lower, self._has_margin = self.raises + 1, -math.inf, True
        self.on_raise(self.raises)
        self.search.ceiling = self.search.ceiling * np.where(which, RAISE, 1.0)
        self._set_margin()
        if self.centre.blend is not None:
            self.prices = self.centre.blend.prices
            self._value(self.centre, _ROUGH * (self.centre.upper - self.centre.lower), math.inf)
        return True
