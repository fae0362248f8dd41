"""The recourse of a block of scenarios under one plan."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import SolverError
from decomp.core.solution import least_gap
from decomp.recourse.feasibility import FeasibilityCut
from decomp.recourse.pool import Pool
from decomp.recourse.relaxations import Relaxations
from decomp.recourse.rounding import Rounder
from decomp.recourse.scenario_search import ScenarioSearch
from decomp.recourse.search import Found
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints
from scenarios.outcomes import Outcomes


class SubproblemError(SolverError):
    """HiGHS failed on the scenario at `place` of a block."""

    def __init__(self, cause: str, place: int) -> None:
        super().__init__(cause)
        self.place = place


@dataclass
class Evaluation:
    """Scenario costs, one row each, without the first stage's sure cost.

    Attributes:
        relaxed: a proven, tight bound on the cost with integrality relaxed: +inf if infeasible, −inf if unbounded.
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

    def __init__(
        self, stages: TwoStage, clock: Clock | None = None, scenarios: int = 0, leniency: float = 1.0
    ) -> None:
        """`scenarios` is how many it will be asked for at the least. `leniency` multiplies the rows' tolerances."""
        self.stages, self.clock, self._leniency = stages, clock or Clock(), leniency
        self.pool = Pool(stages) if stages.recourse.has_fixed_duals else None
        lp, simplex = WarmLP(), Simplex(stages.recourse, scenarios, self.clock)
        self._relaxations = Relaxations(stages, lp, simplex, self._visit)
        self._rounder = Rounder(stages.recourse)
        self._search = ScenarioSearch(lp, simplex, stages.recourse.integer, self.clock)
        self._place = 0

    @property
    def solves(self) -> int:
        return self._relaxations.solves

    def forget_bases(self) -> None:
        """Call this when scenarios are numbered anew."""
        self._relaxations.forget_bases()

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
        batch = self.stages.at(plan, data, self._leniency)
        try:
            found = self._relax(plan, batch, probability, numbers)
            if (is_moot := (found.relaxed == -math.inf) & (probability == 0)).any():  # only their rows count
                batch = replace(batch, cost=batch.cost * ~is_moot[:, None])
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
        """Total costs and metrics, for scenarios whose `value` is finite."""
        metrics = self.stages.program.metrics
        values = metrics.at(data, self.stages.variables(plan, found.points)) if metrics.names else data[:, :0]
        return Outcomes(scenario, probability, self.stages.first.cost @ plan + found.value, values)

    def _visit(self, place: int) -> None:
        self._place = place
        if self.clock.expired():
            raise Expired

    def _relax(self, plan: Floats, batch: Batch, probability: Floats, numbers: Ints | None) -> Evaluation:
        found, cuts = self._relaxations.solve(plan, batch, numbers)
        is_solved = np.isfinite(found.bound)
        if self.pool is not None:
            use = np.bincount(found.dual_of, probability, len(batch))
            distinct = np.flatnonzero((found.dual_of == np.arange(len(batch))) & is_solved)
            self.pool.add(found.duals[distinct], use[distinct])
        relaxed = np.minimum(found.bound, found.value)
        slope = self.stages.slopes(batch.data, found.duals[:, self.stages.linking_rows][found.dual_of])
        return Evaluation(relaxed, slope, found.value, relaxed.copy(), found.points, cuts)

    def _round(self, batch: Batch, found: Evaluation) -> None:
        feasible = self._rounder.round(batch, found.points) & np.isfinite(found.relaxed)
        rounded = np.einsum("ij,ij->i", batch.cost, found.points)
        found.value = np.where(feasible, rounded, math.inf)

    def _refine(
        self, batch: Batch, probability: Floats, found: Evaluation, allowance: float, enough: float
    ) -> None:
        """Dive where no solution is known, then search where probability times local gap is largest."""
        solvable = np.flatnonzero(np.isfinite(found.relaxed))
        tolerance = 0.1 * allowance / (probability.sum() or 1.0)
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
            if before - found.proven[scenario] > max(tolerance, least_gap(before) / 2):
                work(scenario, prove=True)
                total -= probability[scenario] * (before - found.value[scenario])
        self._visit(0)  # a search that the clock cut short must not pass for a finished one
