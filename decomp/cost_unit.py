"""Costs so small that a solver takes them for rounding errors are solved in a smaller unit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.options import Options
from decomp.problem import Problem
from decomp.run import Run
from decomp.solution import Solution
from scenarios.outcomes import Outcomes

_SMALL, _LARGEST = 1e-2, 1e6


def in_ordinary_units(
    solve: Callable[[Problem, Options, Run], Solution], problem: Problem, options: Options, run: Run
) -> Solution:
    """Run a method, with its progress in the model's own sense and unit."""
    factor = _factor(problem)
    run = replace(run, progress=run.progress.in_sense(problem.program.sign / factor))
    if factor == 1:
        return solve(problem, options, run)
    options = replace(options, rho=options.rho and options.rho * factor)
    return _unscaled(solve(_scaled(problem, factor), options, run), factor)


def _factor(problem: Problem) -> float:
    """1 for ordinary costs. Otherwise the power of two, which rounds nothing, that makes them ordinary."""
    program, scenarios = problem.program, problem.scenarios
    sizes = np.abs(program.cost.at(program.to_data(scenarios.block(0, min(scenarios.size, 8)).values)))
    sizes = sizes[sizes > 0]
    if not len(sizes) or np.median(sizes) >= _SMALL:
        return 1.0
    return float(2 ** max(np.floor(np.log2(min(1 / np.median(sizes), _LARGEST / sizes.max()))), 0))


def _scaled(problem: Problem, factor: float) -> Problem:
    program = problem.program
    return problem.replace(
        program=replace(program, cost=program.cost * factor, offset=program.offset * factor)
    )


def _unscaled(solution: Solution, factor: float) -> Solution:
    def restored(outcomes: Outcomes) -> Outcomes:
        return outcomes._replace(cost=outcomes.cost / factor)

    if summary := solution.summary:
        summary = replace(
            summary,
            cost_sum=summary.cost_sum / factor,
            points=summary.points / factor,
            worst=restored(summary.worst),
            kept=summary.kept and restored(summary.kept),
        )
    rows = [
        row._replace(bound=row.bound / factor, objective=row.objective / factor)
        for row in solution.iterations
    ]
    objective, bound = solution.objective / factor, solution.bound / factor
    return replace(solution, objective=objective, bound=bound, summary=summary, iterations=rows)
