"""A few subproblems, timed. Times are of the processor, so they hold for a core that is free."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import Verdict
from decomp.core.proving import solve_linear
from decomp.core.tolerances import INTEGRAL
from decomp.model.extensive_form import single_form
from decomp.model.problem import Problem
from decomp.recourse.evaluator import Recourse
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.endings import Expired
from scenarios.base import Floats
from scenarios.tree import Tree

_ALONE = 5
_BLOCKS = (1, 4, 16, 64, 256, 1024)
_ENOUGH_SECONDS = 0.3
_MOST_SECONDS = 3.0
_REPLICATED_BRANCHES = 200.0  # of several trees with sampled branchings, together


@dataclass(frozen=True)
class Alone:
    """Scenarios solved as if each were known in advance, with integrality relaxed.

    Attributes:
        seconds: for one of them; None if none was solved in time.
        plan: the mean of their first stages; None if none has an optimum.
        infeasible: one that has no solution, which proves that the problem has none.
    """

    count: int
    seconds: float | None
    plan: Floats | None
    infeasible: int | None = None


def with_drawn_paths(problem: Problem) -> Problem:
    """A few paths of a tree that is too large to index, each as a scenario of its own."""
    source = problem.scenarios
    values = source.draw(np.random.default_rng(0).random((_ALONE, source.dimensions)))
    labels = [f"a drawn path: {source.describe_values(row)}" for row in values]
    paths = np.tile(np.arange(_ALONE)[:, None], source.stages - 2)
    return problem.replace(scenarios=Tree(source.names, values, paths=paths, labels=labels))


def sampled_branches(problem: Problem) -> float:
    """How many branches nested Benders solves at a stage of a path. It refuses now what `solve` would."""
    from decomp.methods.nested.graph import policy_graph
    from decomp.methods.nested.replications import needs_sampled_branchings

    if needs_sampled_branchings(problem.scenarios):
        return _REPLICATED_BRANCHES
    steps = policy_graph(problem.program, problem.scenarios).steps[1:]
    return float(np.mean([len(step.outcome) / step.nodes for step in steps]))


def solve_alone(problem: Problem) -> Alone:
    program, scenarios, clock = problem.program, problem.scenarios, Clock(_MOST_SECONDS)
    chosen = np.unique(np.linspace(0, scenarios.size - 1, _ALONE).astype(np.int64))
    values, probability = scenarios.take(chosen)
    times, plans = [], []
    for index, data, weight in zip(chosen, program.to_data(values), probability, strict=True):
        lp = single_form(program, data).lp
        started = time.thread_time()
        proof = solve_linear(lp, clock)
        if proof.verdict is Verdict.STOPPED:
            break
        times.append(time.thread_time() - started)
        if proof.point is not None:
            plans.append(proof.point[program.first])
        elif proof.verdict is Verdict.INFEASIBLE and weight > 0:
            return Alone(len(times), None, None, int(index))
    return Alone(
        len(times), float(np.median(times)) if times else None, np.mean(plans, axis=0) if plans else None
    )


def time_recourse(problem: Problem, plan: Floats) -> tuple[int, float]:
    """How many scenarios were evaluated as a pass of Benders would, and the seconds for one in the last block."""
    program, scenarios = problem.program, problem.scenarios
    stages, random = TwoStage(program), np.random.default_rng(0)
    plan = np.where(program.integer[program.first], np.ceil(plan - INTEGRAL), plan)

    def price(recourse: Recourse, length: int) -> float:
        start, started = int(random.integers(scenarios.size - length + 1)), time.thread_time()
        values, probability = scenarios.block(start, start + length)
        recourse.evaluate(plan, program.to_data(values), probability, allowance=None)
        return time.thread_time() - started

    with suppress(Expired):  # loading the compiled solver is no part of a pass
        price(Recourse(stages, Clock(_MOST_SECONDS), scenarios.size), min(2, scenarios.size))
    recourse = Recourse(stages, Clock(_MOST_SECONDS), scenarios.size)
    count, each, spent = 0, 0.0, 0.0
    with suppress(Expired):
        for length in (min(length, scenarios.size) for length in _BLOCKS):
            seconds = price(recourse, length)
            count, each, spent = min(count + length, scenarios.size), seconds / length, spent + seconds
            if count == scenarios.size or spent > _ENOUGH_SECONDS:
                break
    return count, each
