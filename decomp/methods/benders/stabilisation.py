"""The stabilised master problem: its optimum within a trust region."""

import math

from decomp.methods.benders.master import Master, Proposal
from decomp.methods.benders.phase_bounds import PRECISION, PhaseBounds, Point
from decomp.methods.benders.trust_region import TrustRegion
from decomp.runtime.endings import Infeasible, MayBeUnbounded
from scenarios.base import Floats

_SUSPICIOUS_RADIUS, _LARGEST_RADIUS = 1e4, 1e17


class Stabiliser:
    """Unless the problem `is_known_bounded`, a region that keeps growing raises `MayBeUnbounded`."""

    def __init__(
        self, master: Master, bounds: PhaseBounds, region: TrustRegion, is_known_bounded: bool
    ) -> None:
        self._master, self._bounds, self.region, self._is_known_bounded = (
            master,
            bounds,
            region,
            is_known_bounded,
        )
        self._gap_per_gain = 0.0  # at the last lower bound, for a radius of 1

    def step_from(self, centre: Point) -> Point | None:
        """A nearby plan with the master's value of it, or None once the centre is proven good enough.

        The region widens for as long as it holds no real gain.
        """
        bounds, region, everywhere = self._bounds, self.region, self._master.box
        precision = bounds.precision(centre.value)
        while region.radius < _LARGEST_RADIUS:
            is_suspicious = region.radius > _SUSPICIOUS_RADIUS and not self._is_known_bounded
            if is_suspicious and bounds.solve_for_lower() == -math.inf:
                raise MayBeUnbounded
            box = region.box(centre.plan, bounds.integer)
            step = bounds.proximal_step(centre, precision)
            region.is_proximal = step is not None
            is_global = not step and bool(
                ((box.lower <= everywhere.lower) & (box.upper >= everywhere.upper)).all()
            )
            step = step or bounds.solve_master(box, precision)
            if step.plan is None and bounds.solve_for_lower() == math.inf:
                raise Infeasible
            if self._is_good_enough(centre, step, is_global):
                return None
            if centre.value - step.value > precision / 2:
                return None if step.plan is None else Point(step.plan, step.value)
            if is_global:
                return None
            region.widen()
        return None

    def _is_good_enough(self, centre: Point, step: Proposal, is_global: bool) -> bool:
        """Asks for the lower bound only when so small a gain in the region suggests that it is near."""
        bounds, region = self._bounds, self.region
        gain, precision = centre.value - step.value, bounds.precision(centre.value)
        if gain > precision / PRECISION:
            return False
        if region.is_proximal and not bounds.is_full_set:
            return gain <= precision  # a sample's bound would prove nothing
        if (
            region.is_proximal
            and gain > precision / 2
            and self._gap_per_gain * gain / region.radius > 2 * precision / PRECISION
        ):
            return False
        bounds.raise_lower(step.bound) if is_global else bounds.solve_for_lower(centre)
        if gain > 0 and math.isfinite(gap := centre.value - bounds.lower):
            self._gap_per_gain = gap * region.radius / gain
        return centre.value - bounds.lower <= precision or bounds.are_close

    def nearest_allowed(self, plan: Floats) -> Floats:
        """Until a plan is feasible there is no centre, and each is the last one moved onto the feasibility cuts."""
        found = self._master.nearest(
            plan, self._master.box, self.region.scale, bool(self._bounds.integer.any())
        )
        if found is None:
            raise Infeasible
        return found
