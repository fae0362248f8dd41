"""`--method nested`."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from cluster.team import Team
from decomp.core.solution import UNBOUNDED, Solution
from decomp.evaluation.infeasibility import NO_PLAN, explain_infeasible
from decomp.methods.nested.graph import policy_graph
from decomp.methods.nested.leaves import Leaves
from decomp.methods.nested.leaving import Leavings
from decomp.methods.nested.loop import Estimating, Loop, Proving
from decomp.methods.nested.ranks import Ranks, Worker
from decomp.methods.nested.replications import (
    Judge,
    Replicate,
    needs_sampled_branchings,
    replicate,
    solve_by_replications,
)
from decomp.methods.nested.saved_state import layout_key
from decomp.methods.nested.spokes import with_spokes
from decomp.methods.nested.training import Training
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.recession import recession_cone, shows_endless_descent
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Infeasible, MayBeUnbounded
from decomp.runtime.run import Run
from scenarios.errors import InputError
from scenarios.files import check_writable

_ANY_DIRECTION, _ANY_PLAN = Options(gap=0.01), Options(gap=1.0)
_MOST_DECISIONS = 200_000_000
_SUSPECTS = 10_000


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    """With `options.estimate` a tree is sampled, and else it is visited."""
    if problem.scenarios.stages == 2:  # it is one sample of an estimate
        options = replace(options, estimate=None)
    if options.decisions:
        _check_listable(problem, options)
    if options.policy:
        run.world.on_leader(partial(check_writable, Path(options.policy)))
    if options.estimate and needs_sampled_branchings(problem.scenarios):
        # Bounds on a sampled tree must not pass for the result so far.
        quiet = replace(run, progress=replace(run.progress, keep=None))
        left: list[Leavings] = []
        best = solve_by_replications(problem, options, run, partial(_train, quiet, left))
        # The answer may be that of an earlier, narrower tree.
        return next(own for own in reversed(left) if own.plan is best.plan).with_policy(best)
    # Only a visit can show that a descent is endless.
    is_small = (problem.scenarios.count or math.inf) <= _SUSPECTS
    solution = _solve(problem, options, run, is_known_bounded=bool(options.estimate) and not is_small)
    if solution is not None:
        return solution
    aside, program = run.aside(), problem.program
    direction = _solve(problem.replace(program=recession_cone(program)), _ANY_DIRECTION, aside)
    assert direction is not None
    if not shows_endless_descent(direction):
        return _solve(problem, options, run) or direction
    feasible = _solve(problem.replace(program=program.without_costs()), _ANY_PLAN, aside)
    assert feasible is not None
    if feasible.objective == math.inf:
        return Solution(feasible.status, solves=feasible.solves, message=feasible.message)
    return Solution("unbounded", solves=direction.solves + feasible.solves, message=UNBOUNDED)


def _solve(
    problem: Problem,
    options: Options,
    run: Run,
    is_known_bounded: bool = True,
    ended: list[Loop] | None = None,
    left: list[Leavings] | None = None,
) -> Solution | None:
    """One run. None if the problem may be unbounded. The leader's loop joins `ended`.

    With `left`, the policy joins that list and is not yet written.
    """
    graph = run.world.on_leader(lambda: policy_graph(problem.program, problem.scenarios))
    leavings = Leavings(problem, options, graph, run)
    leaves = Leaves(problem.program, graph, bool(options.decisions), leavings.kept)
    bounds = Bounds(options.target, run, run.board)

    def lead(team: Team[Worker], run: Run) -> Solution | None:
        ranks = Ranks(team)
        training = Training(graph, ranks, bounds, is_known_bounded)
        loop = (Estimating if options.estimate else Proving)(problem, options, training, run)
        if ended is not None:
            ended.append(loop)
        try:
            return leavings.added_to(loop.solve(), loop.trained, ranks.solver)
        except MayBeUnbounded:
            return None
        except Infeasible:
            return Solution("infeasible", solves=ranks.solves, message=_why_infeasible(problem))

    def hub(own: Run) -> Solution | None:
        team = Team(own.world, Worker(graph, leaves, own))
        return team.run(partial(lead, team, own))

    solution = with_spokes(problem, options, bounds, run, hub)
    if solution is None or left is None:
        return solution and leavings.with_policy(solution)
    leavings.plan = solution.plan
    left.append(leavings)
    return solution


def _train(run: Run, left: list[Leavings], problem: Problem, options: Options) -> tuple[Solution, Judge]:
    ended: list[Loop] = []
    solution = _solve(problem, options, run, ended=ended, left=left)
    assert solution is not None

    def judge(other: Problem, own: Options) -> Replicate | None:
        graph = run.world.on_leader(lambda: policy_graph(other.program, other.scenarios))
        if run.world.share(bool(ended) and layout_key(graph) != layout_key(ended[0].graph)):
            raise InputError(
                "later data depend on continuous values of earlier stages, so no cuts can be shared."
                " Write a sum over the past into the model's constraints, or use --samples N."
            )
        aside = run.aside()
        team = Team(run.world, Worker(graph, Leaves(other.program, graph, False, False), aside))

        def lead() -> Replicate | None:
            assert ended[0].trained
            return replicate(
                Training(graph, Ranks(team), Bounds(own.target, aside), True), ended[0].trained, own.seed
            )

        return team.run(lead)

    return solution, judge


def _why_infeasible(problem: Problem) -> str:
    count = problem.scenarios.count
    return explain_infeasible(problem, range(min(count, _SUSPECTS))) if count and count < 2**62 else NO_PLAN


def _check_listable(problem: Problem, options: Options) -> None:
    if options.estimate or problem.scenarios.size * len(problem.program.stage) > _MOST_DECISIONS:
        raise InputError(
            "--decisions lists every node, and this tree is too large for that, or is only sampled."
            " Save the policy with --policy FILE, and list its decisions with `evaluate --policy FILE --decisions`."
        )
