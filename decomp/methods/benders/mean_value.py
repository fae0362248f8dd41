"""A first bound, from the mean-value problem (Madansky, 1960).

Where the recourse's matrix and costs are fixed, a scenario's relaxed cost is convex in its data. By Jensen's
inequality the one scenario of mean data then costs no more than the set does, under any plan.
"""

import math
from contextlib import suppress

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import SolverError
from decomp.core.proving import solve_linear
from decomp.core.tolerances import FEASIBLE, WIDE_RANGE
from decomp.model.extensive_form import build_form
from decomp.model.problem import Problem
from decomp.recourse.two_stage import TwoStage

_FEWEST_VARIABLES = 500  # with fewer, the cuts give a better bound about as soon
_MOST_NUMBERS, _BLOCK_NUMBERS = 10_000_000, 500_000


def mean_value_bound(problem: Problem, stages: TwoStage, clock: Clock) -> float:
    """−inf where it does not hold, or is not worth its time."""
    program, scenarios = problem.program, problem.scenarios
    width = max(program.width, len(scenarios.names), 1)
    if (
        not stages.recourse.has_fixed_duals
        or len(program.stage) < _FEWEST_VARIABLES
        or scenarios.size * width > _MOST_NUMBERS
    ):
        return -math.inf
    sums, total, length = np.zeros(program.width), 0.0, max(_BLOCK_NUMBERS // width, 1)
    for start in range(0, scenarios.size, length):
        values, probability = scenarios.block(start, min(start + length, scenarios.size))
        data = program.to_data(values)
        # The mean of a limit that stands for none would be a real limit.
        if clock.expired() or not (np.abs(data) < WIDE_RANGE).all():
            return -math.inf
        sums, total = sums + probability @ data, total + probability.sum()
    lp = build_form(program, sums[None] / total, np.array([total]), np.zeros((1, 2), dtype=np.int64)).lp
    with suppress(SolverError):
        if (proof := solve_linear(lp, clock)).point is not None:
            return proof.bound - FEASIBLE * float(
                np.abs(lp.cost) @ np.abs(proof.point)
            )  # for the mean's rounding
    return -math.inf
