"""One rank's part in a run: in the hub, or in a spoke."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from cluster.world import World
from decomp.methods.ph.bounding import Bounding
from decomp.methods.ph.bundle_solver import BundleSolver
from decomp.methods.ph.bundles import Bundles
from decomp.methods.ph.hedging import Hedging
from decomp.methods.ph.iteration_zero import solve_iteration_zero
from decomp.methods.ph.saved_state import SavedState
from decomp.methods.ph.stalling import Stalled
from decomp.methods.ph.state import Incumbent
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Expired, Infeasible, MayBeUnbounded
from decomp.runtime.run import Run
from scenarios.base import Floats

_HEAD = 4  # a message opens with the iteration, whether it is integral, the bound and the best value


class Cylinder:
    """What `decomp.methods.wheel.hedging` drives. `ending` is the reason to stop, other than a closed gap."""

    def __init__(
        self,
        problem: Problem,
        bundles: Bundles,
        options: Options,
        bounds: Bounds,
        run: Run,
        is_known_bounded: bool,
        saved_state: SavedState,
    ) -> None:
        self._saved_state = saved_state
        self._problem, self._bundles, self._options = problem, bundles, options
        self._bounds, self._run, self._is_known_bounded = bounds, run, is_known_bounded
        self.root_slots, self.message_length = bundles.root_slots, _HEAD + len(bundles.slot)
        self.ending: Exception | None = None
        self.bundle_solver: BundleSolver | None = None
        self.bounding: Bounding | None = None

    @contextmanager
    def until_it_ends(self) -> Iterator[None]:
        """All ranks of a hub or spoke raise these at the same point, so none is left waiting."""
        try:
            yield
        except (Expired, Infeasible, MayBeUnbounded, Stalled) as ending:
            self.ending = ending

    def begin(self, world: World, has_spokes: bool) -> None:
        """Solve each bundle on its own, on the ranks of this cylinder."""
        clock = self._run.clock
        if has_spokes:  # others can read this rank's window only while it calls MPI
            clock = clock.with_pulse(world.comm.Iprobe)
        self.bundle_solver = bundle_solver = BundleSolver(
            self._problem, self._bundles, replace(self._run, world=world, clock=clock), self._saved_state
        )
        found = solve_iteration_zero(bundle_solver)
        if found.is_unbounded_alone and not self._is_known_bounded:
            raise MayBeUnbounded
        self.bounding = Bounding(bundle_solver, found, self._bounds, bool(self._options.decisions))
        self.hedging = Hedging(
            bundle_solver, found, self.bounding, self._bounds, self._options.rho, has_spokes
        )

    @property
    def proven(self) -> tuple[float, float]:
        """The bound and the best plan's value. The bound of an infeasible problem is +inf."""
        return math.inf if isinstance(self.ending, Infeasible) else self._bounds.bound, self._bounds.objective

    @property
    def finding(self) -> Floats:
        """In a spoke: the value of the best plan that it has found itself, and that plan's first stage."""
        best = self.bounding.incumbent if self.bounding else Incumbent()
        return np.append(best.objective, np.zeros(self.root_slots) if best.plan is None else best.plan)

    def hear_finding(self, finding: Floats) -> None:
        """In the hub, which must have a plan to report should the spoke's host be lost."""
        assert self.bounding is not None
        self._bounds.offer(finding[1:].copy(), finding[0], None, f"{self.bounding.step}: plan, from a spoke")

    def hear(self, bound: float, objective: float) -> None:
        """In the hub: take in what the spokes have proven."""
        if bound == math.inf:
            raise Infeasible([])
        self._take_news(bound, objective, "a spoke")

    def check_clock(self) -> None:
        if self.bundle_solver and any(self.bundle_solver.world.everyone(self._run.clock.expired())):
            raise Expired

    def messages(self) -> tuple[Floats, Floats]:
        """In the hub: the weights and the values, for the spokes."""
        now = self.hedging.iterate
        head = [now.number, now.is_integral, *self.proven]
        return np.append(head, now.weights), np.append(head, now.points)

    def answer(self, message: Floats, is_weights: bool) -> None:
        """In a spoke: work on one of the hub's messages."""
        assert self.bounding is not None
        iteration, integral, bound, objective = message[:_HEAD].tolist()
        self.bounding.step = f"iteration {iteration:.0f}"
        self._take_news(bound, objective, "the hub")
        work = self.bounding.from_weights if is_weights else self.bounding.from_points
        work(message[_HEAD:], bool(integral))

    def _take_news(self, bound: float, objective: float, source: str) -> None:
        """The plan's outcomes and later stages stay with its finder until the wheel stops."""
        assert self.bounding is not None
        self._bounds.offer(np.zeros(0), objective, None, f"{self.bounding.step}: plan, from {source}")
        self._bounds.raise_bound(bound, f"{self.bounding.step}: bound, from {source}")
