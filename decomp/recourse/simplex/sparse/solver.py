"""Gives the sparse method its scenarios, a slice at a time, each with the best basis that is worth loading."""

from typing import Any

import numpy as np

from cluster.clock import Clock
from decomp.core.solver import Solver
from decomp.recourse.simplex.kernels import Kernel
from decomp.recourse.simplex.sparse.starts import OwnBases, RecentBases
from decomp.recourse.simplex.sparse.state import NO_BASIS, Job, State
from decomp.recourse.simplex.tableau import FAILED, OPTIMAL, Model, Numbers, Relaxed
from decomp.recourse.template import Batch, Template

_WORK_A_CALL = 2_000_000  # then the clock and other ranks are heard
# Costs are counted and not timed, so that runs repeat exactly. A unit of work is about two nanoseconds.
_LOADING_MICROSECONDS = 700_000
_PRODUCTS_A_WORK = 400  # finding the nearest basis may take a tenth of the work of leaving the neighbour's
_OWN_BASIS_GAIN, _NEAREST_BASIS_GAIN = 0.5, 3.0  # times the work of factoring
_FIRST_SLICE, _LONGEST_SLICE = 4, 64
_TRIAL_SOLVES = 64


class SparseSimplex:
    """It stays idle until the solves in sight repay loading it, and retires if it often fails.

    `scenarios` is how many it will be asked for in each pass, if that is known.
    """

    def __init__(self, template: Template, scenarios: int = 0, clock: Clock | None = None) -> None:
        self._template, self._in_sight, self._clock = template, 2 * scenarios, clock or Clock()
        self._state: State | None = None
        self._batch: Batch | None = None
        self._job, self._is_trial, self._failures = Job(), True, 0
        self._trials, self._trial_work = (
            0,
            0,
        )  # solves from the neighbour's basis, and the work of their pivots

    @property
    def is_ready(self) -> bool:
        return self._state is not None and self._failures <= 10 + self.solves / 4

    @property
    def solves(self) -> int:
        return self._state.solves if self._state else 0

    def wants_basis(self, solves: int) -> bool:
        """`solves` are those that HiGHS has made, or is about to make."""
        if self._state:
            return self.is_ready
        microseconds = 40 + 2 * sum(self._template.matrix.shape)
        return (self._in_sight + solves) * microseconds >= _LOADING_MICROSECONDS

    def adopt(self, solver: Solver, batch: Batch) -> None:
        """Go on from the optimal basis that HiGHS has just found."""
        if not self._state:
            self._state, variables = State.of(Model.of(batch)), sum(self._template.matrix.shape)
            self._own, self._recent = OwnBases(variables), RecentBases(variables, batch.data.shape[1])
        if (basic := solver.basic_variables()) is not None:
            self._state.adopt(basic)

    def forget_bases(self) -> None:
        if self._state:
            self._own.make_room()

    def solve(self, batch: Batch, start: int, found: Relaxed, first: int | None) -> bool:
        """Solve some waiting scenarios from `start` on. False if the next one is a job for HiGHS.

        `first` is None unless the batch will be solved again under other plans.
        """
        s = self._state
        assert s is not None
        if (kernel := compiled_sparse.ready(self._clock)) is None:
            return False
        if batch is not self._batch or found.bound is not self._job.bound:
            self._batch, self._job = batch, Job.of(Numbers.of(batch), found)
        job = self._job
        if start >= job.last:
            self._begin_slice(s, batch, start, first is not None)
        job.scenario, solves, work = start, s.solves, s.pivot_work
        verdict = kernel(s.address, job.address, _WORK_A_CALL)
        if self._is_trial:
            self._trials, self._trial_work = (
                self._trials + s.solves - solves,
                self._trial_work + s.pivot_work - work,
            )
        if job.has_bases:
            self._keep(batch, np.arange(start, job.scenario + 1))
        self._failures += verdict == FAILED
        return bool(verdict == OPTIMAL)

    def _begin_slice(self, s: State, batch: Batch, start: int, comes_again: bool) -> None:
        """Slices start short, so that the first scenarios' bases soon serve the others."""
        job, usual = self._job, self._trial_work / max(self._trials, 1)
        keeps_own = not self._trials or usual > _OWN_BASIS_GAIN * s.factor_work
        self._seeks_nearest = not self._trials or usual > _NEAREST_BASIS_GAIN * s.factor_work
        length = int(np.clip(s.solves // 4, _FIRST_SLICE, _LONGEST_SLICE))
        if not keeps_own and self._trials >= _TRIAL_SOLVES:
            length = len(batch)
        job.first, job.last, job.has_bases = start, min(start + length, len(batch)), keeps_own
        self._is_trial = True
        if keeps_own:
            data = batch.data[start : job.last]
            self._rows = self._own.rows(data, comes_again)
            job.bases = bases = self._own.read(self._rows)
            is_new = bases[:, 0] == NO_BASIS
            if self._seeks_nearest and self._trials and is_new.any():
                most = int(_PRODUCTS_A_WORK * usual / (10 * data.shape[1] + 100))
                bases[is_new] = self._recent.nearest(data[is_new], most)
            self._is_trial = bool((bases[:, 0] == NO_BASIS).all())

    def _keep(self, batch: Batch, scenarios: Any) -> None:
        places = scenarios - self._job.first
        places = places[self._job.bases[places, 0] != NO_BASIS]
        bases = self._job.bases[places]
        self._own.write(self._rows[places], bases)
        if self._seeks_nearest and len(places):
            self._recent.add(batch.data[places + self._job.first], bases)


@Kernel
def compiled_sparse() -> Any:
    from decomp.recourse.simplex.sparse.batches import solve_slice

    state, job = State(), Job()
    solve_slice(state.address, job.address, 0)
    return solve_slice
