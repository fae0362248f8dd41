"""`--method benders`."""

import math

from cluster.team import Team
from decomp.core.solution import UNBOUNDED, Solution
from decomp.methods.benders.phases import Benders
from decomp.methods.benders.worker import Worker
from decomp.methods.wheel.lshaped import GapTest, spin_benders
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.recession import recession_cone, shows_endless_descent
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Ledger
from decomp.runtime.run import Run
from scenarios.errors import InputError


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    if problem.scenarios.stages > 2:
        raise InputError(
            f"Benders needs two stages, and this problem has {problem.scenarios.stages}."
            " Use --method ph or --method extensive."
        )
    aside = run.aside()
    solution = _spin(problem, options.target, run, watches_runaway=True, is_auto=options.method == "auto")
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


def _spin(
    problem: Problem, gap: float, run: Run, watches_runaway: bool = False, is_auto: bool = False
) -> Solution | None:
    stages = TwoStage(problem.program)
    team = Team(run.world, Worker(problem, stages, run))

    def algorithm(gap_test: GapTest) -> Solution | None:
        return team.run(
            lambda: Benders(problem, stages, team, Ledger(gap, run, gap_test), run, is_auto).solve(
                watches_runaway
            )
        )

    return spin_benders(run.world, len(stages.first_columns), gap, algorithm)


def _has_endless_descent(problem: Problem, run: Run) -> bool:
    best = _spin(problem.replace(program=recession_cone(problem.program)), 1e-2, run)
    assert best is not None
    return shows_endless_descent(best)
