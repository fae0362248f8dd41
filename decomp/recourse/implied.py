"""Bounds that a subproblem's rows imply under every plan."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import times
from decomp.core.tolerances import BOX_ROOM, FEASIBLE, LENIENT, NEGLIGIBLE, NO_LIMIT
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats, Ints

_PATIENCE, _NEVER = 5000, 2**62  # scenarios
_CLEAR = 1e-3  # nearer to an integer than this, the relaxation does as much by itself


class ImpliedBounds:
    """One round of propagation to some columns, from the rows that hold no variable of the plan."""

    def __init__(self, stages: TwoStage, columns: Ints) -> None:
        recourse, self.columns = stages.recourse, columns
        matrix = recourse.matrix
        rows = np.setdiff1d(matrix.row[np.isin(matrix.column, columns)], stages.linking_rows)
        self._sides = []
        for sign, limit in ((1.0, recourse.row_upper), (-1.0, recourse.row_lower)):
            own = rows[sign * limit.base[rows] < NO_LIMIT]
            if len(own):
                part = matrix.part(own, np.arange(matrix.shape[1]))
                entries = np.arange(len(part.row))
                sums = sparse.csr_array(
                    (np.ones(len(entries)), (part.row, entries)), (len(own), len(entries))
                )
                wanted = np.flatnonzero(np.isin(part.column, columns))
                self._sides.append((sign, own, part, sums, wanted[np.argsort(part.column[wanted])]))

    def __bool__(self) -> bool:
        return bool(self._sides)

    def of(self, batch: Batch) -> tuple[Floats, Floats]:
        """The columns' bounds, with a row for each scenario. They leave room for the rows' tolerances."""
        lower, upper = batch.lower[:, self.columns], batch.upper[:, self.columns]
        for sign, rows, part, sums, wanted in self._sides:
            # Each row reads `value @ y ≤ limit`.
            value = sign * shared(part.value.at(batch.data))
            limit = sign * shared(batch.row_upper if sign > 0 else batch.row_lower)[:, rows]
            at = np.where(value > 0, shared(batch.lower)[:, part.column], shared(batch.upper)[:, part.column])
            is_endless = ~(np.abs(at) < NO_LIMIT)
            least = value * np.where(is_endless, 0.0, at)
            room = LENIENT * (FEASIBLE * (times(np.abs(least), sums) + np.abs(limit)) + NEGLIGIBLE)
            slack, row = limit - times(least, sums) + room, part.row[wanted]
            value, least = value[:, wanted], least[:, wanted]
            is_known = times(is_endless * 1.0, sums)[:, row] == is_endless[:, wanted]
            columns, starts = np.unique(part.column[wanted], return_index=True)
            places = np.searchsorted(self.columns, columns)
            with np.errstate(divide="ignore", invalid="ignore"):
                implied = (slack[:, row] + least) / value
            for bounds, side, best in ((upper, 1.0, np.fmin), (lower, -1.0, np.fmax)):
                if (applies := is_known & (side * value > 0)).any():
                    own = np.where(applies, implied, side * np.inf)
                    own = own if len(columns) == len(wanted) else best.reduceat(own, starts, axis=1)
                    bounds[:, places] = best(bounds[:, places], own)
        return lower, upper


class ForcedBinaries:
    """Fixes the binary variables that a scenario's data force, where the relaxation would leave them fractional."""

    def __init__(self, stages: TwoStage) -> None:
        recourse = stages.recourse
        is_binary = recourse.integer & (recourse.upper.base - recourse.lower.base == 1)
        self._implied = ImpliedBounds(stages, np.flatnonzero(is_binary))
        self._fruitless = 0

    def fixed(self, batch: Batch) -> Batch:
        if not self._implied or self._fruitless > _PATIENCE:
            return batch
        (least, most), columns = self._implied.of(batch), self._implied.columns
        lower, upper = batch.lower[:, columns], batch.upper[:, columns]
        is_open = (upper - lower == 1) & (lower == np.round(lower)) & (least <= most)
        rises = is_open & (least > lower + BOX_ROOM) & (least < upper - _CLEAR) & (most >= upper)
        falls = is_open & (most < upper - BOX_ROOM) & (most > lower + _CLEAR) & (least <= lower)
        if not (rises.any() or falls.any()):
            self._fruitless += len(batch)
            return batch
        self._fruitless = -_NEVER
        fixed = replace(batch, lower=batch.lower.copy(), upper=batch.upper.copy())
        fixed.lower[:, columns], fixed.upper[:, columns] = lower + rises, upper - falls
        return fixed


def shared(values: Floats) -> Floats:
    """One row in place of many, where all scenarios have the same."""
    return values if values.strides[0] else values[:1]
