"""Gives the sparse method its scenarios, a slice at a time, each with the best basis that is worth loading."""

from typing import Any

from cluster.clock import Clock
from decomp.core.solver import Solver
from decomp.recourse.simplex.kernels import Kernel
from decomp.recourse.simplex.sparse.starts import Starts
from decomp.recourse.simplex.sparse.state import Job, State
from decomp.recourse.simplex.tableau import FAILED, Model, Relaxed
from decomp.recourse.template import Batch, Template

_WORK_A_CALL = 4_000_000  # about 10 ms; then the clock and other ranks are heard
_LOADING_MICROSECONDS = 700_000


class SparseSimplex:
    """It stays idle until the solves in sight repay loading it, and retires if it often fails.

    `scenarios` is how many it will be asked for in each pass, if that is known.
    """

    def __init__(self, template: Template, scenarios: int = 0, clock: Clock | None = None) -> None:
        self._shape, self._in_sight, self._clock = template.matrix.shape, 2 * scenarios, clock or Clock()
        self._state: State | None = None
        self._job, self._failures = Job(), 0

    @property
    def solves(self) -> int:
        return self._state.solves if self._state else 0

    def takes_on(self, batch: Batch, found: Relaxed, solves: int) -> bool:
        """Get ready for a batch, unless that is a job for HiGHS, which has made so many `solves`."""
        # Costs are counted and not timed, so that runs repeat exactly.
        saving = (self._in_sight + solves + len(batch)) * self._highs_microseconds
        if (not self._state and saving < _LOADING_MICROSECONDS) or self._is_retired:
            return False
        if compiled_sparse.ready(self._clock) is None:
            return False
        if not self._state:
            self._state, self._starts = (
                State.of(Model.of(batch)),
                Starts(sum(self._shape), batch.data.shape[1]),
            )
        self._batch, self._job, self._state.is_paused = batch, Job.of(batch, found), False
        return True

    def solve(self, start: int, comes_again: bool) -> tuple[int, int]:
        """Solve some waiting scenarios from `start` on. Returns the last verdict, and whose it is.

        After `INFEASIBLE`, that scenario's duals are a ray. It still waits, as it does after `FAILED`.
        """
        state, job = self._state, self._job
        assert state is not None
        if self._is_retired:
            return FAILED, start
        if start >= job.last:
            own = self._starts.next_slice(self._batch, start, comes_again, state.factor_work)
            job.first, job.last, job.work, job.has_bases = (
                start,
                start + len(own.work),
                own.work,
                own.bases is not None,
            )
            if job.has_bases:
                job.bases = own.bases
        job.scenario = start
        verdict = compiled_sparse()(state.address, job.address, _WORK_A_CALL)
        self._failures += verdict == FAILED
        return verdict, job.scenario

    def adopt(self, solver: Solver) -> None:
        """Go on from the optimal basis that HiGHS has just found."""
        if self._state and not self._is_retired and (basic := solver.basic_variables()) is not None:
            self._state.adopt(basic)

    def forget_bases(self) -> None:
        if self._state:
            self._starts.own.make_room()

    @property
    def _highs_microseconds(self) -> float:
        size = sum(self._shape)
        return size + size**2 / 1000  # both its pivots and the cost of each grow with the size

    @property
    def _is_retired(self) -> bool:
        return self._failures > 10 + self.solves / 4


@Kernel
def compiled_sparse() -> Any:
    from decomp.recourse.simplex.sparse.batches import solve_slice

    state, job = State(), Job()
    solve_slice(state.address, job.address, 0)
    return solve_slice
