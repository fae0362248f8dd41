"""The leader's side of the passes at given prices."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cluster.team import Team
from decomp.core.linear import SolverError
from decomp.core.proving import solve_linear
from decomp.core.solution import Solution
from decomp.core.tolerances import FEASIBLE, USUAL
from decomp.methods.benders.pass_result import PassResult
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.saved_state import SavedState
from decomp.methods.benders.targets.columns import Column, Ray
from decomp.methods.benders.targets.crew import Crew, PricedTeam, first
from decomp.methods.benders.worker import Effort
from decomp.runtime.endings import Unbounded
from decomp.runtime.run import Run
from scenarios.base import Floats

_SPARE_WORKERS = 3  # beyond two for each target


class Priced(NamedTuple):
    """A pass over a plan that is feasible when relaxed. Totals are of the cost and of each excess.

    Attributes:
        lower, proven: the least priced cost of the relaxation, and a bound on it with integers.
        relaxed, real: the totals of the relaxation's recourse, and of the `column` if there is one.
    """

    prices: Floats
    lower: float
    proven: float
    relaxed: Floats
    real: Floats | None
    column: Column | None


class PricedPasses:
    """It keeps workers open for the prices that were used last.

    Attributes:
        rays: those found in the working set, which limit the prices at which its subproblems have an optimum.
    """

    def __init__(self, team: Team[Crew]) -> None:
        self._team, self.crew = team, team.worker
        self._open: dict[bytes, tuple[Floats, Passes]] = {}
        self.rays: list[Ray] = []
        self._shares: Floats | None = None
        self._solves, self._seconds = 0, defaultdict[str, float](float)
        self.sure = self.crew.targets.sure(self.crew.problem.program)

    @property
    def open_prices(self) -> list[Floats]:
        return [prices for prices, _ in self._open.values()]

    @property
    def pooled_prices(self) -> list[Floats]:
        return [prices for prices, passes in self._open.values() if passes.has_duals]

    @property
    def price_limits(self) -> Floats:
        """The rays' totals, a little cheaper, so that prices stay clear of where rounding makes a ray gain."""
        totals = np.array([ray.totals for ray in self.rays]).reshape(-1, len(self.sure) + 1)
        totals[:, 0] -= FEASIBLE * np.abs(totals[:, 0])
        return totals

    @property
    def solves(self) -> int:
        return self._solves + sum(passes.solves for _, passes in self._open.values())

    @property
    def seconds(self) -> dict[str, float]:
        total = Counter(self._seconds)
        for _, passes in self._open.values():
            total.update(passes.seconds)
        return dict(total)

    def enter(self, sample: int | None) -> None:
        self._team.call(first, Crew.enter, sample)
        self.rays, self._shares = [], None

    def open(self, prices: Floats) -> Passes:
        if (known := self._open.pop(prices.tobytes(), None)) is None:
            if len(self._open) >= 2 * len(prices) + _SPARE_WORKERS:
                self.close(self.open_prices[0])
            self._team.call(first, Crew.open, prices)
            known = prices, Passes(PricedTeam(self._team, prices), SavedState(None))
        self._open[prices.tobytes()] = known
        return known[1]

    def close(self, prices: Floats) -> None:
        _, passes = self._open.pop(prices.tobytes())
        self._count(passes.solves, passes.seconds)
        self._team.call(first, Crew.close, prices)

    def solve_priced(
        self, prices: Floats, cost_weight: float, gap: float, start: Floats | None, run: Run | None = None
    ) -> Solution:
        """See `Crew.solve_priced`. It is silent and saves nothing, unless the leader has a `run` for it."""
        self.crew.leaders_run = run
        solution: Solution = self._team.call(first, Crew.solve_priced, prices, cost_weight, gap, start)
        self._count(solution.solves, solution.timings)
        return solution

    def excess_of(self, solution: Solution) -> Floats | None:
        if solution.plan is None or solution.summary is None:
            return None
        program, targets = self.crew.problem.program, self.crew.targets
        return targets.excess_of(
            program, program.expected_metrics(solution.plan, solution.summary.metric_sums, targets.weight)
        )

    def first_stage_cost(self, plan: Floats, prices: Floats) -> float:
        return float((self.crew.stages.first.cost + prices @ self.sure) @ plan)

    def estimate(self, plan: Floats, prices: Floats) -> PassResult:
        return self._without_sure_terms(self.open(prices).estimate(plan), plan, prices)

    def solve(self, plan: Floats, prices: Floats, effort: Effort) -> tuple[PassResult, Priced | None] | None:
        """None if a subproblem is unbounded at these prices. Its ray is then among `rays`."""
        passes = self.open(prices)
        try:
            found = self._without_sure_terms(passes.solve(plan, effort), plan, prices)
        except Unbounded:
            self._add_ray(plan, prices, passes.last_unbounded)
            self.close(prices)
            return None
        if not np.isfinite(found.relaxed).all():
            return found, None
        crew, parts = self.crew, sorted(found.details, key=lambda detail: detail[0])
        sure, unweighted = self.first_stage_cost(plan, prices), self.unweighted(plan)
        relaxed = unweighted + np.sum([own[0] for _, own in parts], axis=0)
        column = self._column(parts) if crew.working_set.is_full_set and math.isfinite(found.value) else None
        real = unweighted + column.totals.sum(axis=0) if column else None
        return found, Priced(
            prices, sure + found.relaxed.sum(), sure + found.proven.sum(), relaxed, real, column
        )

    def unweighted(self, plan: Floats) -> Floats:
        """What totals lack where probabilities sum to less than 1, as sure first-stage terms count in full."""
        missing = 1 - self.crew.problem.scenarios.total_probability
        return missing * np.append(self.crew.stages.first.cost @ plan, self.sure @ plan)

    def _without_sure_terms(self, found: PassResult, plan: Floats, prices: Floats) -> PassResult:
        """The master has those. A worker counts one with its scenarios if prices add a random term to it."""
        crew, scenarios = self.crew, self.crew.working_set
        moved = crew.stages.first.cost + prices @ self.sure - crew.workers[prices.tobytes()].stages.first.cost
        if not crew.targets.excess.matrix.value.varies and not crew.stages.random_cost.varies:
            return found
        if self._shares is None:
            chances = [scenarios.chunk(own).by_group.sum(axis=1) for own in scenarios.ranges(1)]
            self._shares = np.sum(chances, axis=0) / crew.targets.weight
        values = self._shares * (moved @ plan)
        slope = found.slope - np.outer(self._shares, moved)
        return replace(found, relaxed=found.relaxed - values, proven=found.proven - values, slope=slope)

    def _column(self, parts: list[tuple[int, tuple[Floats, ...]]]) -> Column:
        """Neighbouring chunks may each have a part of one cell."""
        by_cell = [np.zeros((self.crew.cells, *own.shape[1:]), own.dtype) for own in parts[0][1][1:4]]
        for start, own in parts:
            cell = int(self.crew.cell_of(np.array(start)))
            for total, part in zip(by_cell, own[1:4], strict=True):
                total[cell : cell + len(part)] += part
        cost, points = (np.concatenate([own[place] for _, own in parts]) for place in (4, 5))
        totals, metrics, marks = by_cell
        return Column(totals, metrics, marks, cost, points if self.crew.keeps_points else None)

    def _add_ray(self, plan: Floats, prices: Floats, scenario: int) -> None:
        crew, program = self.crew, self.crew.problem.program
        stages, data = (
            crew.workers[prices.tobytes()].stages,
            crew.working_set.chunk(range(scenario, scenario + 1)).data,
        )
        proof = solve_linear(stages.at(plan, data).program(0).recession_cone(USUAL))
        if proof.point is None or not proof.value < 0:
            raise SolverError("a subproblem is unbounded, but no direction shows it")
        values = stages.variables(0 * plan, proof.point[None])
        totals = np.append(
            program.cost.at(data)[0] @ values[0], crew.targets.excess.matrix.apply(data, values)
        )
        if any(np.array_equal(totals, known.totals) for known in self.rays):
            raise SolverError("no price of the targets keeps a subproblem bounded")
        is_usable = not proof.point[stages.recourse.integer].any()
        self.rays.append(
            Ray(scenario, proof.point, totals, program.metrics.matrix.apply(data, values)[0], is_usable)
        )

    def _count(self, solves: int, seconds: dict[str, float]) -> None:
        self._solves += solves
        for name, own in seconds.items():
            self._seconds[name] += own
