"""How large an extensive form would be, and whether it fits in memory."""

import numpy as np

from cluster.resources import free_bytes
from decomp.model.problem import Problem
from scenarios.errors import InputError

# Peak use of building the form and solving it with HiGHS, rounded up from measurements.
_BYTES_PER_NONZERO = 250
_BYTES_PER_ROW_OR_COLUMN = 500
_SECONDS_PER_NONZERO = 5e-6  # on the easiest forms that were measured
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


def form_seconds(problem: Problem) -> float:
    """About the least time in which a form of this size is built and solved."""
    return _SECONDS_PER_NONZERO * form_size(problem)[2]


def check_fits(problem: Problem, on_each_rank: bool = False, has_other_method: bool = True) -> None:
    columns, rows, nonzeros = form_size(problem)
    needed, free = form_bytes(problem), free_bytes(on_each_rank)
    if needed > free or nonzeros > _MOST_NONZEROS:
        method = "benders" if problem.scenarios.stages == 2 else "nested"
        other = f"--method {method}, or " * has_other_method
        raise InputError(
            f"the extensive form of {problem.scenarios.size:,} scenarios has {columns:,} variables and"
            f" {rows:,} constraints. It needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB"
            f" are free{' for each rank' * on_each_rank}. Use {other}--samples N."
        )
