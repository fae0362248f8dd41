"""What every command does before and after its work."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from cluster.launch import become_ranks
from cluster.world import launcher_size

if TYPE_CHECKING:
    from decomp.run import Run

INTERNAL_ERROR, BAD_INPUT, NO_SOLUTION, STOPPED = 1, 2, 3, 4
EXIT_STATUS = {"optimal": 0, "infeasible": NO_SOLUTION, "unbounded": NO_SOLUTION, "limit": STOPPED}

_LAUNCHED = "DECOMP_LAUNCHED"  # tells the ranks that their -n has been obeyed


def begin(ranks: int | None, time_limit: float | None, quiet: bool, *outputs: Path | None) -> "Run":
    """Start the ranks that -n asks for, and check that the outputs can be written.

    With -n, this call does not return: the ranks run the whole command again, and get past it.
    """
    launched = os.environ.pop(_LAUNCHED, None)
    if ranks and not launched and (ranks > 1 or launcher_size() is not None):
        os.environ[_LAUNCHED] = "1"
        become_ranks(ranks, "decomp", sys.argv[1:])
    from decomp.files import check_writable
    from decomp.run import Run

    run = Run.start(time_limit, verbose=not quiet)
    for path in outputs:
        if path and run.world.leads:
            check_writable(path)
    return run
