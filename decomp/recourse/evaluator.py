"""The recourse of a block of scenarios under one plan."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cluster.clock import Clock
from decomp.core.certificates import reduced_costs
from decomp.core.linear import SolverError
from decomp.recourse.cost_steps import CostSteps
from decomp.recourse.feasibility import FeasibilityCut
from decomp.recourse.implied import ForcedBinaries
from decomp.recourse.lifting import Lifting
from decomp.recourse.pool import Pool
from decomp.recourse.refinement import Refinement
from decomp.recourse.relaxations import Relaxations
from decomp.recourse.rounding import Rounder
from decomp.recourse.scenario_search import ScenarioSearch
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
        fractional: with integer recourse, the relaxation's own points.
    """

    relaxed: Floats
    slope: Floats
    value: Floats
    proven: Floats
    points: Floats
    cuts: list[FeasibilityCut] = field(default_factory=list)
    fractional: Floats | None = None


class _Visitor:
    """Notes the scenario at hand. As a method it would tie its solver into a cycle, whose memory is freed late."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self.place = clock, 0

    def __call__(self, place: int) -> None:
        self.place = place
        if self._clock.expired():
            raise Expired


class Recourse:
    """One rank's solver of subproblems. Keep it for the whole run: it learns from every block."""

    def __init__(
        self, stages: TwoStage, clock: Clock | None = None, scenarios: int = 0, leniency: float = 1.0
    ) -> None:
        """`scenarios` is how many it will be asked for at the least. `leniency` multiplies the rows' tolerances."""
        self.stages, self.clock, self._leniency = stages, clock or Clock(), leniency
        self.pool = Pool(stages) if stages.recourse.has_fixed_duals else None
        self._visit = _Visitor(self.clock)
        lp, simplex = WarmLP(), Simplex(stages.recourse, scenarios, self.clock)
        self._relaxations = Relaxations(stages, lp, simplex, self._visit)
        self._rounder = Rounder(stages.recourse)
        self._search = ScenarioSearch(lp, simplex, stages.recourse.integer, self.clock)

    @property
    def solves(self) -> int:
        return self._relaxations.solves

    @cached_property
    def _lifting(self) -> Lifting:
        return Lifting(self.stages)

    @cached_property
    def _steps(self) -> CostSteps:
        return CostSteps(self.stages.recourse)

    @cached_property
    def _forced(self) -> ForcedBinaries:
        return ForcedBinaries(self.stages)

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
        lifts: bool = False,
    ) -> Evaluation:
        """Solve every scenario of a block.

        Args:
            allowance: integer work stops once the weighted sum of `value − relaxed` is this small, or if it
                cannot be, that of `value − proven`. So 0 asks for exact solutions, and inf for any feasible ones.
                None allows plain rounding alone.
            enough: integer work also stops once the weighted sum of `proven − relaxed` is this large.
            numbers: which scenarios these are, if they will be solved again under other plans.
            lifts: makes `relaxed` and `slope` a stronger cut, which holds for integral plans only.

        Raises:
            Expired, SubproblemError.
        """
        batch = self.stages.at(plan, data, self._leniency)
        if self.stages.has_integer_recourse:
            batch = self._forced.fixed(batch)
        try:
            found = self._relax(plan, batch, probability, numbers, lifts)
            if (is_moot := (found.relaxed == -math.inf) & (probability == 0)).any():  # only their rows count
                batch = replace(batch, cost=batch.cost * ~is_moot[:, None])
                found = self._relax(plan, batch, probability, numbers, lifts)
            if self.stages.has_integer_recourse:
                self._round(batch, found)
                if allowance is not None:
                    Refinement(self._search, self._visit, found, probability, self._steps.of(batch)).run(
                        allowance, enough
                    )
        except SolverError as error:
            raise SubproblemError(str(error), self._visit.place) from None
        direct = self.stages.direct(plan, data)
        found.relaxed, found.value, found.proven = (
            found.relaxed + direct,
            found.value + direct,
            found.proven + direct,
        )
        return found

    def prices(
        self, plan: Floats, data: Floats, probability: Floats, allowance: float
    ) -> tuple[Floats, Floats]:
        """Each scenario's row duals and reduced costs, with its integers held at their best. See `evaluate`.

        Raises:
            Expired, SolverError.
        """
        batch = self.stages.at(plan, data, self._leniency)
        if self.stages.has_integer_recourse:
            points = self.evaluate(plan, data, probability, allowance).points
            lower, upper = (np.where(batch.integer, points, side) for side in (batch.lower, batch.upper))
            batch = replace(batch, lower=lower, upper=upper)
        found, _ = self._relaxations.solve(plan, batch, None)
        if not np.isfinite(found.bound[probability > 0]).all():
            raise SolverError("a scenario has no best recourse under the plan")
        duals = found.duals[found.dual_of]
        return duals, reduced_costs(batch.cost, batch.coefficients, duals)[0]

    def outcomes(
        self, plan: Floats, data: Floats, scenario: Ints, probability: Floats, found: Evaluation
    ) -> Outcomes:
        """Total costs and metrics, for scenarios whose `value` is finite."""
        metrics = self.stages.program.metrics
        values = metrics.at(data, self.stages.variables(plan, found.points)) if metrics.names else data[:, :0]
        return Outcomes(scenario, probability, self.stages.first.cost @ plan + found.value, values)

    def _relax(
        self, plan: Floats, batch: Batch, probability: Floats, numbers: Ints | None, lifts: bool
    ) -> Evaluation:
        found, cuts = self._relaxations.solve(plan, batch, numbers)
        is_solved = np.isfinite(found.bound)
        if self.pool is not None:
            use = np.bincount(found.dual_of, probability, len(batch))
            distinct = np.flatnonzero((found.dual_of == np.arange(len(batch))) & is_solved)
            self.pool.add(found.duals[distinct], use[distinct])
        relaxed = np.minimum(found.bound, found.value)
        slope = self.stages.slopes(batch.data, found.duals[:, self.stages.linking_rows][found.dual_of])
        if lifts and self._lifting:
            at_plan, in_slope = self._lifting.gains(plan, batch, found.duals[found.dual_of])
            relaxed, slope = relaxed + at_plan, slope + in_slope
        return Evaluation(relaxed, slope, found.value, relaxed.copy(), found.points, cuts)

    def _round(self, batch: Batch, found: Evaluation) -> None:
        found.fractional = found.points.copy()
        feasible = self._rounder.round(batch, found.points) & np.isfinite(found.relaxed)
        rounded = np.einsum("ij,ij->i", batch.cost, found.points)
        found.value = np.where(feasible, rounded, math.inf)
