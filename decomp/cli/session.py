"""What every command does before and after its work."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from cluster import site
from cluster.clock import Clock
from cluster.launch import run_ranks
from cluster.link import Link
from decomp.cli.process import BAD_INPUT, INTERNAL_ERROR, NO_SOLUTION, STOPPED, Finished, Process

if TYPE_CHECKING:
    from decomp.run import Run

__all__ = ["BAD_INPUT", "EXIT_STATUS", "INTERNAL_ERROR", "NO_SOLUTION", "STOPPED", "begin"]

EXIT_STATUS = {"optimal": 0, "infeasible": NO_SOLUTION, "unbounded": NO_SOLUTION, "limit": STOPPED}


def begin(
    ranks: int | None, time_limit: float | None, quiet: bool, json: Path | None = None, *outputs: Path | None
) -> "Run":
    """Start the ranks that -n asks for, and check that the outputs can be written.

    With -n, this call does not return: the ranks run the whole command again, and get past it.
    """
    if ranks and not Link.current() and (ranks > 1 or site.find_launcher()):
        _leave_it_to(ranks)
    from decomp.run import Run
    from scenarios.files import check_writable

    run = Run.start(time_limit, verbose=not quiet)
    for path in filter(None, (json, *outputs)):
        run.world.on_leader(partial(check_writable, path))
    if Process.current:
        if json and run.world.leads:
            Process.current.last_words = partial(_write_empty_result, json, run)
        if time_limit:
            Process.current.watch.limit(time_limit)
    tasks = os.environ.get("SLURM_NTASKS", "1")
    if tasks != "1" and not ranks and not site.find_launcher():
        run.progress.say(f"Warning: this Slurm job has {tasks} tasks, but one rank runs. Start it with srun.")
    return run


def _leave_it_to(ranks: int) -> NoReturn:
    if Process.current:
        Process.current.watch.stand_down()
    status = run_ranks(ranks, "decomp", sys.argv[1:])
    if status is None:
        print(f"No result: {Clock().reason}, and the ranks had to be ended.", file=sys.stderr)
    raise Finished(STOPPED if status is None else status)


def _write_empty_result(path: Path, run: "Run", reason: str) -> None:
    """So that a script never takes an earlier run's file for this one's."""
    from decomp.result import FORMAT, write_json

    unknown = dict.fromkeys(("sense", "method", "objective", "bound", "gap", "scenarios"))
    content = {"format": FORMAT, "command": sys.argv[1], "status": "limit", "message": reason, **unknown}
    content |= {"first_stage": {}, "metrics": {}, "subproblem_solves": 0, "ranks": run.world.size}
    write_json(path, content | {"seconds": round(run.clock.elapsed, 3)})
