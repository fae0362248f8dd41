"""`--method benders`."""

import math
from dataclasses import replace
from functools import partial

from cluster.team import Team
from decomp.core.solution import UNBOUNDED, Solution
from decomp.methods.benders.phases import Phases
from decomp.methods.benders.spokes.stints import Stints
from decomp.methods.benders.worker import Worker
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.recession import recession_cone, shows_endless_descent
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Bounds
from decomp.runtime.run import Run
from scenarios.errors import InputError

_ANY_DIRECTION, _ANY_PLAN = Options(gap=0.01, spokes="none"), Options(gap=1.0, spokes="none")


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    if problem.scenarios.stages > 2:
        raise InputError(
            f"Benders needs two stages, and this problem has {problem.scenarios.stages}."
            " Use --method nested, ph or extensive."
        )
    if options.has_targets:
        from decomp.methods.benders.targets.method import solve_with_targets

        return solve_with_targets(problem, options, run, solve)
    aside = run.aside()
    solution = _solve(problem, options, run, is_known_bounded=False)
    if solution is None:
        if _has_endless_descent(problem, aside):
            solution = Solution("unbounded", message=UNBOUNDED)
        else:
            solution = _solve(problem, options, run)
    assert solution is not None
    if solution.status == "unbounded":
        feasible = _solve(problem.replace(program=problem.program.without_costs()), _ANY_PLAN, aside)
        assert feasible is not None
        if feasible.objective == math.inf:
            return Solution(
                feasible.status, solves=solution.solves + feasible.solves, message=feasible.message
            )
    return solution


def _solve(problem: Problem, options: Options, run: Run, is_known_bounded: bool = True) -> Solution | None:
    """One run. None if the problem may be unbounded."""
    stages, bounds = TwoStage(problem.program), Bounds(options.target, run)
    if board := run.board:
        run = replace(run, clock=run.clock.with_pulse(lambda: board.hand_to(bounds.take)))

    def hub(team: Team[Worker], own: Run) -> Solution | None:
        return team.run(lambda: Phases(problem, stages, team, bounds, own, is_known_bounded).solve())

    return Stints(problem, options, bounds, partial(Worker, problem, stages), hub).solve(run)


def _has_endless_descent(problem: Problem, run: Run) -> bool:
    best = _solve(problem.replace(program=recession_cone(problem.program)), _ANY_DIRECTION, run)
    assert best is not None
    return shows_endless_descent(best)
