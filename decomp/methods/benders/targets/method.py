"""`--method benders` with `--at-least` or `--at-most`."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from cluster.team import Team
from decomp.core.arrays.affine import Affine
from decomp.core.arrays.program import Forms
from decomp.core.solution import UNBOUNDED, Solution
from decomp.methods.benders.targets.crew import Benders, Crew
from decomp.methods.benders.targets.phases import TargetPhases
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.recession import recession_cone, shows_endless_descent
from decomp.model.targets import Target, Targets, with_targets
from decomp.runtime.bounds import Bounds
from decomp.runtime.run import Run

_ANY_DIRECTION, _ANY_PLAN = 0.01, 1.0  # gaps


def solve_with_targets(problem: Problem, options: Options, run: Run, benders: Benders) -> Solution:
    """`benders` solves a problem without them. Every rank calls this."""
    targets = run.world.on_leader(lambda: Targets.of(problem, options))
    assert targets is not None

    def solve(
        own: Problem, aims: Targets, gap: float, run: Run, is_known_bounded: bool = True
    ) -> Solution | None:
        bounds = Bounds(gap, run)
        if board := run.board:
            run = replace(run, clock=run.clock.with_pulse(lambda: board.hand_to(bounds.take)))
        asked = replace(options, gap=gap, decisions=options.decisions if own is problem else None)
        team = Team(run.world, Crew(own, aims, asked, run, benders))
        return team.run(lambda: TargetPhases(team, asked, bounds, run, is_known_bounded).solve())

    if (solution := solve(problem, targets, options.target, run, is_known_bounded=False)) is not None:
        return solution
    best = solve(*_cone(problem, targets, options), _ANY_DIRECTION, run.aside())
    if best is not None and not shows_endless_descent(best):
        return solve(problem, targets, options.target, run) or Solution("limit", message=_NO_PRICES)
    feasible = solve(
        problem.replace(program=problem.program.without_costs()), targets, _ANY_PLAN, run.aside()
    )
    if feasible is None or feasible.objective == math.inf:
        return (
            Solution(feasible.status, message=feasible.message)
            if feasible
            else Solution("limit", message=_NO_PRICES)
        )
    return Solution("unbounded", message=UNBOUNDED)


_NO_PRICES = "no prices of the targets were found at which the problem is bounded"


def _cone(problem: Problem, targets: Targets, options: Options) -> tuple[Problem, Targets]:
    """The directions in which the problem can go for ever, without adding to any excess."""
    cone, matrix = recession_cone(problem.program), targets.excess.matrix
    slope = sparse.hstack([matrix.value.slope, sparse.csr_array(matrix.value.slope.shape)], format="csr")
    matrix = replace(matrix, value=Affine(matrix.value.base, sparse.csr_array(slope)))
    excess = Forms(targets.excess.names, matrix, Affine.fixed(np.zeros(len(targets)), cone.width))
    problem = problem.replace(program=replace(cone, metrics=excess))
    aims = Targets.of(problem, with_targets(options, [Target("at_most", name, 0.0) for name in excess.names]))
    assert aims is not None
    return problem, aims
