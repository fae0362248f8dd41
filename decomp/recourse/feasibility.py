"""Feasibility cuts, from mixes of a subproblem's rows that no recourse can meet."""

from typing import NamedTuple

import numpy as np

from decomp.core.certificates import infeasibility, is_clearly_infeasible, without_noise
from decomp.core.linear import LinearProgram, SolverError, Verdict, power_of_two
from decomp.core.tolerances import ROUNDING
from decomp.recourse.duals import DualReader, finite_data
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from scenarios.base import Flags, Floats, Ints


class FeasibilityCut(NamedTuple):
    """`slope @ x ≤ limit` holds for every plan that is feasible in `scenario`. The one tried misses by `violation`."""

    slope: Floats
    limit: float
    violation: float
    scenario: int
    constraint: str


class Ray(NamedTuple):
    """Row duals that prove a scenario infeasible, and the row at fault."""

    duals: Floats
    row: int

    @staticmethod
    def of(duals: Floats) -> "Ray":
        """Scaled so that the largest dual, whose row takes the blame, is about 1."""
        sizes = np.append(np.abs(duals), 0.0)
        return Ray(duals / power_of_two(sizes.max() or 1.0), int(sizes.argmax()))


def _elastic(lp: LinearProgram) -> LinearProgram:
    return lp.elastic(np.ones(len(lp.row_lower)))


class Violations:
    """Measures by how much scenarios are infeasible."""

    def __init__(self, stages: TwoStage) -> None:
        self._stages = stages
        self.lp = WarmLP(_elastic)
        self._batch: Batch | None = None
        fixed = not stages.recourse.matrix.value.varies
        self._reader = DualReader(stages, np.zeros(len(stages.recourse.cost))) if fixed else None

    def ray(self, batch: Batch, scenario: int) -> Ray | None:
        """The duals of the scenario's least violation, if they prove it infeasible beyond doubt."""
        if batch is not self._batch:
            self.lp.hold(batch)
            self._batch = batch
        self.lp.load(scenario)
        try:
            if self.lp.solve() is not Verdict.OPTIMAL:
                return None
        except SolverError:
            return None
        point, duals = self.lp.solver.solution()
        own = batch.pick(np.array([scenario]))
        missed = infeasibility(own, without_noise(duals)[None])
        if not is_clearly_infeasible(own, missed)[0]:
            return None
        return Ray(missed.duals[0], int(point[batch.lower.shape[1] :].reshape(2, -1).sum(axis=0).argmax()))

    def cut(
        self, plan: Floats, batch: Batch, scenario: int, ray: Ray, waiting: Flags
    ) -> tuple[FeasibilityCut, Ints]:
        """The deepest cut that a scenario's ray gives, and the `waiting` scenarios that it shows infeasible too."""
        stages, tried = self._stages, np.array([scenario])
        if not ray.duals.any():  # limits that cross, which no plan can mend
            return FeasibilityCut(np.zeros(len(plan)), -1.0, np.inf, scenario, "its bounds"), tried
        if self._reader:
            constant, slope = self._reader.read(ray.duals[None]).at(stages.linking_use(plan))
            guess = constant + finite_data(batch.data) @ slope[0]
            tried = np.union1d(np.flatnonzero(waiting & (guess > 0)), [scenario, guess.argmax()])
        some = batch.pick(tried)
        missed = infeasibility(some, np.broadcast_to(ray.duals, some.row_lower.shape))
        is_shown = is_clearly_infeasible(some, missed) | (tried == scenario)
        at = int(np.where(is_shown, missed.value, -np.inf).argmax())
        slope = stages.row_slopes(some.data[at : at + 1], missed.duals[at : at + 1, stages.linking_rows])[0]
        violation = float(missed.value[at])
        limit = slope @ plan - violation + ROUNDING * (np.abs(slope) @ np.abs(plan))
        return FeasibilityCut(slope, limit, violation, int(tried[at]), stages.row_names[ray.row]), tried[
            is_shown
        ]
