"""Trees whose branchings are continuous, or too wide to list. Each is replaced by a sample, so no bound is proven.

The policy is trained on one such tree. Each further tree judges it, and is then solved for a bound. Their difference
is on average at least the policy's gap, as in Mak, Morton and Wood's multiple replications.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.core.linear import SolverError
from decomp.core.solution import Estimate, Iteration, Solution, Status
from decomp.core.tolerances import ENDLESS
from decomp.methods.nested.loop import Trained
from decomp.methods.nested.sampling import Sampling
from decomp.methods.nested.stage_solver import Task
from decomp.methods.nested.timeline import chain_of
from decomp.methods.nested.training import Stalled, Training
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.endings import Expired, Infeasible
from decomp.runtime.run import Run
from scenarios.base import ScenarioSet
from scenarios.markov import MarkovChain
from scenarios.sampling import DEFAULT_SCHEME, Sample, child_seed
from scenarios.tree import StagewiseTree

_WIDTHS = (24, 96, 384, 1536)
_MOST_BRANCHES = 2000
_FEWEST, _MOST = 4, 12
_HOPELESS = 0.6  # of the requested gap: with a larger mean, more trees of the same width would not show it


class Replicate(NamedTuple):
    """On one sampled tree: what the policy costs, from so many `paths`, and a `bound` on the best one."""

    cost: float
    bound: float
    paths: int
    solves: int


Judge = Callable[[Problem, Options], Replicate | None]
"""None if the time ran out."""
Train = Callable[[Problem, Options], tuple[Solution, Judge]]


def needs_sampled_branchings(scenarios: ScenarioSet) -> bool:
    chain = chain_of(scenarios)
    return bool(chain and any(_is_wide(own) for by_state in chain[1] for own in by_state))


def solve_by_replications(problem: Problem, options: Options, run: Run, train: Train) -> Solution:
    """Every rank calls this. The trees get more branches until the gap is shown."""
    best, solves, paths, inner = None, 0, 0, replace(options, gap=options.target / 2)
    for number, width in enumerate(_WIDTHS):
        run.progress.say(f"Sampling {width} branches a stage. The bounds below hold for that sample alone.")
        trained, judge = train(_sampled(problem, options, width, number, 0), inner)
        solves, found, reason = solves + trained.solves, list[Replicate](), trained.message
        while trained.estimate and len(found) < _MOST:
            tree = _sampled(problem, options, width, number, len(found) + 1)
            if not (own := judge(tree, replace(inner, seed=child_seed(options.seed, number, len(found))))):
                reason = run.clock.reason
                break
            solves, paths = solves + own.solves, paths + own.paths
            if own.cost == math.inf:
                break
            found.append(own)
            if len(found) >= _FEWEST:
                # Every look at the gap gets a part of the risk.
                share = 2 ** (number + 2) * (1 if len(found) == _FEWEST else _MOST - _FEWEST)
                best = _estimated(trained, found, options.level, (1 - options.level) / share, paths)
                if best.estimate and best.estimate.gap <= options.target:
                    return replace(_finished(best, solves, "", run), status="estimated")
                if np.mean([one.cost - one.bound for one in found]) > _HOPELESS * options.target * abs(
                    best.objective
                ):
                    break
        if reason:
            break
    cause = "do not show the gap" if best else "leave the policy without a feasible decision on fresh paths"
    unjudged = replace(trained, objective=math.inf, estimate=None, summary=None, sample=None)
    return _finished(best or unjudged, solves, reason or f"{width:,} sampled branches a stage {cause}", run)


def replicate(training: Training, policy: Trained, seed: int) -> Replicate | None:
    """The leader's part of a `Judge`, on the tree that `training` is for."""
    ranks, sampling, cost = training.ranks, Sampling(training, seed, 1), math.inf
    try:
        ranks.adopt(policy.cuts)
        cost = float(sampling.last_pass(policy.levels[0]).estimate.mean())
        ranks.adopt({})
        paths = sampling.paths
        while cost < math.inf and not sampling.looks_closed:
            task = training.next_task()
            sampling.learn(task, sampling.forward(task, training.solve_root(task)))
        training.solve_root(Task.DECISIONS)
    except Expired:
        return None
    except (Stalled, Infeasible, SolverError):
        paths = sampling.paths  # the bound so far stands
    return Replicate(cost, training.bounds.bound, paths, ranks.solves)


def _estimated(trained: Solution, found: list[Replicate], level: float, risk: float, paths: int) -> Solution:
    from scipy.special import stdtrit

    assert trained.estimate
    costs, bounds = np.array([own[:2] for own in found]).T
    bounds = np.maximum(bounds, -ENDLESS)
    root, degrees = math.sqrt(len(found)), len(found) - 1
    most = max(
        (costs - bounds).mean() + stdtrit(degrees, 1 - risk) * (costs - bounds).std(ddof=1) / root, 0.0
    )
    width, mean = float(stdtrit(degrees, (1 + level) / 2) * costs.std(ddof=1) / root), float(costs.mean())
    gap = float(most / abs(mean)) if mean else math.inf
    evaluated = sum(own.paths for own in found)
    # Paths through one sampled tree are not independent, so they bound no chance of infeasibility.
    return replace(
        trained,
        objective=mean,
        estimate=Estimate(level, gap, width, trained.estimate.samples + paths, evaluated),
    )


def _finished(solution: Solution, solves: int, message: str, run: Run) -> Solution:
    rows = [Iteration(run.clock.elapsed, -math.inf, solution.objective, "simulation")]
    status: Status = "infeasible" if solution.status == "infeasible" else "limit"
    return replace(solution, status=status, bound=-math.inf, solves=solves, message=message, iterations=rows)


def _is_wide(scenarios: ScenarioSet) -> bool:
    return (scenarios.count or math.inf) > _MOST_BRANCHES


def _sampled(problem: Problem, options: Options, width: int, *key: int) -> Problem:
    def narrowed(stage: int, own: ScenarioSet) -> ScenarioSet:
        seed = child_seed(options.seed, *key, stage)
        return Sample(own, width, seed, options.sampling or DEFAULT_SCHEME) if _is_wide(own) else own

    tree = problem.scenarios
    if isinstance(tree, MarkovChain):
        tree = tree.with_sets(narrowed)
    else:
        assert isinstance(tree, StagewiseTree)
        tree = StagewiseTree(*(narrowed(*own) for own in enumerate(tree.factors)))
    tree.origin = f"a tree with {width:,} sampled branches a stage"
    return problem.replace(scenarios=tree)
