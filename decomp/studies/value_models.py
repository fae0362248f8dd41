"""The two problems that `value` sets beside the real one: with foresight, and with the mean data."""

from dataclasses import replace
from functools import partial

import numpy as np

from decomp.core.arrays.program import Forms, Program, unchanged
from decomp.core.solution import Solution
from decomp.core.tolerances import ROUNDING
from decomp.methods.extensive.method import solve_here
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.run import Run
from scenarios.base import Floats, ScenarioSet
from scenarios.table import Table
from scenarios.tasks import Mapper, spans

_SUM_ERROR = 256 * ROUNDING
_MEAN_PLAN_GAP = 1e-6  # a near-optimal mean plan could be worth something quite different


def clairvoyant(problem: Problem) -> Program:
    """Every decision waits for the scenario. Sure costs keep their full weight where probabilities are partial."""
    program = problem.program
    sure = (program.stage == 0) & ~program.cost.is_random
    cost = program.cost * np.where(sure, 1 / problem.scenarios.total_probability, 1.0)
    metrics = Forms.none(len(program.stage), program.width)
    return replace(program, stage=np.ones_like(program.stage), cost=cost, metrics=metrics, ratios={})


def mean_plan(problem: Problem, options: Options, run: Run, notes: list[str]) -> Solution:
    """The best plan for the mean data. Every rank calls this, and it adds to the `notes`."""
    mean, relaxed = run.world.share(_mean_solution(problem, options, run) if run.world.leads else None)
    if relaxed:
        notes.append(
            "The mean data allow no whole-number recourse, so the mean plan is made with it relaxed."
        )
    if mean.status == "limit" or mean.plan is None:
        if mean.status != "limit":
            notes.append(f"VSS is not defined: the problem with mean data is {mean.status}.")
        return Solution(mean.status, message=mean.message)
    return mean


def _mean_solution(problem: Problem, options: Options, run: Run) -> tuple[Solution, bool]:
    """The optimum with every coefficient and bound at its mean, and whether the recourse had to be relaxed."""
    program, scenarios = problem.program, problem.scenarios
    sums = Mapper(partial(_data_sum, program, scenarios))
    mean = np.zeros(program.width)
    for own in sums(spans(scenarios.size, int(np.clip(2_000_000 // max(program.width, 1), 1, 32_768)))):
        if run.clock.expired():
            return Solution("limit"), False
        mean += own / scenarios.total_probability
    # Integer numbers must not be lost to the rounding in the sum.
    mean = np.where(np.isclose(mean, np.round(mean), rtol=_SUM_ERROR, atol=0), np.round(mean), mean)
    program = replace(program, stage=np.minimum(program.stage, 1), to_data=unchanged)
    only, gap = Table([str(at) for at in range(len(mean))], [mean]), min(options.target, _MEAN_PLAN_GAP)
    solution = solve_here(program, only, gap, run.alone())
    if solution.status != "infeasible" or not program.integer[program.stage > 0].any():
        return solution, False
    relaxed = replace(program, integer=program.integer & (program.stage == 0))
    return solve_here(relaxed, only, gap, run.alone()), True


def _data_sum(program: Program, scenarios: ScenarioSet, span: tuple[int, int]) -> Floats:
    values, probability = scenarios.block(*span)
    return np.einsum("i,ij->j", probability, program.to_data(values))
