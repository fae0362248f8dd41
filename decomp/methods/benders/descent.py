"""Benders on the relaxed recourse of one level: cheap cuts from the pool, checked by real solves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decomp.methods.benders.master import Master, Proposal
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.trust_region import TrustRegion
from decomp.methods.benders.worker import Effort
from decomp.recourse.joint import Box
from decomp.runtime.bounds import Ledger
from decomp.runtime.checkpoints import State
from scenarios.base import Floats

_PRECISION = 0.2  # the share of the requested gap to which the relaxation is solved
_RUNAWAY_RADIUS, _LARGEST_RADIUS = 1e4, 1e17
_MOST_CHEAP_STEPS = 300
_MOST_PATIENCE = 64
_LEASH = 4.0  # in usual sizes: further from where scenarios were solved, the pool may know nothing
_MOST_STALLS = 4
_EARLY_TRIALS = 3
_CAREFUL, _MOST_CAREFUL_STEPS, _ENOUGH = 1, 10, 0.7
_CHEAP_CUT_LIFE = 8
_LOSS = 4.0
# In requested gaps. A pool that errs by less ends a dear sample, and is followed far on the whole set.
_NEAR_POOL = 4.0
# From so many scenarios on, a sample may end early, and a pass that may be the last does its integer work at once.
_DEAR_PASS = 2000


class Infeasible(Exception):
    """The cuts leave no plan."""


class Runaway(Exception):
    """Plans keep improving as they grow, so the problem may be unbounded."""


class Point(NamedTuple):
    plan: Floats
    value: float


@dataclass
class Experience:
    """What one level teaches the next.

    Attributes:
        patience: how many improving steps to take on the pool's word before solving scenarios again.
        pool_error: by how much the pool undervalued the plan that was last solved.
        pool_misleads: whether it missed the first plan of a level by more than the requested gap.
        watches_runaway: whether to raise `Runaway`.
    """

    region: TrustRegion
    patience: int = 2
    pool_error: float = math.inf
    pool_misleads: bool = False
    watches_runaway: bool = True

    def state(self) -> State:
        pool = {"pool_error": self.pool_error, "pool_misleads": self.pool_misleads}
        return {"radius": self.region.radius, "patience": self.patience, **pool}

    def restore(self, state: State) -> None:
        self.region.radius, self.patience = state["radius"], state["patience"]
        self.pool_error, self.pool_misleads = state["pool_error"], state.get("pool_misleads", False)


class Descent:
    """Minimises the relaxed expected cost, over whole plans or, with `whole` false, over fractional ones too."""

    def __init__(
        self, master: Master, passes: Passes, ledger: Ledger, known: Experience, whole: bool
    ) -> None:
        self._master, self._passes, self._ledger, self._known = master, passes, ledger, known
        self._whole = master.integer & whole
        self._is_real = passes.level.is_whole and (whole or not master.integer.any())
        self.bound, self.best = -math.inf, Point(np.zeros(0), math.inf)
        self._trials, self._sampling_loss = 0, 0.0

    def minimise(self, start: Floats, gap: float = 0.0, most_passes: float = math.inf) -> Floats:
        """The best plan found. `gap` and `most_passes` let a sample be solved loosely."""
        self._loose_gap, stalls, last_plan = gap, 0, np.array([np.nan])
        if saved := self._passes.memory.claim("descent", lambda: self.best._asdict()):
            self.best = Point(**saved)
        trial = self._first_trial(start)
        while True:
            if trial is self.best:
                return self.best.plan
            known_cuts, known_value = self._master.added, self.best.value
            self._solve_scenarios(trial)
            most_passes -= 1
            learnt = self._master.added > known_cuts and not np.array_equal(trial.plan, last_plan)
            stalls, last_plan = 0 if learnt or self.best.value < known_value else stalls + 1, trial.plan
            if most_passes <= 0 or stalls > _MOST_STALLS:
                return self.best.plan if self.best.value < math.inf else trial.plan
            level = self._passes.level
            if not level.is_whole and level.count >= _DEAR_PASS and self._is_pool_near(self.best.value):
                return self.best.plan  # the next level walks on from here, and has more scenarios to go by
            if self.best.value == math.inf:
                trial = Point(self._nearest(trial.plan), -math.inf)
                continue
            trial = self._next_trial()
            self._master.drop_idle_cuts()

    def _first_trial(self, start: Floats) -> Point:
        if (plan := self._passes.unfinished("solve")) is not None:
            return Point(plan, -math.inf)
        if self.best.value < math.inf:  # from a checkpoint
            return self._next_trial()
        plan = self._nearest(start)
        if not self._passes.has_duals:
            return Point(plan, -math.inf)
        centre = self._estimate(plan)
        trial = self._explore(centre) if math.isfinite(centre.value) else centre
        return centre if centre.value < trial.value < math.inf else trial

    def _next_trial(self) -> Point:
        """The next plan worth solving scenarios for, or the best one if there is none."""
        # Solving the master without its box is dear, and proves nothing while steps within it promise much.
        self._trials += 1
        if self._passes.level.is_whole and (self._trials < _EARLY_TRIALS or self._trials.bit_count() == 1):
            self._prove()
        if self._is_done(self.best.value):
            return self.best
        known_cuts, trial = self._master.added, self._explore(self.best)
        is_near = self.best.value - trial.value <= self._precision(self.best.value) / _PRECISION
        if (
            is_near and self._master.added > known_cuts
        ):  # the cheap cuts may have proven the best plan meanwhile
            self._prove()
        return self.best if self._is_done(self.best.value) else trial

    def _explore(self, centre: Point) -> Point:
        """Walk downhill on the pool's estimates. Returns `centre` itself if nothing better is in sight."""
        if self._passes.level.is_whole and self._is_pool_near(centre.value):
            self._known.patience = _MOST_PATIENCE
        if self._known.patience <= _CAREFUL and self._passes.has_duals:
            return self._step_carefully(centre)
        accepted, region = 0, self._known.region
        origin, leash = centre.plan, max(_LEASH, 4 * region.radius) * region.scale
        for _ in range(_MOST_CHEAP_STEPS):
            step = self._propose(centre)
            if step is None or step.plan is None:
                break
            if not self._passes.has_duals:
                return Point(step.plan, step.value)
            known_cuts, point = self._master.added, self._estimate(step.plan)
            if not math.isfinite(point.value):
                return point
            promised, gained = centre.value - step.value, centre.value - point.value
            region.learn(point.plan - centre.plan, promised, gained)
            if gained > 1e-4 * promised:
                centre, accepted = point, accepted + 1
            elif self._master.added == known_cuts:
                break  # the master is at the end of its precision
            if accepted >= self._known.patience or (np.abs(centre.plan - origin) > leash).any():
                break
            self._master.drop_idle_cuts()
        else:
            return point if centre is self.best else centre
        return centre

    def _step_carefully(self, centre: Point) -> Point:
        """While estimates mislead, the box stays where it is, and only real solves change its size."""
        best = point = centre
        for _ in range(_MOST_CAREFUL_STEPS):
            if (step := self._propose(centre)) is None or step.plan is None:
                return best
            if not math.isfinite((point := self._estimate(step.plan)).value):
                return point
            best = point if point.value < best.value else best
            self._master.drop_idle_cuts()
            if centre.value - best.value >= _ENOUGH * (centre.value - step.value):
                break
        return point if best is centre else best

    def _propose(self, centre: Point) -> Proposal | None:
        """A nearby plan that promises a real gain, or None once the centre is proven good enough."""
        region, precision = self._known.region, self._precision(centre.value)
        while region.radius < _LARGEST_RADIUS:
            if region.radius > _RUNAWAY_RADIUS and self._known.watches_runaway and self._prove() == -math.inf:
                raise Runaway
            box = region.box(centre.plan, self._whole)
            step = self._solve_master(box, precision)
            is_global = (box.lower <= self._master.box.lower).all() and (
                box.upper >= self._master.box.upper
            ).all()
            if step.plan is None and self._prove() == math.inf:
                raise Infeasible
            if centre.value - step.value <= precision / _PRECISION:
                self._accept(step.bound) if is_global else self._prove()
                if centre.value - self.bound <= precision or self._is_done(self.best.value):
                    return None
            if centre.value - step.value > precision / 2:
                return step
            if is_global:
                return None
            region.widen()
        return None

    def _solve_scenarios(self, trial: Point) -> None:
        known, ledger = self._known, self._ledger
        effort = Effort()
        if self._is_real:
            ledger.propose(trial.plan)
            tolerance = ledger.tolerance(trial.value) if math.isfinite(trial.value) else 0.0
            if (
                self._passes.level.count >= _DEAR_PASS
                and trial.value + known.pool_error - self.bound < tolerance / 2
            ):
                effort = Effort(tolerance / 2)
        tally = self._passes.solve(trial.plan, effort)
        self._master.add_feasibility_cuts(tally.cuts)
        self._master.add_cuts(trial.plan, tally.relaxed, tally.slope)
        point = Point(trial.plan, float(self._master.first.cost @ trial.plan + tally.relaxed.sum()))
        if self._is_real:
            ledger.offer(
                point.plan, self._master.first.cost @ point.plan + tally.value, tally.summary, "solves"
            )
        if math.isfinite(point.value) and math.isfinite(trial.value):
            self._judge(trial, point)
        if point.value < self.best.value:
            self.best = point
            self._master.centre_on(point.plan, tally.relaxed)
            if not self._passes.level.is_whole:
                self._sampling_loss = _sampling_loss(tally.relaxed, point.value)

    def _judge(self, trial: Point, point: Point) -> None:
        """Compare what was promised of a plan with what it really costs."""
        known, best = self._known, self.best
        promised, gained = best.value - trial.value, best.value - point.value
        if not self._passes.has_duals:
            if math.isfinite(best.value):
                known.region.learn(point.plan - best.plan, promised, gained)
            return
        known.pool_error, was_careful = point.value - trial.value, known.patience <= _CAREFUL
        if best.value == math.inf:  # later estimates are helped by the scenarios' own cuts
            known.pool_misleads = bool(known.pool_error > self._ledger.tolerance(point.value))
        if was_careful and math.isfinite(best.value) and promised > 0:
            known.region.learn(point.plan - best.plan, promised, gained)
        if known.pool_error <= self._precision(point.value):
            known.patience = _MOST_PATIENCE
        elif math.isfinite(best.value):
            trusted = gained >= 0.5 * promised
            known.patience = (
                min(2 * known.patience, _MOST_PATIENCE) if trusted else max(known.patience // 2, 1)
            )
            if gained < -promised and not was_careful:
                known.region.narrow()

    def _estimate(self, plan: Floats) -> Point:
        tally = self._passes.estimate(plan)
        self._master.add_cuts(plan, tally.relaxed, tally.slope, _CHEAP_CUT_LIFE)
        groups = np.maximum(tally.relaxed, self._master.group_values(plan))
        return Point(plan, float(self._master.first.cost @ plan + groups.sum()))

    def _nearest(self, plan: Floats) -> Floats:
        found = self._master.nearest(
            plan, self._master.box, self._known.region.scale, bool(self._whole.any())
        )
        if found is None:
            raise Infeasible
        return found

    def _prove(self) -> float:
        value = self.best.value if math.isfinite(self.best.value) else self.bound
        bound = self._solve_master(None, self._precision(value) if math.isfinite(value) else 0.0).bound
        self._accept(bound)
        return bound

    def _accept(self, bound: float) -> None:
        if bound < math.inf:
            self.bound = max(self.bound, bound)
            if self._passes.level.is_whole:
                self._ledger.raise_bound(bound, "cuts")

    def _solve_master(self, box: Box | None, precision: float) -> Proposal:
        with self._passes.timed("master"):
            return self._master.solve(box, precision / 4 if self._whole.any() else None)

    def _precision(self, value: float) -> float:
        return _PRECISION * max(
            self._ledger.tolerance(value), self._loose_gap * abs(value), self._sampling_loss
        )

    def _is_pool_near(self, value: float) -> bool:
        return math.isfinite(value) and self._known.pool_error <= _NEAR_POOL * self._ledger.tolerance(value)

    def _is_done(self, value: float) -> bool:
        if value == math.inf:
            return False
        if self._is_real:
            return self._ledger.is_closed or value - self.bound <= self._precision(value)
        return value - self.bound <= self._precision(value) / _PRECISION


def _sampling_loss(groups: Floats, value: float) -> float:
    """About what a sample's best plan loses on the whole set. Solving the sample more finely gains nothing."""
    error = math.sqrt(len(groups) * groups.var())
    return min(_LOSS * error**2 / (abs(value) or 1.0), error / 3)
