"""Feasibility cuts, from the least violation of an infeasible subproblem."""

from typing import NamedTuple

import numpy as np

from decomp import highs
from decomp.extensive.blame import elastic
from decomp.highs import LinearProgram, Verdict
from decomp.recourse.duals import DualReader, finite_data
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from scenarios.base import Floats, Ints

NEGLIGIBLE = 1e-6


class FeasibilityCut(NamedTuple):
    """`slope @ x ≤ limit` holds for every plan that is feasible in `scenario`. The one tried misses by `violation`."""

    slope: Floats
    limit: float
    violation: float
    scenario: int
    constraint: str


def _elastic(lp: LinearProgram) -> LinearProgram:
    return elastic(lp, np.ones(len(lp.row_lower)))


class Violations:
    """Measures by how much scenarios are infeasible."""

    def __init__(self, stages: TwoStage) -> None:
        self._stages = stages
        self.lp = WarmLP(_elastic)
        self._batch: Batch | None = None
        fixed = not stages.recourse.matrix.value.varies
        self._reader = DualReader(stages, np.zeros(len(stages.recourse.cost))) if fixed else None

    def measure(
        self, plan: Floats, batch: Batch, scenario: int
    ) -> tuple[FeasibilityCut, Ints, Floats | None]:
        """The deepest cut that this scenario's proof gives, and all scenarios that it shows infeasible.

        If the violation is only rounding noise, the third answer is how far each row must give.
        """
        if batch is not self._batch:
            self.lp.hold(batch)
            self._batch = batch
        self.lp.load(scenario)
        if self.lp.solve() is not Verdict.OPTIMAL:  # limits that cross, which no plan can mend
            cut = FeasibilityCut(np.zeros(len(plan)), -1.0, np.inf, scenario, "its bounds")
            return cut, np.array([scenario]), None
        slack = highs.solution(self.lp.highs)[batch.lower.shape[1] :].reshape(2, -1).sum(axis=0)
        duals = np.array(self.lp.highs.getSolution().row_dual)[None]
        violation = np.zeros(len(batch))
        if self._reader and slack.sum() > NEGLIGIBLE:
            constant, slope = self._reader.read(duals).at(self._stages.linking_use(plan))
            violation = constant + finite_data(batch.data) @ slope[0]
        violation[scenario] = slack.sum()
        worst = int(violation.argmax()) if violation.max() > NEGLIGIBLE else scenario
        slope = self._stages.row_slopes(batch.data[worst : worst + 1], duals[:, self._stages.linking_rows])[0]
        name = self._stages.row_names[slack.argmax()] if len(slack) else "its bounds"
        cut = FeasibilityCut(slope, slope @ plan - violation[worst], violation[worst], worst, name)
        infeasible = np.union1d(np.flatnonzero(violation > 10 * NEGLIGIBLE), [scenario, worst])
        return cut, infeasible, slack if slack.sum() <= NEGLIGIBLE else None
