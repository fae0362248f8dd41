"""One solver that is changed from scenario to scenario and keeps its basis."""

from collections.abc import Callable

import numpy as np

from decomp.core.linear import LinearProgram, Proof, Verdict
from decomp.core.proving import prove
from decomp.core.solver import WARM, Solver
from decomp.recourse.template import Batch
from scenarios.base import Floats, Ints


class WarmLP:
    """The linear relaxation of whichever scenario of a batch was loaded last.

    `reshape` may add columns to the program, and sets its costs. Every batch must come from templates of one matrix.
    """

    solver: Solver

    def __init__(self, reshape: Callable[[LinearProgram], LinearProgram] | None = None) -> None:
        self.solves = 0
        self._reshape, self._is_started = reshape, False

    def hold(self, batch: Batch) -> None:
        """Take on a batch: load what its scenarios share, and note where they differ."""
        self.batch = batch
        if self._is_started:
            self.solver.set_bounds(np.arange(batch.lower.shape[1]), batch.lower[0], batch.upper[0])
            self.solver.set_limits(None, batch.row_lower[0], batch.row_upper[0])
            if not self._reshape:
                self.solver.set_costs(None, batch.cost[0])
        else:
            self._start(batch)
        self._rows = _differing(batch.row_lower, batch.row_upper)
        self._columns = _differing(batch.lower, batch.upper)
        self._costs = _differing(batch.cost)[: 0 if self._reshape else None]

    def load(self, scenario: int) -> None:
        batch, solver = self.batch, self.solver
        if len(rows := self._rows):
            solver.set_limits(rows, batch.row_lower[scenario][rows], batch.row_upper[scenario][rows])
        if len(columns := self._columns):
            solver.set_bounds(columns, batch.lower[scenario][columns], batch.upper[scenario][columns])
        if len(costs := self._costs):
            solver.set_costs(costs, batch.cost[scenario][costs])
        if len(self._places):
            solver.set_entries(self._places, batch.entries[scenario])
        solver.carried, solver.leniency = batch.carried[scenario], batch.leniency

    def program(self, scenario: int) -> LinearProgram:
        return self.batch.program(scenario)

    def solve(self) -> Verdict:
        """The solver's own word, for a caller that checks many answers at once."""
        self.solves += 1
        return self.solver.run()

    def prove(self) -> Proof:
        self.solves += 1
        return prove(self.solver)

    def _start(self, batch: Batch) -> None:
        lp, random = batch.program(0), batch.template.matrix.random
        lp = self._reshape(lp) if self._reshape else lp
        lp.matrix.sort_indices()
        self.solver, self._is_started, stored = Solver(lp, WARM), True, lp.matrix.tocoo()
        width = np.int64(len(lp.cost))
        self._places = np.searchsorted(stored.row * width + stored.col, random.row * width + random.column)


def _differing(*arrays: Floats) -> Ints:
    differs = np.zeros(arrays[0].shape[1], dtype=bool)
    for values in arrays:
        if values.strides[0]:  # a broadcast row is the same throughout
            differs |= (values != values[0]).any(axis=0)
    return np.flatnonzero(differs).astype(np.int32)
