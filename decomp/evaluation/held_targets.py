"""A fixed plan under targets: its cheapest recourse that meets them, which ties the scenarios together."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.solution import Solution
from decomp.core.tolerances import TYPED_PLAN
from decomp.evaluation.plans import held_to
from decomp.evaluation.risk import Solver
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import listed_targets, with_targets
from decomp.runtime.run import Run
from scenarios.base import Floats
from scenarios.outcomes import Outcomes

_EXACT = 1e-8  # the gap for a linear recourse


def solve_held(problem: Problem, plan: Floats, options: Options, run: Run, solve: Solver) -> Solution:
    """Every rank calls this. An infeasible solution has `reachable` unless the plan fails whatever the targets.

    The plan may come from another solver, so it may miss a level by the share `TYPED_PLAN`.
    """
    program = held_to(problem.program, plan)
    if units := program.units:
        program = replace(
            program, units=units._replace(row=np.append(units.row, units.column[program.first]))
        )
    held, each = problem.replace(program=program), listed_targets(options)
    if each and options.gap is None and not program.integer[program.stage > 0].any():
        options = replace(options, gap=_EXACT)
    _, solution = solve(held, options, run)
    if solution.reachable is not None:
        levels, signs = np.array([own.level for own in each]), np.array([own.sign for own in each])
        room = TYPED_PLAN * np.abs(levels)
        if (signs * (solution.reachable - levels) <= room).all():
            eased = [
                own._replace(level=level) for own, level in zip(each, levels + signs * room, strict=True)
            ]
            solves, (_, second) = solution.solves, solve(held, with_targets(options, eased), run)
            solution = solution if second.status == "infeasible" else second
            solution.solves = solves + second.solves
    if solution.reachable is not None:
        solution.message = f"with this plan, {solution.message}"
    return solution


def priced_outcomes(program: Program, options: Options, solution: Solution) -> Outcomes | None:
    """Each scenario's cost with what it misses the targets by at their prices. None unless those are known."""
    kept, prices = solution.summary.kept if solution.summary else None, solution.prices
    if kept is None or prices is None or np.isnan(prices).any():
        return None
    cost, metrics = kept.cost.copy(), dict(zip(program.metrics.names, kept.metrics.T, strict=True))
    for target, price in zip(listed_targets(options), prices, strict=True):
        above, below = program.ratios.get(target.metric, (target.metric, None))
        cost += price * target.sign * (metrics[above] - target.level * (metrics[below] if below else 1.0))
    return kept._replace(cost=cost)
