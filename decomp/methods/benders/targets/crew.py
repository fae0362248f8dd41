"""One rank's workers: one for each set of prices, as each has its own costs, bases and dual pool."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from cluster.team import Team
from decomp.core.solution import Solution
from decomp.methods.benders.pass_result import PassResult
from decomp.methods.benders.worker import Effort, Worker
from decomp.methods.benders.working_set import Chunk, WorkingSet
from decomp.model.form_size import form_size
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import Targets, with_targets
from decomp.recourse.evaluator import Evaluation
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.run import Run
from decomp.runtime.warm_start import WarmStart
from scenarios.aggregate import Aggregator
from scenarios.base import Floats, Ints
from scenarios.outcomes import NUMBERS_KEPT

Benders = Callable[[Problem, Options, Run], Solution]

_FEWEST_CELLS = 2048
_SMALL_NONZEROS = 3_000_000


class Crew:
    """`benders` solves a problem without targets. The leader opens and closes the workers on all ranks alike."""

    def __init__(
        self, problem: Problem, targets: Targets, options: Options, run: Run, benders: Benders
    ) -> None:
        self.problem, self.targets, self.stages = problem, targets, TwoStage(problem.program)
        self._options, self._run, self._benders = with_targets(options, []), run.aside(), benders
        self._progress = run.progress
        self.workers: dict[bytes, PricedWorker] = {}
        self._warm: dict[bytes, WarmStart] = {}
        self.working_set = WorkingSet(self.stages, problem.scenarios, None)
        self._sample: int | None = None
        count, kept = problem.scenarios.size, NUMBERS_KEPT // (len(problem.program.metrics.names) + 3)
        self.cells = min(count, max(kept, _FEWEST_CELLS))
        self.is_small = form_size(problem)[2] <= _SMALL_NONZEROS
        self.keeps_points = bool(options.decisions) or (self.is_small and self.stages.has_integer_recourse)
        self.leaders_run: Run | None = None

    def cell_of(self, index: Ints) -> Ints:
        return index * self.cells // self.problem.scenarios.size

    def enter(self, sample: int | None) -> None:
        self.working_set, self._sample = WorkingSet(self.stages, self.problem.scenarios, sample), sample
        for worker in self.workers.values():
            worker.share_set(sample, self.working_set)

    def open(self, prices: Floats) -> None:
        warm, run = self._warm_for(prices), replace(self._run, progress=self._progress)
        worker = PricedWorker(self, self.problem.replace(program=warm.program), replace(run, warm_start=warm))
        worker.share_set(self._sample, self.working_set)
        self.workers[prices.tobytes()] = worker

    def close(self, prices: Floats) -> None:
        self.workers.pop(prices.tobytes(), None)
        self._warm.pop(prices.tobytes(), None)

    def solve_priced(self, prices: Floats, cost_weight: float, gap: float, start: Floats | None) -> Solution:
        """The Lagrangian's optimum over all plans, by Benders as it is without targets.

        At the prices 0 it leaves its dual pool to the worker. The leader uses `leaders_run`, if it has set one.
        """
        if cost_weight and not prices.any() and prices.tobytes() not in self.workers:
            warm = self._warm_for(prices)
        else:
            warm = WarmStart(self.targets.priced(self.problem.program, prices, cost_weight))
        warm.plan, run = start, replace(self.leaders_run or self._run, warm_start=warm)
        options = replace(self._options, gap=gap, decisions=None)
        return self._benders(self.problem.replace(program=warm.program), options, run)

    def _warm_for(self, prices: Floats) -> WarmStart:
        if (key := prices.tobytes()) not in self._warm:
            self._warm[key] = WarmStart(self.targets.priced(self.problem.program, prices))
        return self._warm[key]


class PricedWorker(Worker):
    """The details of its passes are each chunk's part of a `Column`, after the totals of the relaxation."""

    def __init__(self, crew: Crew, problem: Problem, run: Run) -> None:
        self.stages, self._crew = TwoStage(problem.program), crew
        super().__init__(problem, self.stages, run)
        integers = int(self.stages.recourse.integer.sum())
        self._hash = np.random.default_rng(0).integers(2**62, size=integers) * 2 + 1

    def share_set(self, sample: int | None, working_set: WorkingSet) -> None:
        self.enter(sample, is_pool_weak=False)
        self.working_set = working_set

    def _record(
        self,
        plan: Floats,
        effort: Effort,
        chunk: Chunk,
        found: Evaluation,
        result: PassResult,
        into: Aggregator,
    ) -> None:
        if not np.isfinite(found.relaxed).all():
            return
        crew, is_linear = self._crew, found.fractional is None
        values = self.stages.variables(plan, found.points if found.fractional is None else found.fractional)
        totals = self._totals(chunk, values)
        parts: tuple[Floats, ...] = (chunk.probability @ totals,)
        if self.working_set.is_full_set and math.isfinite(result.value):
            if not is_linear:
                totals = self._totals(chunk, values := self.stages.variables(plan, found.points))
            cell = crew.cell_of(chunk.index) - crew.cell_of(chunk.index[:1])
            by_cell = sparse.csr_array((chunk.probability, (cell, np.arange(len(cell)))))
            metrics = crew.problem.program.metrics.at(chunk.data, values)
            integers = found.points[:, self.stages.recourse.integer].astype(np.int64)
            marks = np.zeros(by_cell.shape[0], dtype=np.int64)
            np.add.at(marks, cell, integers @ self._hash * (2 * chunk.index + 1))
            parts += (
                by_cell @ totals,
                metrics if crew.cells == self.working_set.count else by_cell @ metrics,
                marks,
                totals[:, 0].copy(),
                found.points if crew.keeps_points else found.points[:, :0].copy(),
            )
        result.details.append((int(chunk.index[0]), parts))

    def _totals(self, chunk: Chunk, values: Floats) -> Floats:
        """Each scenario's own cost, and its excesses."""
        program = self._crew.problem.program
        cost = (
            np.einsum("ij,ij->i", program.cost.at(chunk.data), values) + program.offset.at(chunk.data)[:, 0]
        )
        return np.column_stack([cost, self._crew.targets.excess.at(chunk.data, values)])


class PricedTeam(Team[Worker]):
    """The workers of all ranks for one set of prices, as `Passes` calls them."""

    def __init__(self, team: Team[Crew], prices: Floats) -> None:
        self._team, self._key = team, prices.tobytes()
        super().__init__(team.world, team.worker.workers[self._key])

    def call(self, combine: Any, method: Any, *arguments: Any, **named: Any) -> Any:
        return self._team.call(combine, _ask, self._key, method, *arguments, **named)


def _ask(crew: Crew, key: bytes, method: Any, *arguments: Any, **named: Any) -> Any:
    return method(crew.workers[key], *arguments, **named)


def first(own: Any, _: Any) -> Any:
    """Combines answers that are the same on every rank."""
    return own
