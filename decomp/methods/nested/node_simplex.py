"""The compiled sparse simplex method on a program whose last rows are cuts, which come and go."""

import operator

import numpy as np

from cluster.clock import Clock
from decomp.core.arrays.affine import Matrix
from decomp.recourse.simplex.sparse.solver import compiled_sparse
from decomp.recourse.simplex.sparse.state import Job, State
from decomp.recourse.simplex.tableau import BASIC, FAILED, FIXED, INFEASIBLE, Model, Relaxed
from decomp.recourse.template import Batch
from decomp.runtime.endings import Expired
from scenarios.base import Ints

_FEW, _FILL_A_ROW, _SPARE_ROWS = 100, 40, 24
_OF_THE_MODEL = tuple(State.offsets.keys() & Model._fields)
_WORK_A_CALL = 4_000_000  # about 10 ms; then the clock and other ranks are heard


class NodeSimplex:
    """Each solve starts from the basis of the one before."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._solves, self._failures = clock, 0, 0
        self._state: State | None = None
        self._matrix: Matrix | None = None
        self._room = (0, 0, False)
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
                state.adopt(state.columns + np.arange(state.rows))
        self._solves += len(batch)
        return found

    def _state_for(self, batch: Batch, cuts: Ints) -> State:
        """A new cut starts with its slack in the basis."""
        if self._state is not None and batch.template.matrix is self._matrix:
            return self._state
        model, self._matrix = Model.of(batch), batch.template.matrix
        fixed = len(model.cost) - len(cuts)
        kept = np.append(np.arange(fixed), fixed + np.flatnonzero(np.isin(self._cuts, cuts)))
        basis = (self._move[kept], self._weight[kept]) if len(self._move) else None
        # Setting up takes longer than a few solves do, and more so with ample room. A failure may need that.
        needs = (model.rows, len(model.row_value), bool(self._failures) or len(batch) > _FEW)
        if self._state is None or any(map(operator.gt, needs, self._room)):
            self._room = (model.rows + model.rows // 2 + _SPARE_ROWS, 2 * needs[1], needs[2])
            self._state = _with_room(model, *self._room)
        state = self._state
        for name in _OF_THE_MODEL:
            setattr(state, name, getattr(model, name))
        state.factors.is_row[:] = np.arange(len(state.factors.is_row)) < model.rows
        state.is_priced = False
        state.adopt(np.arange(model.columns, len(model.cost)))
        self._cuts, self._move, self._weight = cuts, state.move[: len(model.cost)], state.weight
        if basis:
            self._move[: len(kept)], self._weight[: len(kept)] = basis
            # Each binding cut that was dropped leaves one basic variable too many. The last slacks go.
            self._move[np.flatnonzero(self._move == BASIC)[model.rows :]] = FIXED
        return state


def _with_room(model: Model, rows: int, entries: int, is_ample: bool) -> State:
    """A state that can take this model with more rows."""
    more = rows - model.rows
    starts = np.pad(model.column_start, (0, more), "edge")
    padded = model._replace(
        rows=rows, cost=np.zeros(model.columns + rows), column_start=starts, row_value=np.zeros(entries)
    )
    return State.of(padded, None if is_ample else _FILL_A_ROW * rows)
