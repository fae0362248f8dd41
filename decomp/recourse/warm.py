"""One HiGHS object that is changed from scenario to scenario and keeps its basis."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp import highs
from decomp.highs import LinearProgram, Verdict
from decomp.recourse.template import Batch
from scenarios.base import Floats, Ints


class WarmLP:
    """The linear relaxation of whichever scenario of a batch was loaded last.

    `reshape` may add columns to the program. Every batch must come from templates of one matrix.
    """

    def __init__(self, reshape: Callable[[LinearProgram], LinearProgram] | None = None) -> None:
        self.highs: highs.Highs = None
        self.solves = 0
        self._reshape = reshape

    def hold(self, batch: Batch) -> None:
        """Take on a batch: load what its scenarios share, and note where they differ."""
        self.batch = batch
        if self.highs is None:
            lp = replace(batch.program(0), integer=None)
            self.highs = highs.load(self._reshape(lp) if self._reshape else lp, **highs.WARM)
        else:
            columns, rows = _all(batch.lower), _all(batch.row_lower)
            self.highs.changeColsBounds(len(columns), columns, batch.lower[0], batch.upper[0])
            self.highs.changeRowsBounds(len(rows), rows, batch.row_lower[0], batch.row_upper[0])
            if not self._reshape:
                self.highs.changeColsCost(len(columns), columns, batch.cost[0])
        self._rows = _differing(batch.row_lower, batch.row_upper)
        self._columns = _differing(batch.lower, batch.upper)
        self._costs = _differing(batch.cost)[: 0 if self._reshape else None]
        random = batch.template.matrix.random
        self._places = list(zip(random.row.tolist(), random.column.tolist(), strict=True))
        self._entries = np.full(len(self._places), np.nan)

    def load(self, scenario: int) -> None:
        batch, solver = self.batch, self.highs
        if len(rows := self._rows):
            solver.changeRowsBounds(
                len(rows), rows, batch.row_lower[scenario][rows], batch.row_upper[scenario][rows]
            )
        if len(columns := self._columns):
            solver.changeColsBounds(
                len(columns), columns, batch.lower[scenario][columns], batch.upper[scenario][columns]
            )
        if len(costs := self._costs):
            solver.changeColsCost(len(costs), costs, batch.cost[scenario][costs])
        if self._places:
            entries = batch.entries[scenario]
            for entry in np.flatnonzero(entries != self._entries).tolist():
                solver.changeCoeff(*self._places[entry], entries[entry])
            self._entries = entries

    def vectors(self, scenario: int) -> tuple[Floats, Floats, Floats]:
        return self.batch.cost[scenario], self.batch.lower[scenario], self.batch.upper[scenario]

    def program(self, scenario: int) -> LinearProgram:
        return self.batch.program(scenario)

    def solve(self) -> Verdict:
        self.solves += 1
        return highs.run(self.highs)


def _all(values: Floats) -> Ints:
    return np.arange(values.shape[1], dtype=np.int32)


def _differing(*arrays: Floats) -> Ints:
    differs = np.zeros(arrays[0].shape[1], dtype=bool)
    for values in arrays:
        if values.strides[0]:  # a broadcast row is the same throughout
            differs |= (values != values[0]).any(axis=0)
    return np.flatnonzero(differs).astype(np.int32)
