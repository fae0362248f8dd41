"""When the hub gives ranks to spokes, and when it takes them back.

The hub begins on all ranks. If its gap is slow to close, it stops, and goes on from its saved state on fewer ranks
with spokes beside it. Spokes that bring no gain are dismissed, and later the other kinds get their chance.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cluster.resources import free_bytes
from cluster.team import Team
from cluster.windows import NO_WINDOWS, has_windows
from decomp.core.solution import Solution
from decomp.core.text import counted
from decomp.methods.benders.spokes.kinds import TITLES, needed_bytes, suitable
from decomp.methods.benders.worker import Worker
from decomp.model.form_size import form_seconds
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints import Checkpoint, State
from decomp.runtime.pace import stretch
from decomp.runtime.recall import Recall
from decomp.runtime.run import Run

_FIRST_REVIEW, _REVIEW_EVERY = 5.0, 0.5  # seconds; starting spokes takes about one
_SLOW = 1.25  # the `stretch` from which the hub can do with help
_MOST_SLOWDOWN = 1.35  # of the hub, for lack of the spokes' ranks
_TRIAL, _REST = (
    3,
    2,
)  # spokes are dismissed when the run has grown so many times as long without a gain by them


class TimedTeam(Team[Worker]):
    """Knows how long it has spent on work that more ranks would speed up."""

    _seconds, _since = 0.0, math.inf

    @property
    def shared_seconds(self) -> float:
        return self._seconds + max(time.monotonic() - self._since, 0.0)

    def call(self, *order: Any, **named: Any) -> Any:
        self._since = time.monotonic()
        try:
            return super().call(*order, **named)
        finally:
            self._seconds, self._since = self.shared_seconds, math.inf


class _Memory(Checkpoint):
    """Carries the hub's state from one stint to the next, and on to the user's checkpoint if there is one."""

    def __init__(self, checkpoint: Checkpoint | None) -> None:
        super().__init__()
        self._checkpoint, self._state = checkpoint, checkpoint.load() if checkpoint else None

    def due(self) -> bool:
        return bool(self._checkpoint and self._checkpoint.due())

    def _keep(self, state: State) -> None:
        self._state = state
        if self._checkpoint:
            self._checkpoint.save(state)


Hub = Callable[[TimedTeam, Run], Solution | None]
"""Runs Benders with a team, on each of its ranks."""


class Stints:
    """Every rank makes one. `worker` makes a rank's worker for a run."""

    def __init__(
        self, problem: Problem, options: Options, bounds: Bounds, worker: Callable[[Run], Worker], hub: Hub
    ) -> None:
        self._problem, self._options, self._bounds, self._worker, self._hub = (
            problem,
            options,
            bounds,
            worker,
            hub,
        )
        self._kinds: list[str] = []
        self._following: list[str] | None = None
        self._team: TimedTeam | None = None
        self._began, self._review_at, self._gain_at = time.monotonic(), _FIRST_REVIEW, 0.0

    def solve(self, run: Run) -> Solution | None:
        world, named = run.world, self._options.named_spokes
        spokes = list(named or ())[: world.size - 1]
        if named and len(spokes) < len(named):
            run.progress.say(
                f"Each spoke needs a rank beside the hub's, so {len(spokes)} of {len(named)} run."
            )
        if named is None and world.size > 1:
            self._kinds = suitable(self._problem, has_rival=world.share(run.board is not None))
        if not spokes and not self._kinds:
            return self._lead(run)
        run = replace(run, checkpoint=_Memory(run.checkpoint) if world.leads else None)
        solves, timings = 0, defaultdict[str, float](float)
        while True:
            if spokes and not has_windows(world):
                run.progress.say(NO_WINDOWS)
                spokes, self._kinds = [], []
            solution, following = self._stint(spokes, run)
            if solution:
                for name, seconds in solution.timings.items():
                    timings[name] += seconds
                solves = solution.solves = solves + solution.solves
                solution.timings = dict(timings)
            if following is None:
                return solution
            spokes = following

    def _stint(self, spokes: list[str], run: Run) -> tuple[Solution | None, list[str] | None]:
        """The answer so far, and the spokes to go on with, unless the run is over."""
        self._following, self._stint_began, world = None, self._seconds, run.world
        with Recall(world) as recall:
            clock = run.clock.until(recall.is_called)
            if world.leads:
                clock = clock.with_pulse(lambda: self._review(spokes, world.size, recall))
            own = replace(run, clock=clock)
            solution = self._with_spokes(spokes, own) if spokes else self._lead(own)
        is_open = solution and solution.status == "limit" and not solution.doubt and not run.clock.expired()
        if is_open and spokes and self._following is not None:
            run.progress.say("The spokes bring no gain, so the hub takes back their ranks.")
        return world.share((solution, self._following if is_open else None))

    def _with_spokes(self, spokes: list[str], run: Run) -> Solution | None:
        from decomp.methods.benders.spokes.wheel_run import run_wheel

        hub = counted(run.world.size - len(spokes), "rank")
        run.progress.say(
            f"The hub works on {hub}, beside the {' and the '.join(map(TITLES.__getitem__, spokes))}."
        )
        self._gain_at = max(self._seconds, _FIRST_REVIEW)
        return run_wheel(self._problem, self._options, spokes, self._bounds, run, self._lead, self._note_gain)

    def _lead(self, run: Run) -> Solution | None:
        self._team = TimedTeam(run.world, self._worker(run))
        return self._hub(self._team, run)

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._began

    def _note_gain(self) -> None:
        self._gain_at = max(self._gain_at, self._seconds)

    def _review(self, spokes: list[str], ranks: int, recall: Recall) -> None:
        """On the leader, whenever it asks the clock."""
        if spokes and self._bounds.is_closed:
            recall.call()
        if not self._kinds or self._following is not None or (seconds := self._seconds) < self._review_at:
            return
        self._review_at, bounds = seconds + _REVIEW_EVERY, self._bounds
        if spokes:
            if seconds > _TRIAL * self._gain_at:
                self._kinds.sort(key=spokes.__contains__)
                self._following, self._review_at = [], _REST * seconds
        elif stretch(bounds.objective, bounds.bound, bounds.gap) >= _SLOW:
            self._following = self._affordable(ranks) or None
        if self._following is not None:
            recall.call()

    def _affordable(self, ranks: int) -> list[str]:
        """By Amdahl's law, from the share of the stint in which the hub's ranks had work."""
        problem, seconds = self._problem, self._seconds
        shared = min(self._team.shared_seconds / (seconds - self._stint_began), 1.0) if self._team else 1.0
        kinds = [
            kind
            for kind in self._kinds
            if needed_bytes(kind, problem) < free_bytes() / 2
            and (kind != "extensive" or form_seconds(problem) < (_TRIAL - 1) * seconds)
        ]
        if self._bounds.summary is None:  # a first plan matters most
            kinds.sort(key=lambda kind: kind != "plans")
        busy = min(ranks, problem.scenarios.size)
        spare = sum(
            1 - shared + shared * busy / min(left, busy) <= _MOST_SLOWDOWN for left in range(1, ranks)
        )
        return kinds[:spare]
