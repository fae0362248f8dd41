"""`--method genetic`, after Wang, Chen and Wang: the first stage is bred, and its recourse is solved."""

import math
import operator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cluster.team import Team
from decomp.core.solution import UNBOUNDED, Solution
from decomp.evaluation.fixed_plan import evaluate_plan
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.methods.benders.master import Master
from decomp.methods.benders.pass_result import deepest
from decomp.methods.benders.start import find_start
from decomp.methods.genetic.breeding import Breeder
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.recourse.evaluator import Recourse
from decomp.recourse.feasibility import FeasibilityCut
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.aggregate import aggregate
from scenarios.base import Floats
from scenarios.errors import InputError
from scenarios.outcomes import Summary
from scenarios.sampling import Sample

_POPULATION, _ELITE = 30, 3
_MOST_GENERATIONS, _STALE_GENERATIONS = 100, 10
_MOST_SCENARIOS = 500  # on a larger set, fitness comes from a sample of this size
_SEARCH_SHARE = 0.5  # of the time limit, when the winner must still be evaluated on the full set


class Fitness(NamedTuple):
    """`cost` is inf for a plan that is infeasible somewhere, and −inf for one with unbounded recourse."""

    place: int
    cost: float
    summary: Summary | None
    cuts: list[FeasibilityCut]
    solves: int


class _Judge:
    """One rank's share of a generation."""

    def __init__(self, problem: Problem, stages: TwoStage, seed: int, run: Run) -> None:
        self.is_exact = problem.scenarios.size <= _MOST_SCENARIOS
        scenarios = problem.scenarios if self.is_exact else Sample(problem.scenarios, _MOST_SCENARIOS, seed)
        values, self._probability = scenarios.block(0, scenarios.size)
        self._data, self._world = problem.program.to_data(values), run.world
        self._recourse = Recourse(stages, run.clock)

    def judge(self, plans: list[Floats]) -> list[Fitness]:
        """Plans that the clock leaves no time for are left out."""
        judged = []
        with suppress(Expired):
            for place in range(self._world.rank, len(plans), self._world.size):
                judged.append(self._fitness(place, plans[place]))
        return judged

    def _fitness(self, place: int, plan: Floats) -> Fitness:
        recourse, before, summary = self._recourse, self._recourse.solves, None
        found = recourse.evaluate(plan, self._data, self._probability, math.inf)
        cost = -math.inf if found.relaxed.min() == -math.inf and not found.cuts else math.inf
        if np.isfinite(found.value).all():
            cost = float(recourse.stages.first.cost @ plan + self._probability @ found.value)
            index = np.arange(len(self._data))
            summary = aggregate([recourse.outcomes(plan, self._data, index, self._probability, found)])
        return Fitness(place, cost, summary, deepest(found.cuts), recourse.solves - before)


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    if problem.scenarios.stages > 2:
        raise InputError("the genetic method needs two stages. Use --method ph or --method extensive.")
    stages = TwoStage(problem.program)
    team = Team(run.world, _Judge(problem, stages, options.seed, run))
    solution = team.run(lambda: _evolve(problem, stages, team, options, run))
    if solution.plan is not None:
        # The search takes any feasible integer recourse; the winner deserves the best.
        for evaluated in (
            evaluate_plan(problem.program, [problem.scenarios], solution.plan, run, options.target) or ()
        ):
            solution.solves += evaluated.solves
            if -math.inf < evaluated.objective < solution.objective:
                solution.objective, solution.summary = evaluated.objective, evaluated.summary
            elif solution.objective == math.inf:
                solution.plan, solution.message = None, "the best plan for a sample fails on the whole set"
    return solution


def _evolve(problem: Problem, stages: TwoStage, team: Team[_Judge], options: Options, run: Run) -> Solution:
    bounds, start = Bounds(options.target, run), find_start(problem, stages, run.clock)
    master, solves = Master(stages, 1, start, run.clock), start.solves
    breeder = Breeder(master, start, problem.hints.repair, options.seed)
    ranked: list[tuple[float, Floats]] = []
    last_gain, record = 0, math.inf
    with suppress(Expired):
        for generation in range(_MOST_GENERATIONS):
            parents = [plan for _, plan in ranked]
            bred = [breeder.child(parents) if parents else breeder.random() for _ in range(_POPULATION)]
            plans = list({plan.tobytes(): plan for plan in bred if plan is not None}.values())
            if not plans and not ranked:
                message = explain_infeasible(problem, range(min(problem.scenarios.size, 50)))
                return Solution("infeasible", solves=solves, message=message)
            judged = sorted(
                team.call(operator.add, _Judge.judge, plans), key=lambda one: (one.cost, one.place)
            )
            solves += sum(one.solves for one in judged)
            master.add_feasibility_cuts(deepest([cut for one in judged for cut in one.cuts]))
            if judged and judged[0].cost == -math.inf:
                return Solution("limit", solves=solves, message=f"in some scenario {UNBOUNDED}")
            if judged and judged[0].cost < record:
                best = judged[0]
                if record - best.cost > bounds.tolerance(best.cost):
                    last_gain = generation
                record = best.cost
                bounds.propose(plans[best.place])
                if team.worker.is_exact:
                    bounds.offer(plans[best.place], best.cost, best.summary, f"generation {generation + 1}")
            feasible = [(one.cost, plans[one.place]) for one in judged if one.cost < math.inf]
            ranked = sorted(ranked[:_ELITE] + feasible, key=lambda pair: pair[0])
            must_price = (
                not team.worker.is_exact
                and run.clock.elapsed * _SEARCH_SHARE > run.clock.remaining * (1 - _SEARCH_SHARE)
            )
            if run.clock.expired() or must_price or generation - last_gain >= _STALE_GENERATIONS:
                break
    return bounds.solution(
        solves, run.clock.reason if run.clock.expired() else "a genetic search proves no bound"
    )
