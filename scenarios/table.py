"""Scenarios given one by one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from scenarios.base import Block, Floats, Ints, ScenarioSet, check_probabilities, left_out_warning
from scenarios.errors import InputError


class Table(ScenarioSet):
    """One row of `values` a scenario, equally likely unless `probability` is given.

    Rows of probability zero are left out, with a warning. With `keep_impossible` they stay: they cost
    nothing, but the plan must be feasible in them. `labels` name the rows in messages.
    `partial` lets the probabilities sum to less than 1; they are then used as written.

    >>> Table(["demand"], [[80], [120]], [0.4, 0.6]).count
    2
    """

    def __init__(
        self,
        names: Sequence[str],
        values: ArrayLike,
        probability: ArrayLike | None = None,
        *,
        labels: Sequence[str] | None = None,
        partial: bool = False,
        keep_impossible: bool = False,
    ) -> None:
        self.names = tuple(names)
        rows = _rows(values, len(self.names))
        weights = np.full(len(rows), 1 / len(rows)) if probability is None else np.asarray(probability, float)
        if weights.shape != (len(rows),):
            raise InputError(f"there are {len(rows)} scenarios but {weights.size} probabilities.")
        check_probabilities(weights, partial)
        kept = np.arange(len(rows)) if keep_impossible else np.flatnonzero(weights)
        if len(kept) < len(rows):
            self.warnings = left_out_warning(
                np.flatnonzero(weights == 0),
                lambda row: self._title(row, rows[row]) if labels is None else f'scenario "{labels[row]}"',
            )
        self.values = rows[kept]
        self.probability = weights[kept] if partial else weights[kept] / weights.sum()
        self.labels = None if labels is None else [labels[row] for row in kept.tolist()]
        self.count = len(kept)
        self.total_probability = float(weights.sum()) if partial else 1.0
        self._cumulative = np.cumsum(self.probability) / self.total_probability

    def take(self, index: Ints) -> Block:
        return Block(self.values[index], self.probability[index])

    def draw(self, uniforms: Floats) -> Floats:
        return self.values[np.searchsorted(self._cumulative[:-1], uniforms[:, 0], side="right")]

    def describe(self, index: int) -> str:
        return self.labels[index] if self.labels else super().describe(index)

    def _title(self, row: int, values: Floats) -> str:
        return f"scenario {row + 1:,}" + (f" ({self.describe_values(values)})" if self.names else "")


def _rows(values: ArrayLike, width: int) -> Floats:
    try:
        rows = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"every scenario needs {width} numbers, one for each name.") from None
    if rows.ndim == 1 and width == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or rows.shape[1] != width or not len(rows):
        raise InputError(f"a table needs at least one scenario, of {width} numbers each.")
    if np.isnan(rows).any():
        raise InputError(f"scenario {np.argwhere(np.isnan(rows))[0, 0] + 1} has a missing value.")
    return rows
