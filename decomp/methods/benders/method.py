"""`--method benders`."""

import math
from dataclasses import replace

from cluster.team import Team
from decomp.core.solution import UNBOUNDED, Solution
from decomp.methods.benders.phases import Phases
from decomp.methods.benders.worker import Worker
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.recession import recession_cone, shows_endless_descent
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Bounds
from decomp.runtime.run import Run
from scenarios.errors import InputError

_DIRECTION_GAP = 0.01


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    if problem.scenarios.stages > 2:
        raise InputError(
            f"Benders needs two stages, and this problem has {problem.scenarios.stages}."
            " Use --method ph or --method extensive."
        )
    aside = run.aside()
    solution = _spin(problem, options.target, run, is_known_bounded=False)
    if solution is None:
        if _has_endless_descent(problem, aside):
            solution = Solution("unbounded", message=UNBOUNDED)
        else:
            solution = _spin(problem, options.target, run)
    assert solution is not None
    if solution.status == "unbounded":
        feasible = _spin(problem.replace(program=problem.program.without_costs()), 1.0, aside)
        assert feasible is not None
        if feasible.objective == math.inf:
            return Solution(
                feasible.status, solves=solution.solves + feasible.solves, message=feasible.message
            )
    return solution


def _spin(problem: Problem, gap: float, run: Run, is_known_bounded: bool = True) -> Solution | None:
    """One run. None if the problem may be unbounded."""
    stages, bounds = TwoStage(problem.program), Bounds(gap, run)
    if board := run.board:
        run = replace(run, clock=run.clock.with_pulse(lambda: board.hand_to(bounds.take)))
    team = Team(run.world, Worker(problem, stages, run))
    return team.run(lambda: Phases(problem, stages, team, bounds, run, is_known_bounded).solve(False))


def _has_endless_descent(problem: Problem, run: Run) -> bool:
    best = _spin(problem.replace(program=recession_cone(problem.program)), _DIRECTION_GAP, run)
    assert best is not None
    return shows_endless_descent(best)
