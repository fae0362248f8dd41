"""One measured solve of a scaling study."""

import re
import resource
import socket
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from cluster import meter
from cluster.clock import Clock
from cluster.latency import Network, measure_network
from cluster.launch import call_on_ranks
from cluster.world import World
from decomp.loading.load import load
from decomp.model.form_size import form_size
from decomp.model.options import Options
from decomp.results.result import Result
from decomp.runtime.run import Run
from decomp.solving.prepare import unreduced_set
from decomp.solving.single import Model, solve_problem


class Measured(NamedTuple):
    """`nonzeros` are those of the extensive form. `readings` has one for each rank, the leader's first.

    `network` is measured if the ranks are on several hosts.
    """

    result: Result
    nonzeros: int
    megabytes: float
    readings: list[meter.Reading]
    network: Network | None = None


@dataclass(frozen=True)
class Trial:
    model: Model
    overrides: Mapping[str, Any]
    scenarios: int | None
    arguments: Sequence[str]
    options: Options
    ranks: int

    def measure(self, run: Run) -> Measured:
        """In new processes, or within an MPI job on its first ranks. Every rank gets the answer."""
        seconds = run.clock.remaining
        if run.world.size == 1:
            return call_on_ranks(self.ranks, partial(self._solve, None, seconds))
        takes_part = run.world.rank < self.ranks
        comm = run.world.comm.Split(int(takes_part), run.world.rank)
        measured = self._solve(World(comm), seconds) if takes_part else None
        measured = run.world.share(measured)
        comm.Free()
        return measured

    def _solve(self, world: World | None, seconds: float) -> Measured:
        run = Run(world or World.current(), Clock(seconds))
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # forget earlier peaks of memory
        with meter.measuring() as reading:
            problem = load(self.model, set=self.overrides, scenarios=self.scenarios, arguments=self.arguments)
            # This comes first, as it refuses a set that would be estimated.
            nonzeros = form_size(problem.replace(scenarios=unreduced_set(problem, self.options)))[2]
            result = solve_problem(problem, replace(self.options, time_limit=None), run)
        peaks, readings = zip(*run.world.everyone((_peak_bytes(), reading)), strict=True)
        is_spread = len(set(run.world.everyone(socket.gethostname()))) > 1
        network = measure_network(run.world) if is_spread else None
        return Measured(result, nonzeros, max(peaks) / 1e6, list(readings), network)


def _peak_bytes() -> int:
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return 1024 * int(found[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
