"""A compiled dual simplex method for many small programs that differ only in their limits.

A call to HiGHS costs far more than the few pivots that lead from one scenario to the next. This method makes
them for a whole batch in one call. It starts from a basis of HiGHS's, checks every answer against the
optimality conditions, and leaves to HiGHS whatever fails the check or is infeasible.
"""

import numpy as np

from decomp.highs import Highs
from decomp.recourse.tableau import PIVOTS, SOLVES, WORK, Fixed, Relaxed, Tableau
from decomp.recourse.template import Batch, Template
from scenarios.base import Floats

_MOST_ROWS = 1500
_WORK_A_CALL = 5_000_000  # about two milliseconds, after which the clock and other ranks are heard
# Costs are counted and not timed, so that runs repeat exactly.
_LOADING_MICROSECONDS = 250_000
_HIGHS_WORK_A_PIVOT = 150_000
_TRIAL_PIVOTS = 2000


class Simplex:
    """It stays idle until the solves in sight repay loading it, and retires where HiGHS does better."""

    def __init__(self, template: Template, scenarios: int) -> None:
        self._template, self._in_sight = template, scenarios
        self._tableau: Tableau | None = None
        self._batch: Batch | None = None
        rows, columns = template.matrix.shape
        self._is_retired = not (template.has_fixed_duals and 0 < rows <= _MOST_ROWS)
        self._highs_microseconds = 40 + 0.7 * (rows + columns)
        self._misses = 0

    @property
    def is_ready(self) -> bool:
        return self._tableau is not None and not self._is_retired

    @property
    def solves(self) -> int:
        return int(self._tableau.counts[SOLVES]) if self._tableau else 0

    def learn(self, solver: Highs, solves: int) -> None:
        """Take the optimal basis that HiGHS has just found, in the last of so many solves."""
        if self._is_retired or (self._in_sight + solves) * self._highs_microseconds < _LOADING_MICROSECONDS:
            return
        rows, columns = self._template.matrix.shape
        if self._tableau is None:
            self._fixed = Fixed.of(self._template.matrix.base, self._template.cost.base)
            self._tableau = Tableau.empty(rows, columns)
        _, basic = solver.getBasicVariables()
        self._tableau.adopt(np.where(basic >= 0, basic, columns - 1 - basic))
        self._misses += 1
        self._is_retired = self._misses > 10 + self.solves / 10

    def solve(self, batch: Batch, start: int, found: Relaxed) -> bool:
        """Solve some waiting scenarios from `start` on. False if the next one is a job for HiGHS."""
        from decomp.recourse.pivots import solve_scenarios

        assert self._tableau is not None
        is_solved = solve_scenarios(
            self._fixed, self._tableau, self._limits(batch), found, start, _WORK_A_CALL
        )
        pivots, work = self._tableau.counts[[PIVOTS, WORK]].tolist()
        if pivots > _TRIAL_PIVOTS and work > _HIGHS_WORK_A_PIVOT * (pivots + 5 * self.solves):
            self._is_retired = True  # the inverse is too dense
        return bool(is_solved)

    def _limits(self, batch: Batch) -> tuple[Floats, ...]:
        """Limits that all scenarios share are given as one row."""
        if batch is not self._batch:
            limits = (batch.lower, batch.upper, batch.row_lower, batch.row_upper)
            self._batch = batch
            self._held = tuple(np.require(own if own.strides[0] else own[:1], float, "CW") for own in limits)
        return self._held
