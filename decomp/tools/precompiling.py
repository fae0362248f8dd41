"""Compiling ahead of the first large solve, as the keeper of a shared installation does for its users."""

import math
from pathlib import Path

from cluster.clock import Clock
from cluster.errors import LaunchError
from decomp.core.linear import SolverError
from decomp.runtime.progress import Progress
from decomp.runtime.run import Run
from scenarios.errors import InputError


def precompile(*, verbose: bool = False) -> list[Path]:
    """Compile the simplex method for this kind of processor, as `decomp compile` does.

    Returns:
        The folders that were written to: none if the code was there already.
    """
    from decomp.recourse.simplex.compiling import compile_all

    run = Run(clock=Clock(math.inf), progress=Progress.on_stderr(verbose))
    made = compile_all(run.clock)
    if run.clock.expired():
        raise LaunchError(run.clock.reason)
    if failures := [one.failure for one in made if one.failure]:
        raise SolverError(f"The simplex method cannot be compiled: {failures[0]}")
    if any(one.is_unkept for one in made):
        raise InputError("compile: the code was not kept, as no folder can be written to.")
    return sorted({one.folder for one in made if one.folder})
