"""Integer solutions from relaxed ones, for a whole batch and without another solve."""

import numpy as np

from decomp.core.certificates import is_feasible
from decomp.core.tolerances import INTEGRAL, NEGLIGIBLE
from decomp.recourse.template import Batch, Template
from scenarios.base import Flags, Floats

_CLEAR_MISS = 0.01


class Rounder:
    """Rounds each variable in a direction that no row objects to, if it has one, and checks the result."""

    def __init__(self, template: Template) -> None:
        matrix, self._columns = template.matrix, np.flatnonzero(template.integer)
        capped, floored = (
            np.isfinite(limit.base)[matrix.row] for limit in (template.row_upper, template.row_lower)
        )
        positive = (matrix.value.base > 0) | matrix.value.is_random
        negative = (matrix.value.base < 0) | matrix.value.is_random
        self._up = ~np.isin(self._columns, matrix.column[(positive & capped) | (negative & floored)])
        self._down = ~np.isin(self._columns, matrix.column[(positive & floored) | (negative & capped)])

    def round(self, batch: Batch, points: Floats) -> Flags:
        """Round `points` in place, where that is feasible, and say where."""
        columns, rounded = self._columns, points.copy()
        values = points[:, columns]
        down, up = np.floor(values + INTEGRAL), np.ceil(values - INTEGRAL)
        rises = self._up & (~self._down | (batch.cost[:, columns] < 0))
        rounded[:, columns] = values = np.where(rises, up, np.where(self._down, down, np.round(values)))
        activity = batch.template.matrix.apply(batch.data, rounded)
        miss = np.maximum(batch.row_lower - activity, activity - batch.row_upper).max(axis=1, initial=0)
        feasible = ((values >= batch.lower[:, columns]) & (values <= batch.upper[:, columns])).all(axis=1)
        # Only a small miss is worth measuring against its row's terms.
        if len(doubtful := np.flatnonzero((miss > NEGLIGIBLE) & (miss < _CLEAR_MISS))):
            miss[doubtful[is_feasible(batch.pick(doubtful), rounded[doubtful])]] = 0.0
        feasible &= miss <= NEGLIGIBLE
        points[feasible] = rounded[feasible]
        return feasible
