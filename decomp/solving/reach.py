"""Where targets cannot be met: the best value that each can reach."""

import math
from dataclasses import replace

import numpy as np

from decomp.core.solution import Solution
from decomp.core.text import number
from decomp.evaluation.risk import Solver
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import Target, Targets, listed_targets, with_targets
from decomp.runtime.run import Run


def explain_unreachable(
    problem: Problem, options: Options, solution: Solution, run: Run, solve: Solver
) -> None:
    """Gives an infeasible solution of a scaled problem its message, and what is reachable. Every rank calls this."""
    each = listed_targets(options)
    plain, aside = replace(options, decisions=None, spokes=None), replace(run.aside(), warm_start=None)
    plain = replace(plain, method="extensive") if problem.scenarios.stages > 2 else plain
    run.progress.say("The targets cannot be met. Finding the best that can be reached.")

    def best(target: Target, others: list[Target]) -> tuple[float, Solution]:
        value, found = best_value(problem, target, with_targets(plain, others), aside, solve)
        solution.solves += found.solves
        return value, found

    alone = []
    for target in each:
        alone.append(best(target, []))
        if alone[-1][1].status == "infeasible":  # whatever the targets
            solution.message = alone[-1][1].message
            return
    solution.reachable = np.array([value for value, _ in alone])
    missed = [
        _out_of_reach(target, *found)
        for target, found in zip(each, alone, strict=True)
        if len(each) == 1 or target.sign * (found[0] - target.level) > 0
    ]
    if missed:
        solution.message = "; ".join(missed)
        return
    beside = [best(target, [other for other in each if other is not target])[0] for target in each]
    solution.reachable = np.array(beside)
    solution.message = "the targets cannot be met together" + "".join(
        f"; if the others are met, {target.metric} can reach {digits(value, target.level)}"
        for target, value in zip(each, beside, strict=True)
        if math.isfinite(value)
    )


def best_value(
    problem: Problem, target: Target, options: Options, run: Run, solve: Solver
) -> tuple[float, Solution]:
    """The best value of the target's metric under the targets of `options`. NaN if no plan was found."""
    program, value, solves = problem.program, math.nan, 0
    # The gap is relative to the distance from the level. If the metric is nearer to 0, it is found again.
    for level in dict.fromkeys((target.level, 0.0)):
        aim = Targets.of(problem, with_targets(options, [target._replace(level=level)]))
        assert aim is not None
        _, found = solve(problem.replace(program=aim.priced(program, np.ones(1), 0.0)), options, run)
        solves = found.solves = solves + found.solves
        if found.plan is None or found.summary is None:
            break
        sums, weight = found.summary.metric_sums, problem.scenarios.total_probability
        value = program.expected_metrics(found.plan, sums, weight)[target.metric]
        if abs(value - target.level) <= abs(value):
            break
    return value, found


def digits(value: float, level: float) -> str:
    """With enough of them to tell a value from the level that it misses."""
    return number(value) if number(value) != number(level) else f"{value:.12g}"


def _out_of_reach(target: Target, value: float, found: Solution) -> str:
    if math.isnan(value):
        return f"{target} cannot be reached"
    best = "the best that can be reached" if found.status == "optimal" else "the best that was found"
    return f"{target} cannot be reached; {best} is {digits(value, target.level)}"
