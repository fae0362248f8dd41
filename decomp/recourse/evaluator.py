"""The recourse of a block of scenarios under one plan."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cluster.clock import Clock
from decomp.highs import SolverError, Verdict
from decomp.recourse.bases import Bases
from decomp.recourse.feasibility import FeasibilityCut, Violations
from decomp.recourse.pool import Pool
from decomp.recourse.rounding import Rounder
from decomp.recourse.scenario_search import ScenarioSearch
from decomp.recourse.search import Found
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.simplex.tableau import Relaxed
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from scenarios.base import Floats, Ints
from scenarios.outcomes import Outcomes


class Expired(Exception):
    """The clock expired in the middle of a block."""


class SubproblemError(SolverError):
    """HiGHS failed on the scenario at `place` of a block."""

    def __init__(self, cause: str, place: int) -> None:
        super().__init__(cause)
        self.place = place


@dataclass
class Evaluation:
    """Scenario costs, one row each, without the first stage's sure cost.

    Attributes:
        relaxed: the cost with integrality relaxed: +inf if infeasible, −inf if unbounded.
        slope: a subgradient of `relaxed` in the plan.
        value: the cost of the integer-feasible recourse in `points`; +inf if none was found.
        proven: no integer-feasible recourse costs less; +inf if there is none.
        cuts: for the infeasible scenarios. One cut may stand for several of them.
    """

    relaxed: Floats
    slope: Floats
    value: Floats
    proven: Floats
    points: Floats
    cuts: list[FeasibilityCut] = field(default_factory=list)


class Recourse:
    """One rank's solver of subproblems. Keep it for the whole run: it learns from every block."""

    def __init__(self, stages: TwoStage, clock: Clock | None = None, scenarios: int = 0) -> None:
        """`scenarios` is how many it will be asked for at the least, if that is known."""
        self.stages, self.clock = stages, clock or Clock()
        self.pool = Pool(stages) if stages.recourse.has_fixed_duals else None
        self._lp, self._violations = WarmLP(), Violations(stages)
        self._simplex = Simplex(stages.recourse, scenarios)
        self._rounder = Rounder(stages.recourse)
        self._search = ScenarioSearch(self._lp, self._simplex, stages.recourse.integer, self.clock)
        self._bases = Bases(sum(stages.recourse.matrix.shape))
        self._place = 0

    @property
    def solves(self) -> int:
        return self._lp.solves + self._violations.lp.solves + self._simplex.solves

    def forget_bases(self) -> None:
        """Call this when scenarios are numbered anew."""
        self._bases.clear()
        self._simplex.forget_bases()

    def evaluate(
        self,
        plan: Floats,
        data: Floats,
        probability: Floats,
        allowance: float | None = 0.0,
        enough: float = math.inf,
        numbers: Ints | None = None,
    ) -> Evaluation:
        """Solve every scenario of a block.

        Args:
            allowance: integer work stops once the weighted sum of `value − relaxed` is this small. So 0 asks
                for exact solutions, and inf for any feasible ones. None allows plain rounding alone.
            enough: integer work also stops once the weighted sum of `proven − relaxed` is this large.
            numbers: which scenarios these are, if they will be solved again under other plans.

        Raises:
            Expired, SubproblemError.
        """
        batch = self.stages.at(plan).at(data)
        try:
            found = self._relax(plan, batch, probability, numbers)
            if self.stages.has_integer_recourse:
                self._round(batch, found)
                if allowance is not None:
                    self._refine(batch, probability, found, allowance, enough)
        except SolverError as error:
            raise SubproblemError(str(error), self._place) from None
        direct = self.stages.direct(plan, data)
        found.relaxed, found.value, found.proven = (
            found.relaxed + direct,
            found.value + direct,
            found.proven + direct,
        )
        return found

    def outcomes(
        self, plan: Floats, data: Floats, scenario: Ints, probability: Floats, found: Evaluation
    ) -> Outcomes:
        """Whole costs and metrics, for scenarios whose `value` is finite."""
        metrics = self.stages.program.metrics
        values = metrics.at(data, self.stages.variables(plan, found.points)) if metrics.names else data[:, :0]
        return Outcomes(scenario, probability, self.stages.first.cost @ plan + found.value, values)

    def _visit(self, place: int) -> None:
        self._place = place
        if self.clock.expired():
            raise Expired

    def _relax(self, plan: Floats, batch: Batch, probability: Floats, numbers: Ints | None) -> Evaluation:
        found, failed, cuts = Relaxed.unsolved(batch), np.zeros(len(batch)), list[FeasibilityCut]()
        waiting, scenario = found.waiting, 0
        self._lp.hold(batch)
        while waiting[scenario := scenario + int(waiting[scenario:].argmax())]:
            self._visit(scenario)
            if self._simplex.is_ready:
                if self._simplex.solve(batch, scenario, found, None if numbers is None else int(numbers[0])):
                    continue
                self._visit(scenario := scenario + int(waiting[scenario:].argmax()))
            waiting[scenario] = False
            self._lp.load(scenario)
            verdict = (
                self._lp.solve() if numbers is None else self._bases.solve(self._lp, int(numbers[scenario]))
            )
            solution = self._lp.highs.getSolution()
            if verdict is Verdict.OPTIMAL and self._simplex.wants_basis(
                self._lp.solves + len(batch) - scenario
            ):
                self._simplex.adopt(self._lp.highs, batch)
            elif verdict is Verdict.INFEASIBLE:
                cut, infeasible, slack = self._violations.measure(plan, batch, scenario)
                if slack is None:
                    cuts.append(cut)
                    failed[infeasible], waiting[infeasible] = math.inf, False
                    continue
                verdict, solution = self._solve_loosened(batch, scenario, slack)
            if verdict is Verdict.UNBOUNDED:
                failed[scenario] = -math.inf
            else:
                found.points[scenario], found.duals[scenario] = solution.col_value, solution.row_dual
        if self.pool is not None:
            use = np.bincount(found.dual_of, probability, len(batch))
            distinct = np.flatnonzero((found.dual_of == np.arange(len(batch))) & (failed == 0))
            self.pool.add(found.duals[distinct], use[distinct])
        relaxed = np.einsum("ij,ij->i", batch.cost, found.points) + failed
        slope = self.stages.slopes(batch.data, found.duals[:, self.stages.linking_rows][found.dual_of])
        return Evaluation(relaxed, slope, relaxed.copy(), relaxed.copy(), found.points, cuts)

    def _solve_loosened(self, batch: Batch, scenario: int, slack: Floats) -> tuple[Verdict, Any]:
        """For a plan that sits on a feasibility cut, and misses by the master's rounding noise."""
        solver, rows = self._lp.highs, np.arange(len(slack), dtype=np.int32)
        lower, upper = batch.row_lower[scenario], batch.row_upper[scenario]
        solver.changeRowsBounds(len(rows), rows, lower - 2 * slack - 1e-9, upper + 2 * slack + 1e-9)
        solver.clearSolver()
        verdict, solution = self._lp.solve(), solver.getSolution()
        solver.changeRowsBounds(len(rows), rows, lower, upper)
        if verdict is Verdict.INFEASIBLE:
            raise SolverError('HiGHS ended with status "Infeasible", but found no violated constraint')
        return verdict, solution

    def _round(self, batch: Batch, found: Evaluation) -> None:
        feasible = self._rounder.round(batch, found.points) & np.isfinite(found.relaxed)
        rounded = np.einsum("ij,ij->i", batch.cost, found.points)
        found.value = np.where(feasible, rounded, math.inf)

    def _refine(
        self, batch: Batch, probability: Floats, found: Evaluation, allowance: float, enough: float
    ) -> None:
        """Dive where no solution is known, then search where probability times local gap is largest."""
        solvable = np.flatnonzero(np.isfinite(found.relaxed))
        tolerance = 0.1 * allowance / probability.sum()
        lifted = 0.0

        def work(scenario: int, prove: bool) -> None:
            nonlocal lifted
            self._visit(scenario)
            point = found.points[scenario]
            best = Found(found.value[scenario], None, found.proven[scenario])
            if best.value < math.inf:
                best.point = point
            else:
                self._search.dive(scenario, point, best)
            if prove or best.point is None:
                self._search.prove(scenario, tolerance, best)
            lifted += probability[scenario] * (best.bound - found.proven[scenario])
            found.value[scenario], found.proven[scenario] = best.value, best.bound
            found.points[scenario] = point if best.point is None else best.point

        for scenario in solvable[np.isinf(found.value[solvable])].tolist():
            work(scenario, prove=False)
            if lifted >= enough and enough < math.inf:
                return
        solvable = solvable[np.isfinite(found.value[solvable])]
        gaps = probability[solvable] * (found.value[solvable] - found.relaxed[solvable])
        total = gaps.sum()
        for scenario in solvable[np.argsort(-gaps)].tolist():
            if total <= allowance or (lifted >= enough and enough < math.inf):
                break
            before = found.value[scenario]
            if before - found.proven[scenario] > max(tolerance, 1e-11 * abs(before)):
                work(scenario, prove=True)
                total -= probability[scenario] * (before - found.value[scenario])
        self._visit(0)  # a search that the clock cut short must not pass for a finished one
