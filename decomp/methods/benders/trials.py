"""Chooses the plans for which subproblems are really solved. In between, pooled cuts stand in for solves.

A pooled cut takes each scenario's best stored dual. It is valid but need not be tight, so its estimate of a plan's
cost is too low by some error. The smaller that error has been, the more steps are taken before the next solves.
"""

import math
from dataclasses import asdict, dataclass

import numpy as np

from decomp.methods.benders.master import Master
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.phase_bounds import PRECISION, PhaseBounds, Point
from decomp.methods.benders.stabilisation import Stabiliser
from decomp.methods.benders.worker import Effort
from decomp.runtime.checkpoints import State
from scenarios.base import Floats

_MOST_POOLED_STEPS, _MOST_PATIENCE = 300, 64
_LEAST_GAIN = 1e-4  # of the predicted one, for a step to be taken
_FARTHEST = 4.0  # in usual sizes: further from where scenarios were solved, the pool may know nothing
_MOST_CAREFUL_STEPS, _ENOUGH_OF_PREDICTION = 10, 0.7
_MOST_WIDENINGS, _LEAST_PROMISE = 3, 0.7  # the latter in requested gaps
_POOLED_CUT_LIFE = 8
_SMALL_ERROR = 4.0  # in requested gaps
# From so many scenarios on, a sample may end early, and a pass that may be the last does its integer work at once.
_DEAR_PASS = 2000


@dataclass
class PoolRecord:
    """How well pooled cuts have predicted. One phase hands it to the next.

    Attributes:
        patience: how many improving steps to take on pooled cuts before solving scenarios again.
        error: by how much they undervalued the plan that was last solved.
        is_weak: whether they missed the first plan of a phase by more than the requested gap.
        has_misled: whether they ever led to a plan that lost more than it was to gain.
    """

    patience: int = 2
    error: float = math.inf
    is_weak: bool = False
    has_misled: bool = False

    def state(self) -> State:
        return asdict(self)


class TrialChooser:
    def __init__(
        self,
        master: Master,
        passes: Passes,
        bounds: PhaseBounds,
        stabiliser: Stabiliser,
        pool: PoolRecord,
        start: Floats,
    ) -> None:
        self._master, self._passes, self._bounds = master, passes, bounds
        self._stabiliser, self._region, self._pool = stabiliser, stabiliser.region, pool
        self._last_plan, self._is_first = start, True

    def next_trial(self) -> Point | None:
        """The next plan worth solving scenarios for, with its predicted cost."""
        trial, self._is_first = self._choose(), False
        if trial is not None:
            self._last_plan = trial.plan
            if self._bounds.has_real_plans:
                self._bounds.proven.propose(trial.plan)
        return trial

    def integer_effort(self, trial: Point) -> Effort:
        """Integer recourse is only rounded, except in a dear pass that may well be the last."""
        bounds = self._bounds
        if not bounds.has_real_plans or self._passes.working_set.count < _DEAR_PASS:
            return Effort()
        room = bounds.proven.tolerance(trial.value) / 2 if math.isfinite(trial.value) else 0.0
        return Effort(room) if trial.value + self._pool.error - bounds.lower < room else Effort()

    def compare_with_prediction(self, trial: Point, cost: float) -> None:
        """Resize the trust region, and the trust in the pool. Call this before the incumbent changes."""
        if not (math.isfinite(cost) and math.isfinite(trial.value)):
            return
        bounds, pool, incumbent = self._bounds, self._pool, self._bounds.incumbent
        predicted, gained = incumbent.value - trial.value, incumbent.value - cost
        was_careful = pool.patience <= 1
        if bounds.has_incumbent and (not self._passes.has_duals or (was_careful and predicted > 0)):
            self._region.learn(trial.plan - incumbent.plan, predicted, gained)
        if not self._passes.has_duals:
            return
        pool.error = float(cost - trial.value)
        if not bounds.has_incumbent:  # later estimates are helped by the scenarios' own cuts
            pool.is_weak = bool(pool.error > bounds.proven.tolerance(cost))
        elif gained < -max(predicted, bounds.proven.tolerance(cost)):
            pool.has_misled = True
        if pool.error <= bounds.precision(cost) and not self._pool_misleads:
            pool.patience = _MOST_PATIENCE
        elif bounds.has_incumbent:
            was_right = gained >= 0.5 * predicted
            pool.patience = (
                min(2 * pool.patience, _MOST_PATIENCE) if was_right else max(pool.patience // 2, 1)
            )
            if gained < -predicted and not was_careful:
                self._region.narrow()

    def _choose(self) -> Point | None:
        if self._is_first and (plan := self._passes.unfinished("solve")) is not None:
            return Point(plan, -math.inf)
        if self._bounds.has_incumbent:
            return self._improve_on(self._bounds.incumbent)
        plan = self._stabiliser.nearest_allowed(self._last_plan)
        if not (self._is_first and self._passes.has_duals):
            return Point(plan, -math.inf)
        centre = self._estimate(plan)
        trial = self._descend(centre) if math.isfinite(centre.value) and not self._pool_misleads else centre
        return centre if centre.value < trial.value < math.inf else trial

    def _improve_on(self, incumbent: Point) -> Point | None:
        bounds, scenarios = self._bounds, self._passes.working_set
        if (
            not scenarios.is_full_set
            and scenarios.count >= _DEAR_PASS
            and self._is_pool_near(incumbent.value)
            and not self._pool_misleads
        ):
            return None  # the next phase goes on from here, and has more scenarios to go by
        known_cuts, trial = self._master.added, self._descend(incumbent)
        for _ in range(_MOST_WIDENINGS if bounds.is_full_set else 0):
            if not self._is_timid(incumbent, trial):
                break
            self._region.widen()
            trial = self._descend(incumbent)
        is_near = incumbent.value - trial.value <= bounds.precision(incumbent.value) / PRECISION
        if (
            is_near and self._master.added > known_cuts
        ):  # the pooled cuts may have proven the incumbent meanwhile
            bounds.solve_for_lower()
        self._master.drop_idle_cuts()
        return None if bounds.are_close or trial is incumbent else trial

    def _is_timid(self, incumbent: Point, trial: Point) -> bool:
        """Near the end it is the lower bound that lags, and cuts from close by do little for it."""
        gap = self._bounds.precision(incumbent.value) / PRECISION
        return (
            self._region.is_proximal
            and trial is not incumbent
            and 0 < incumbent.value - trial.value < _LEAST_PROMISE * gap
            and incumbent.value - self._bounds.lower > gap
        )

    def _descend(self, centre: Point) -> Point:
        """Trust-region steps on pooled cuts. Returns `centre` itself if nothing better is in sight."""
        if not self._passes.has_duals:
            return self._stabiliser.step_from(centre) or centre
        if (
            self._passes.working_set.is_full_set
            and self._is_pool_near(centre.value)
            and not self._pool_misleads
        ):
            self._pool.patience = _MOST_PATIENCE
        if self._pool.patience <= 1:
            return self._step_carefully(centre)
        radius = self._region.radius
        found = self._step_boldly(centre)
        if self._pool_misleads:
            self._region.radius = min(self._region.radius, radius)  # only real solves show how far cuts hold
        return found

    def _step_boldly(self, centre: Point) -> Point:
        taken, region = 0, self._region
        origin, reach = centre.plan, max(_FARTHEST, 4 * region.radius) * region.scale
        for _ in range(_MOST_POOLED_STEPS):
            if (step := self._stabiliser.step_from(centre)) is None:
                return centre
            known_cuts, point = self._master.added, self._estimate(step.plan)
            if not math.isfinite(point.value):
                return point
            predicted, gained = centre.value - step.value, centre.value - point.value
            region.learn(point.plan - centre.plan, predicted, gained)
            if gained > _LEAST_GAIN * predicted:
                centre, taken = point, taken + 1
            elif self._master.added == known_cuts:
                return centre  # the master is at the end of its precision
            if taken >= self._pool.patience or (np.abs(centre.plan - origin) > reach).any():
                return centre
            self._master.drop_idle_cuts()
        return point if centre is self._bounds.incumbent else centre

    def _step_carefully(self, centre: Point) -> Point:
        """While estimates are poor, the region stays where it is, and only real solves change its size."""
        best = point = centre
        for _ in range(_MOST_CAREFUL_STEPS):
            if (step := self._stabiliser.step_from(centre)) is None:
                return best
            if not math.isfinite((point := self._estimate(step.plan)).value):
                return point
            best = point if point.value < best.value else best
            self._master.drop_idle_cuts()
            if centre.value - best.value >= _ENOUGH_OF_PREDICTION * (centre.value - step.value):
                break
        return point if best is centre else best

    def _estimate(self, plan: Floats) -> Point:
        """Add the pooled cuts at a plan, and return what all cuts then say it costs."""
        pooled = self._passes.estimate(plan)
        self._master.add_optimality_cuts(plan, pooled.relaxed, pooled.slope, _POOLED_CUT_LIFE)
        groups = np.maximum(pooled.relaxed, self._master.group_values(plan))
        return Point(plan, float(self._master.first_stage_cost(plan) + groups.sum()))

    @property
    def _pool_misleads(self) -> bool:
        """In many variables there is always a direction in which a weak pool knows nothing."""
        return self._region.is_proximal and (self._pool.is_weak or self._pool.has_misled)

    def _is_pool_near(self, value: float) -> bool:
        return math.isfinite(value) and self._pool.error <= _SMALL_ERROR * self._bounds.proven.tolerance(
            value
        )
