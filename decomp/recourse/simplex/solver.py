"""Decides when the compiled code runs in place of HiGHS, and calls it."""

from typing import Any

import numpy as np

from cluster.clock import Clock
from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.solver import Solver
from decomp.recourse.simplex.aspiration import Aspiration, Searched
from decomp.recourse.simplex.kernels import Kernel
from decomp.recourse.simplex.tableau import (
    FAILED,
    INVERSION_WORK,
    OPTIMAL,
    PIVOTS,
    SOLVES,
    UNKNOWN,
    WORK,
    Branches,
    Model,
    Numbers,
    Relaxed,
    Tableau,
)
from decomp.recourse.template import Batch, Template

_MOST_ROWS = 1500
_WORK_A_CALL = 5_000_000  # then the clock and other ranks are heard
# Costs are counted and not timed, so that runs repeat exactly.
_LOADING_MICROSECONDS = 700_000
_WORK_A_MICROSECOND = 2500
_HIGHS_PIVOT_MICROSECONDS = 25
_TRIAL_SOLVES = 50
_OWN_BASIS_GAIN = 1.5
_WORK_AN_ENTRY = 4  # of the matrix, in each pivot: a neighbour's basis is far, and its pivot rows are dense
_MOST_BASIS_BYTES = 64_000_000


class Simplex:
    """It stays idle until the solves in sight repay loading it, and retires where HiGHS does better.

    `scenarios` is how many it will be asked for in each pass, if that is known.
    """

    def __init__(self, template: Template, scenarios: int = 0, clock: Clock | None = None) -> None:
        self.scenarios, self.clock = scenarios, clock or Clock()
        self._template, self._in_sight = template, 2 * scenarios
        rows, columns = template.matrix.shape
        self._highs_microseconds = 40 + 0.7 * (rows + columns)
        self._is_started, self._is_retired = False, not 0 < rows <= _MOST_ROWS
        self._counts = Tableau.empty(0, 0).counts
        self._failures, self._from_neighbours = 0, self._counts.copy()
        self._batch: Batch | None = None
        self._bases: dict[tuple[int | None, int], Any] = {}

    @property
    def is_ready(self) -> bool:
        return self._is_started and not self._is_retired

    @property
    def solves(self) -> int:
        return int(self._counts[SOLVES])

    def wants_basis(self, solves: int) -> bool:
        """`solves` are those that HiGHS has made, or is about to make."""
        pays = (self._in_sight + solves) * self._highs_microseconds >= _LOADING_MICROSECONDS
        return (self._is_started or pays) and not self._is_retired

    def adopt(self, solver: Solver, batch: Batch) -> None:
        """Go on from the optimal basis that HiGHS has just found."""
        rows, columns = self._template.matrix.shape
        if not self._is_started:
            self._lp, self._tableau = Model.of(batch), Tableau.empty(rows, columns)
            self._aspiration = Aspiration(self._template.integer)
            self._is_started, self._counts = True, self._tableau.counts
        if (basic := solver.basic_variables()) is not None:
            self._tableau.adopt(basic)

    def forget_bases(self) -> None:
        self._bases.clear()

    def solve(self, batch: Batch, start: int, found: Relaxed, first: int | None) -> bool:
        """Solve some waiting scenarios from `start` on. False if the next one is a job for HiGHS.

        `first` is the number of the batch's first scenario, if it will be solved again under other plans.
        """
        if (kernel := compiled_solve.ready(self.clock)) is None:
            return False
        before, bases = self._counts.copy(), self._own_bases(first, len(batch), batch is not self._batch)
        verdict = kernel(*self._holding(batch), found, bases, start, _WORK_A_CALL)
        if not len(bases):
            self._from_neighbours += self._counts - before
        self._review(verdict)
        return bool(verdict == OPTIMAL)

    def search(
        self, batch: Batch, scenario: int, best: float, tolerance: float, nodes: int
    ) -> Searched | None:
        """Search a scenario for a value below `best`. None if that is a job for HiGHS."""
        if (kernel := compiled_search.ready(self.clock)) is None:
            return None
        found = self._aspiration.search(kernel, self._holding(batch), batch, scenario, best, tolerance, nodes)
        self._review(found.verdict)
        return None if found.verdict == FAILED else found

    def _holding(self, batch: Batch) -> tuple[Model, Tableau, Numbers]:
        if batch is not self._batch:
            self._batch, self._numbers = batch, Numbers.of(batch)
        return self._lp, self._tableau, self._numbers

    def _review(self, verdict: int) -> None:
        """Retire after many failures, or if a dense inverse or many cold starts make it the slower."""
        self._failures += verdict == FAILED
        pivots, work, solves = int(self._counts[PIVOTS]), int(self._counts[WORK]), self.solves
        # With fixed costs and coefficients, HiGHS would make the same pivots.
        same = pivots if self._template.has_fixed_duals else min(pivots, 10 * solves)
        highs = _WORK_A_MICROSECOND * (solves * self._highs_microseconds + same * _HIGHS_PIVOT_MICROSECONDS)
        self._is_retired = self._failures > 10 + solves / 10 or (solves > _TRIAL_SOLVES and work > highs)

    def _own_bases(self, first: int | None, count: int, may_add: bool) -> Any:
        """Room for each scenario's basis, where inverting that is much less work than leaving the neighbour's."""
        variables, usual = len(self._tableau.move), self._from_neighbours
        pricing = _WORK_AN_ENTRY * usual[PIVOTS] * len(self._template.matrix.row)
        pays = usual[WORK] + pricing > _OWN_BASIS_GAIN * usual[SOLVES] * self._counts[INVERSION_WORK]
        is_wanted = may_add and pays and first is not None and (first, count) not in self._bases
        if (
            is_wanted
            and sum(own.size for own in self._bases.values()) + count * variables <= _MOST_BASIS_BYTES
        ):
            self._bases[first, count] = np.full((count, variables), UNKNOWN, dtype=np.int8)
        return self._bases.get((first, count), np.zeros((0, variables), dtype=np.int8))


@Kernel
def compiled_solve() -> Any:
    from decomp.recourse.simplex.batches import solve_scenarios

    batch, *held = _tiny_problem()
    solve_scenarios(*held, Relaxed.unsolved(batch), np.zeros((0, 2), dtype=np.int8), 1, 0)
    return solve_scenarios


@Kernel
def compiled_search() -> Any:
    from decomp.recourse.simplex.branching import search_scenario

    batch, *held = _tiny_problem()
    search_scenario(*held, Branches.of(batch.template.integer), 0, np.inf, 0.0, 0)
    return search_scenario


def _tiny_problem() -> tuple[Batch, Model, Tableau, Numbers]:
    one, place = Affine.fixed([1.0], 1), np.zeros(1, dtype=np.int64)
    template = Template(one, one, one, Matrix((1, 1), place, place, one), one, one, place == 0)
    batch = template.at(np.zeros((1, 1)))
    return batch, Model.of(batch), Tableau.empty(1, 1), Numbers.of(batch)
