"""Where and for how long a solve runs, and who hears of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from cluster.clock import Clock
from cluster.resources import count_neighbours
from cluster.world import World
from decomp.core.arrays.program import Program
from decomp.core.solution import Solution
from decomp.runtime.findings import Board
from decomp.runtime.progress import Progress
from decomp.runtime.warm_start import WarmStart

if TYPE_CHECKING:
    from decomp.runtime.checkpoints import Checkpoint


@dataclass(frozen=True)
class Run:
    """`Run()` is this process alone, silent and without a time limit."""

    world: World = field(default_factory=World)
    clock: Clock = field(default_factory=Clock)
    progress: Progress = field(default_factory=Progress)
    checkpoint: "Checkpoint | None" = None  # on the leader only
    warm_start: WarmStart | None = None
    board: Board | None = None  # on the leader only
    # For each shape of problem, the method that won its last race, and in how many seconds.
    winners: dict[tuple[int, ...], tuple[str, float]] = field(default_factory=dict)

    @staticmethod
    def start(time_limit: float | None, verbose: bool) -> "Run":
        """A run on the ranks of the surrounding launcher, if there is one."""
        world = World.current()
        count_neighbours(world)
        run = Run(world, Clock(math.inf if time_limit is None else time_limit))
        return run.told_to(Progress.on_stderr(verbose and world.leads))

    def told_to(self, progress: Progress) -> "Run":
        clock = self.clock.with_pulse(progress.break_silence) if progress.is_shown else self.clock
        return replace(self, clock=clock, progress=progress)

    def alone(self) -> "Run":
        """A silent part of this run, for work that one rank does by itself."""
        return Run(clock=self.clock, warm_start=self.warm_start, winners=self.winners)

    def through(self, restate: Callable[[Solution], Solution]) -> "Run":
        """This run, for a solve whose solution `restate` turns into the one that the run is for."""
        return replace(self, progress=self.progress.through(restate))

    def warm_start_for(self, program: Program) -> WarmStart:
        """An empty one, which is not kept, unless the run's belongs to this very program."""
        own = self.warm_start
        return own if own and own.program is program else WarmStart(program)

    def aside(self) -> "Run":
        """A silent part of this run on all its ranks, for a side solve that must not touch the checkpoint."""
        return replace(self, progress=Progress(), checkpoint=None, board=None)
