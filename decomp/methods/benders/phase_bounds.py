"""The lower and upper bound of one phase, and when they are close enough."""

import math
from typing import NamedTuple

import numpy as np

from decomp.methods.benders.master import Master, Proposal
from decomp.methods.benders.pass_result import PassResult
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.proximal import ProximalMaster
from decomp.recourse.joint import Box
from decomp.runtime.bounds import Bounds
from scenarios.base import Floats

PRECISION = 0.2  # the share of the requested gap to which the relaxation is solved
_EARLY_ITERATIONS = 3
_SAMPLING_LOSS = 4.0


class Point(NamedTuple):
    """A plan with its cost, or with a prediction of it. −inf predicts nothing."""

    plan: Floats
    value: float


class PhaseBounds:
    """Bounds on the working set's optimum with relaxed recourse. Those that hold on the full set go to `proven`.

    Unless `is_integral`, the plan's integer variables are relaxed too. `loose_gap` lets a phase end early.
    """

    def __init__(
        self,
        master: Master,
        proximal: ProximalMaster,
        passes: Passes,
        proven: Bounds,
        is_integral: bool,
        loose_gap: float,
    ) -> None:
        self._master, self._passes, self.proven, self._loose_gap = master, passes, proven, loose_gap
        self._proximal, self.is_full_set = proximal, passes.working_set.is_full_set
        self.integer = master.integer & is_integral
        self.has_real_plans = passes.working_set.is_full_set and (is_integral or not master.integer.any())
        self.lower, self.incumbent = -math.inf, Point(np.zeros(0), math.inf)
        self._iterations, self._sampling_loss = 0, 0.0
        if saved := passes.saved_state.claim("incumbent", lambda: self.incumbent._asdict()):
            self.incumbent = Point(**saved)

    @property
    def has_incumbent(self) -> bool:
        return self.incumbent.value < math.inf

    @property
    def are_close(self) -> bool:
        if not self.has_incumbent:
            return False
        gap, precision = self.incumbent.value - self.lower, self.precision(self.incumbent.value)
        return (
            self.proven.is_closed or gap <= precision if self.has_real_plans else gap <= precision / PRECISION
        )

    def precision(self, value: float) -> float:
        """The difference in cost, near this value, that is too small to pursue."""
        return PRECISION * max(
            self.proven.tolerance(value), self._loose_gap * abs(value), self._sampling_loss
        )

    def update_lower(self) -> None:
        """Ever more seldom: without its trust region the master is dear, and proves little while steps promise much."""
        if self.has_incumbent:
            self._iterations += 1
            is_due = self._iterations < _EARLY_ITERATIONS or self._iterations.bit_count() == 1
            if is_due and self._passes.working_set.is_full_set:
                self.solve_for_lower()

    def update_upper(self, plan: Floats, cost: float, solved: PassResult) -> bool:
        """`cost` is with relaxed recourse. True if it makes the plan the incumbent."""
        if self.has_real_plans:
            self.proven.offer(
                plan, self._master.first_stage_cost(plan) + solved.value, solved.summary, "solves"
            )
        if not cost < self.incumbent.value:
            return False
        self.incumbent = Point(plan, float(cost))
        self._master.centre_on(plan, solved.relaxed)
        if not self._passes.working_set.is_full_set:
            self._sampling_loss = _sampling_loss(solved.relaxed, cost)
        return True

    def solve_for_lower(self, near: Point | None = None) -> float:
        """The master problem's bound: inf if it is infeasible, and −inf if it is unbounded."""
        value = self.incumbent.value if math.isfinite(self.incumbent.value) else self.lower
        precision, near, bound = (
            self.precision(value) if math.isfinite(value) else 0.0,
            near or self.incumbent,
            None,
        )
        if math.isfinite(near.value) and not self.integer.any():
            with self._passes.timed("master"):
                bound = self._proximal.bound(near.plan, self.precision(near.value))
        if bound is None:
            bound = self.solve_master(None, precision).bound
        self.raise_lower(bound)
        return bound

    def raise_lower(self, bound: float) -> None:
        if bound < math.inf:
            self.lower = max(self.lower, bound)
            if self._passes.working_set.is_full_set:
                self.proven.raise_bound(bound, "cuts")

    def proximal_step(self, centre: Point, precision: float) -> Proposal | None:
        """None where the plain master suits better."""
        with self._passes.timed("master"):
            return None if self.integer.any() else self._proximal.step(*centre, precision)

    def solve_master(self, box: Box | None, precision: float) -> Proposal:
        with self._passes.timed("master"):
            return self._master.solve(box, precision / 4 if self.integer.any() else None)


def _sampling_loss(groups: Floats, value: float) -> float:
    """About what a sample's best plan loses on the full set. Solving the sample more finely gains nothing."""
    error = math.sqrt(len(groups) * groups.var())
    return min(_SAMPLING_LOSS * error**2 / (abs(value) or 1.0), error / 3)
