"""The plan spoke: it finds integer plans on samples of the scenarios, and evaluates them on all."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.integrality import solve_integer
from decomp.core.linear import SolverError
from decomp.core.solver import Branching
from decomp.model.extensive_form import build_form
from decomp.model.problem import Problem
from decomp.recourse.evaluator import Recourse
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Expired
from decomp.runtime.findings import Finding
from decomp.runtime.run import Run
from scenarios.aggregate import aggregate
from scenarios.base import Floats
from scenarios.tasks import spans

_HELD = (
    1.0,
    0.0,
    0.8,
    0.5,
)  # in turn, the share of the variables that keep their value in the best known plan
_NODES, _LEAST_SECONDS = 200, 2.0
_BLOCK = 64
_ALLOWANCE = 0.2  # of the requested gap, for the integer recourse


class PlanSearch:
    """`bounds` holds the hub's best plan, or its latest candidate. The sample doubles after a round without a gain."""

    def __init__(self, problem: Problem, bounds: Bounds, run: Run, seed: int) -> None:
        self._program, self._bounds, self._run = problem.program, bounds, run
        values, self._probability = problem.scenarios.block(0, problem.scenarios.size)
        self._data, self._random = problem.program.to_data(values), np.random.default_rng(seed)
        self._recourse = Recourse(TwoStage(problem.program), run.clock, len(values))
        self._seen: set[bytes] = set()
        self._hard: list[int] = []  # scenarios in which a plan was infeasible

    def search(self) -> None:
        size, bounds, clock = 1, self._bounds, self._run.clock
        with suppress(Expired):
            for rounds in itertools.count(1):
                before = bounds.objective
                for held in _HELD:
                    if clock.expired() or bounds.is_closed:
                        return
                    with suppress(SolverError):  # another plan may fare better
                        if (plan := self._best_for_sample(size, held)) is not None:
                            self._evaluate(plan)
                if self._run.board:
                    self._run.board.post(Finding(solves=self._recourse.solves + rounds * len(_HELD)))
                size = size if bounds.objective < before else min(2 * size, len(self._data))

    def _best_for_sample(self, size: int, held: float) -> Floats | None:
        """Also a plan that is held entirely goes through this, which checks it against the first stage's rules."""
        known, first, clock = self._bounds.plan, self._program.first, self._run.clock
        if held and (known is None or (held == 1 and known.tobytes() in self._seen)):
            return None
        weights = self._probability / self._probability.sum()
        if size < len(weights) or held == 1:
            weights = self._random.multinomial(1 if held == 1 else size, weights) / (1 if held == 1 else size)
        index = np.union1d(np.flatnonzero(weights), self._hard).astype(np.int64)
        form = build_form(
            self._program, self._data[index], weights[index], np.zeros((len(index), 1), np.int64)
        )
        columns, lower, upper = form.columns[0, first], form.lp.lower.copy(), form.lp.upper.copy()
        if known is not None:
            is_held = self._random.random(len(first)) < held
            within = np.clip(known, lower[columns], upper[columns])
            lower[columns[is_held]] = upper[columns[is_held]] = within[is_held]
        lp = replace(form.lp, cost=form.lp.cost * form.cost_weight, lower=lower, upper=upper, offset=0.0)
        how = Branching(self._bounds.gap, nodes=_NODES, is_small=False, needs_bound=False)
        brief = Clock(min(max(_LEAST_SECONDS, clock.elapsed / 4), clock.remaining))
        point = solve_integer(lp, how, brief).point
        return None if point is None else point[columns] + 0.0

    def _evaluate(self, plan: Floats) -> None:
        """Integer recourse is sought only while the plan can still beat the best."""
        if plan.tobytes() in self._seen:
            return
        is_first = (
            self._bounds.objective == math.inf
        )  # then any recourse will do, and the plan comes up again
        if not is_first:
            self._seen.add(plan.tobytes())
        blocks = [np.arange(start, stop) for start, stop in spans(len(self._data), _BLOCK)]
        recourse, bounds, least = self._recourse, self._bounds, []
        for index in blocks:
            relaxed = recourse.evaluate(plan, self._data[index], self._probability[index], None).relaxed
            if not self._is_feasible(index, relaxed):
                return
            least.append(self._probability[index] @ relaxed)
        cost, outcomes = float(recourse.stages.first.cost @ plan + sum(least)), []
        allowance = _ALLOWANCE * bounds.tolerance(cost) / self._probability.sum()
        for index, relaxed in zip(blocks, least, strict=True):
            if cost >= bounds.objective:
                return
            data, probability = self._data[index], self._probability[index]
            found = recourse.evaluate(
                plan, data, probability, math.inf if is_first else allowance * probability.sum()
            )
            if not self._is_feasible(index, found.value):
                return
            cost += probability @ found.value - relaxed
            outcomes.append(recourse.outcomes(plan, data, index, probability, found))
        bounds.offer(plan, cost, aggregate(outcomes), "plan")

    def _is_feasible(self, index: Floats, costs: Floats) -> bool:
        self._hard += index[costs == math.inf][:1].tolist()
        return bool(np.isfinite(costs).all())
