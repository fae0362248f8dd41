"""The dual pool as a control variate.

The pool's bound on a scenario's cost moves closely with that cost, and takes no solve. So its mean on a far larger
sample tells how much a solved sample is off by chance.
"""

from dataclasses import dataclass

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.tolerances import NO_LIMIT
from decomp.recourse.duals import finite_data
from decomp.recourse.highest import highest
from decomp.recourse.lasting import lasting_recourse
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.run import Run
from scenarios.base import Floats, ScenarioSet

_ROWS_A_LOOK_UP = 75  # a solve of so many rows takes longer than a look-up in the pool
_FEWEST_LOOK_UPS, _MOST_LOOK_UPS = 4, 32
_BLOCK = 1024


@dataclass(frozen=True)
class Control:
    """The pool under one plan, frozen. `ratio` is how many look-ups are worth making for each solve."""

    stages: TwoStage
    plan: Floats
    constant: Floats
    slope: Floats
    ratio: int

    @staticmethod
    def of(program: Program, plan: Floats, run: Run) -> "Control | None":
        """From this rank's pool. None if that is empty, or if solves are too quick for it to pay."""
        stages = TwoStage(program)
        ratio = min(len(stages.row_names) // _ROWS_A_LOOK_UP, _MOST_LOOK_UPS)
        pool = lasting_recourse(run.warm_start_for(program), stages, run.clock, 0).pool
        if not pool or ratio < _FEWEST_LOOK_UPS:
            return None
        return Control(stages, plan, *pool.duals.at(stages.linking_use(plan)), ratio)

    def __call__(self, sample: ScenarioSet) -> float:
        """The mean of the pool's bounds; NaN if it has none for some scenario."""
        total = 0.0
        for values, probability in sample.blocks(_BLOCK):
            data = self.stages.program.to_data(values)
            bound = highest(self.constant, self.slope, finite_data(data))[0]
            total += probability @ np.where(np.abs(bound) < NO_LIMIT, bound, np.nan)
            total += probability @ self.stages.direct(self.plan, data)
        return float(total)


def corrected(means: Floats, errors: Floats) -> Floats:
    """Each sample's mean less a multiple of the control's error on it.

    The multiple is fitted on the other samples, so no bias comes in, and a control that tells nothing does no harm.
    """
    if not np.isfinite(errors).all():
        return means
    found = means.copy()
    for place in range(len(means)):
        spread = np.cov(np.delete(means, place), np.delete(errors, place))
        if spread[1, 1] > 0:
            found[place] -= np.clip(spread[0, 1] / spread[1, 1], 0.0, 1.0) * errors[place]
    return found
