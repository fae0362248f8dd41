"""`--method nested`."""

import math

from cluster.team import Team
from decomp.core.solution import UNBOUNDED, Solution
from decomp.evaluation.infeasibility import NO_PLAN, explain_infeasible
from decomp.methods.nested.graph import policy_graph
from decomp.methods.nested.leaves import Leaves
from decomp.methods.nested.loop import Estimating, Proving
from decomp.methods.nested.ranks import Ranks, Worker
from decomp.methods.nested.training import Training
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.recession import recession_cone, shows_endless_descent
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Infeasible, MayBeUnbounded
from decomp.runtime.run import Run
from scenarios.errors import InputError

_ANY_DIRECTION, _ANY_PLAN = Options(gap=0.01), Options(gap=1.0)
_MOST_DECISIONS = 200_000_000
_SUSPECTS = 10_000


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    """With `options.estimate` the tree is sampled, and else it is visited."""
    if options.decisions:
        _check_listable(problem, options)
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


def _solve(problem: Problem, options: Options, run: Run, is_known_bounded: bool = True) -> Solution | None:
    """One run. None if the problem may be unbounded."""
    graph = run.world.on_leader(lambda: policy_graph(problem.program, problem.scenarios))
    leaves = Leaves(problem.program, graph, bool(options.decisions), keeps_all=bool(options.policy))
    team = Team(run.world, Worker(graph, leaves, run))

    def lead() -> Solution | None:
        ranks = Ranks(team)
        training = Training(graph, ranks, Bounds(options.target, run, run.board), is_known_bounded)
        loop = (Estimating if options.estimate else Proving)(problem, options, training, run)
        try:
            return loop.solve()
        except MayBeUnbounded:
            return None
        except Infeasible:
            return Solution("infeasible", solves=ranks.solves, message=_why_infeasible(problem))

    return team.run(lead)


def _why_infeasible(problem: Problem) -> str:
    count = problem.scenarios.count
    return explain_infeasible(problem, range(min(count, _SUSPECTS))) if count and count < 2**62 else NO_PLAN


def _check_listable(problem: Problem, options: Options) -> None:
    if options.estimate or problem.scenarios.size * len(problem.program.stage) > _MOST_DECISIONS:
        raise InputError(
            "--decisions lists every node, and this tree is too large for that, or is only sampled."
            " Save the policy with --policy FILE, and list its decisions with `evaluate --policy FILE --decisions`."
        )
