"""A compiled dual simplex method for many small programs that differ only in their limits.

A call to HiGHS costs far more than the few pivots that lead from one scenario to the next. This method makes
them for a whole batch in one call. It starts from a basis of HiGHS's, checks every answer against the
optimality conditions, and leaves to HiGHS whatever fails the check or is infeasible.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from cluster.meter import spent_on
from decomp.highs import Highs
from decomp.recourse.tableau import INVERSION_WORK, PIVOTS, SOLVES, UNKNOWN, WORK, Fixed, Relaxed, Tableau
from decomp.recourse.template import Batch, Template
from scenarios.base import Floats

_MOST_ROWS = 1500
_WORK_A_CALL = 5_000_000  # about two milliseconds, after which the clock and other ranks are heard
# Costs are counted and not timed, so that runs repeat exactly.
_LOADING_MICROSECONDS = 700_000
_HIGHS_WORK_A_PIVOT = 150_000
_TRIAL_PIVOTS = 2000
_OWN_BASIS_GAIN = 1.5
_MOST_BASIS_BYTES = 64_000_000


class Simplex:
    """It stays idle until the solves in sight repay loading it, and retires where HiGHS does better."""

    def __init__(self, template: Template, scenarios: int) -> None:
        self._template, self._in_sight = template, scenarios
        self._tableau: Tableau | None = None
        self._batch: Batch | None = None
        rows, columns = template.matrix.shape
        self._is_retired = not (template.has_fixed_duals and 0 < rows <= _MOST_ROWS)
        self._highs_microseconds = 40 + 0.7 * (rows + columns)
        self._misses, self._from_neighbours = 0, Tableau.empty(0, 0).counts
        self._bases: dict[tuple[int | None, int], Any] = {}

    @property
    def is_ready(self) -> bool:
        return self._tableau is not None and not self._is_retired

    @property
    def solves(self) -> int:
        return int(self._tableau.counts[SOLVES]) if self._tableau else 0

    def learn(self, solver: Highs, solves: int) -> None:
        """Take the optimal basis that HiGHS has just found, in the last of so many solves."""
        if (
            self._is_retired
            or (2 * self._in_sight + solves) * self._highs_microseconds < _LOADING_MICROSECONDS
        ):
            return
        rows, columns = self._template.matrix.shape
        if self._tableau is None:
            self._fixed = Fixed.of(self._template.matrix.base, self._template.cost.base)
            self._tableau = Tableau.empty(rows, columns)
            with spent_on("other"):
                self._solve = compiled_solver()
        _, basic = solver.getBasicVariables()
        self._tableau.adopt(np.where(basic >= 0, basic, columns - 1 - basic))
        self._misses += 1
        self._is_retired = self._misses > 10 + self.solves / 10

    def forget_bases(self) -> None:
        self._bases.clear()

    def solve(self, batch: Batch, start: int, found: Relaxed, first: int | None) -> bool:
        """Solve some waiting scenarios from `start` on. False if the next one is a job for HiGHS.

        `first` is the number of the batch's first scenario, if it will be solved again under other plans.
        """
        assert self._tableau is not None
        counts, before = self._tableau.counts, self._tableau.counts.copy()
        if batch is not self._batch:
            self._batch, self._limits, self._own = batch, _limits(batch), self._own_bases(first, len(batch))
        is_solved = self._solve(
            self._fixed, self._tableau, self._limits, found, self._own, start, _WORK_A_CALL
        )
        if not len(self._own):
            self._from_neighbours += counts - before
        if counts[PIVOTS] > _TRIAL_PIVOTS and counts[WORK] > _HIGHS_WORK_A_PIVOT * (
            counts[PIVOTS] + 5 * self.solves
        ):
            self._is_retired = True  # the inverse is too dense
        return bool(is_solved)

    def _own_bases(self, first: int | None, count: int) -> Any:
        """Room for each scenario's basis, where inverting that is much less work than leaving the neighbour's."""
        assert self._tableau is not None
        variables, usual = len(self._tableau.move), self._from_neighbours
        pays = usual[WORK] > _OWN_BASIS_GAIN * usual[SOLVES] * self._tableau.counts[INVERSION_WORK]
        has_room = sum(own.size for own in self._bases.values()) + count * variables <= _MOST_BASIS_BYTES
        if first is not None and pays and has_room and (first, count) not in self._bases:
            self._bases[first, count] = np.full((count, variables), UNKNOWN, dtype=np.int8)
        return self._bases.get((first, count), np.zeros((0, variables), dtype=np.int8))


@cache
def compiled_solver() -> Any:
    """`pivots.solve_scenarios`, ready to run. The first call on a machine compiles it, which takes seconds."""
    from decomp.recourse.pivots import solve_scenarios

    nothing, places = np.zeros((0, 1)), np.zeros(0, dtype=np.int64)
    fixed, found = (
        Fixed.of(sparse.csr_array([[1.0]]), np.ones(1)),
        Relaxed(places > 0, nothing, nothing, places),
    )
    solve_scenarios(fixed, Tableau.empty(1, 1), (nothing,) * 4, found, nothing.astype(np.int8), 0, 0)
    return solve_scenarios


def _limits(batch: Batch) -> tuple[Floats, ...]:
    """Limits that all scenarios share are given as one row."""
    limits = (batch.lower, batch.upper, batch.row_lower, batch.row_upper)
    return tuple(np.require(own if own.strides[0] else own[:1], float, "CW") for own in limits)
