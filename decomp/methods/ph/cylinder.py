"""One rank's part in a run: in the hub, or in a spoke."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from cluster.world import World
from decomp.methods.ph.bounding import Bounds
from decomp.methods.ph.bundle_solver import Crew
from decomp.methods.ph.bundles import Bundles
from decomp.methods.ph.hedging import Hedging, Stalled
from decomp.methods.ph.iteration_zero import Infeasible, survey
from decomp.methods.ph.saved_state import Memory
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.recourse.evaluator import Expired
from decomp.runtime.bounds import Ledger
from decomp.runtime.run import Run
from scenarios.base import Floats

_HEAD = 4  # a message opens with the iteration, whether it is whole, the bound and the best value


class Runaway(Exception):
    """A bundle has no minimum on its own, so the whole problem may have none."""


class Cylinder:
    """What `decomp.methods.wheel.hedging` drives. `ending` is the reason to stop, other than a closed gap."""

    def __init__(
        self,
        problem: Problem,
        bundles: Bundles,
        options: Options,
        ledger: Ledger,
        run: Run,
        may_run_away: bool,
        memory: Memory,
    ) -> None:
        self._memory = memory
        self._problem, self._bundles, self._options = problem, bundles, options
        self._ledger, self._run, self._may_run_away = ledger, run, may_run_away
        self.root_slots, self.message_length = bundles.root_slots, _HEAD + len(bundles.slot)
        self.ending: Exception | None = None
        self.crew: Crew | None = None
        self.bounds: Bounds | None = None

    @contextmanager
    def until_it_ends(self) -> Iterator[None]:
        """All ranks of a crew raise these at the same point, so none is left waiting."""
        try:
            yield
        except (Expired, Infeasible, Runaway, Stalled) as ending:
            self.ending = ending

    def begin(self, world: World, has_spokes: bool) -> None:
        """Solve each bundle on its own, on the ranks of this cylinder."""
        clock = self._run.clock
        if has_spokes:  # others can read this rank's window only while it calls MPI
            clock = clock.with_pulse(world.comm.Iprobe)
        self.crew = crew = Crew(
            self._problem, self._bundles, replace(self._run, world=world, clock=clock), self._memory
        )
        found = survey(crew)
        if found.runs_away and not self._may_run_away:
            raise Runaway
        self.bounds = Bounds(crew, found, self._ledger, bool(self._options.decisions))
        self.hedging = Hedging(crew, found, self.bounds, self._ledger, self._options.rho, has_spokes)

    @property
    def proven(self) -> tuple[float, float]:
        """The bound and the best plan's value. The bound of an infeasible problem is +inf."""
        return math.inf if isinstance(self.ending, Infeasible) else self._ledger.bound, self._ledger.objective

    def hear(self, bound: float, objective: float) -> None:
        """In the hub: take in what the spokes have proven."""
        if bound == math.inf:
            raise Infeasible([])
        self._take_news(bound, objective, "a spoke")

    def check_clock(self) -> None:
        if self.crew and any(self.crew.world.everyone(self._run.clock.expired())):
            raise Expired

    def messages(self) -> tuple[Floats, Floats]:
        """In the hub: the weights and the values, for the spokes."""
        state = self.hedging.state
        head = [state.iteration, state.whole, *self.proven]
        return np.append(head, state.weights), np.append(head, state.points)

    def answer(self, message: Floats, is_weights: bool) -> None:
        """In a spoke: work on one of the hub's messages."""
        assert self.bounds is not None
        iteration, whole, bound, objective = message[:_HEAD].tolist()
        self.bounds.step = f"iteration {iteration:.0f}"
        self._take_news(bound, objective, "the hub")
        work = self.bounds.from_weights if is_weights else self.bounds.from_points
        work(message[_HEAD:], bool(whole))

    def _take_news(self, bound: float, objective: float, source: str) -> None:
        """Only the plan's value travels. The plan itself stays with its finder until the wheel stops."""
        assert self.bounds is not None
        self._ledger.offer(np.zeros(0), objective, None, f"{self.bounds.step}: plan, from {source}")
        self._ledger.raise_bound(bound, f"{self.bounds.step}: bound, from {source}")
