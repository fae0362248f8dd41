"""The compiled sparse simplex method on a program whose last rows are cuts, which come and go."""

import numpy as np

from cluster.clock import Clock
from decomp.core.arrays.affine import Matrix
from decomp.recourse.simplex.sparse.solver import compiled_sparse
from decomp.recourse.simplex.sparse.state import Job, State
from decomp.recourse.simplex.tableau import BASIC, FAILED, INFEASIBLE, Model, Relaxed
from decomp.recourse.template import Batch
from decomp.runtime.endings import Expired
from scenarios.base import Ints

_FEW, _FILL_A_ROW = 100, 40
_WORK_A_CALL = 4_000_000  # about 10 ms; then the clock and other ranks are heard


class NodeSimplex:
    """Each solve starts from the basis of the one before."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._solves, self._failures = clock, 0, 0
        self._state: State | None = None
        self._matrix: Matrix | None = None
        self._cuts = self._move = self._weight = np.zeros(0, dtype=np.int64)

    @property
    def is_able(self) -> bool:
        return self._failures <= 10 + self._solves / 2 and compiled_sparse.ready(self._clock) is not None

    def rest(self) -> None:
        self._state = self._matrix = None

    def solve(self, batch: Batch, cuts: Ints) -> Relaxed:
        """`cuts` numbers the last rows. A bound is −inf where it fails, and +inf where the duals are a ray."""
        found = Relaxed.unsolved(batch)
        found.bound[:] = -np.inf
        if not batch.row_lower.shape[1]:
            return found
        state, job = self._state_for(batch, cuts), Job.of(batch, found)
        job.last, job.work, state.is_paused = len(batch), np.zeros(len(batch), dtype=np.int64), False
        while found.waiting[job.scenario :].any():
            if self._clock.expired():
                raise Expired
            verdict = compiled_sparse()(state.address, job.address, _WORK_A_CALL)
            if verdict in (INFEASIBLE, FAILED):
                found.waiting[job.scenario] = False
                found.bound[job.scenario] = np.inf if verdict == INFEASIBLE else -np.inf
            if verdict == FAILED:
                self._failures += 1
                state.adopt(np.arange(state.columns, len(state.move)))
        self._solves += len(batch)
        return found

    def _fill(self, batch: Batch) -> int | None:
        """Clearing ample room takes longer than a few solves do. A failure may have come of too little."""
        return None if self._failures or len(batch) > _FEW else _FILL_A_ROW * batch.row_lower.shape[1]

    def _state_for(self, batch: Batch, cuts: Ints) -> State:
        """A new cut starts with its slack in the basis. Factoring mends a basis that has lost a binding cut."""
        if self._state is None or batch.template.matrix is not self._matrix:
            state, self._matrix = State.of(Model.of(batch), self._fill(batch)), batch.template.matrix
            if len(self._move):
                fixed = len(state.move) - len(cuts)
                kept = np.append(np.arange(fixed), fixed + np.flatnonzero(np.isin(self._cuts, cuts)))
                state.move[: len(kept)], state.weight[: len(kept)] = self._move[kept], self._weight[kept]
                _make_square(state)
            self._state, self._cuts, self._move, self._weight = state, cuts, state.move, state.weight
        return self._state


def _make_square(state: State) -> None:
    """Each binding cut that was dropped leaves one basic variable too many. The last slacks go."""
    basic = np.flatnonzero(state.move == BASIC)
    state.move[basic[state.rows :]] = 1
