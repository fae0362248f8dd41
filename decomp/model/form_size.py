"""How large an extensive form would be, and whether it fits in memory."""

import resource
from pathlib import Path

import numpy as np

from decomp.model.problem import Problem
from scenarios.errors import InputError

# Peak use of building the form and solving it with HiGHS, rounded up from measurements.
_BYTES_PER_NONZERO = 250
_BYTES_PER_ROW_OR_COLUMN = 500
_MOST_NONZEROS = 2**31 - 1


def form_size(problem: Problem) -> tuple[int, int, int]:
    """About how many columns, rows and nonzeros the extensive form has."""
    program, count = problem.program, problem.scenarios.size
    copies = np.append(problem.scenarios.nodes(np.array([count - 1]))[0] + 1, count)
    rows = copies[program.row_stage]
    return int(copies[program.stage].sum()), int(rows.sum()), int(rows[program.matrix.row].sum())


def form_bytes(problem: Problem) -> int:
    columns, rows, nonzeros = form_size(problem)
    by_scenario = 40 * problem.scenarios.size * (len(problem.program.stage) + problem.program.width)
    return _BYTES_PER_NONZERO * nonzeros + _BYTES_PER_ROW_OR_COLUMN * (rows + columns) + by_scenario


def free_bytes() -> int:
    """The memory that this process may still take, under a container's or a job's cap too."""
    import psutil

    limits = [int(psutil.virtual_memory().available)]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space - psutil.Process().memory_info().vms)
    for cap in (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")):
        if cap.exists() and cap.read_text().strip().isdigit():
            limits.append(int(cap.read_text()))
    return min(limits)


def check_fits(problem: Problem) -> None:
    columns, rows, nonzeros = form_size(problem)
    needed, free = form_bytes(problem), free_bytes()
    if needed > free or nonzeros > _MOST_NONZEROS:
        method = "benders" if problem.scenarios.stages == 2 else "ph"
        raise InputError(
            f"the extensive form of {problem.scenarios.size:,} scenarios has {columns:,} variables and"
            f" {rows:,} constraints. It needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB"
            f" are free. Use --method {method}, or --samples N."
        )
