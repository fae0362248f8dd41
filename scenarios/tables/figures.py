"""A table's numbers, and whether one row of them is the sum or the mean of others."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from scenarios.base import PROBABILITY_TOLERANCE, Flags, Floats, Ints
from scenarios.tables.cells import LABELS, PROBABILITY, ROW_NUMBERS, Cell, fold
from scenarios.tables.numbers import read_number

_CLOSE = 1e-3  # the parts may have been rounded after they were added up
_EXACT = 1e-9


class Figures:
    """The columns that hold data, with NaN for a cell that is no number.

    Attributes:
        values: a row for each row of the table. The probabilities are not among them.
        probability: None if the table has no such column.
        worded: the names of the columns in which some cell is no number.
    """

    def __init__(self, columns: Mapping[str, Sequence[Cell]], mark: str) -> None:
        numbers = {name: _numbers(cells, mark) for name, cells in columns.items()}
        self.worded = [name for name, column in numbers.items() if np.isnan(column).any()]
        self.probability = next((numbers[name] for name in numbers if fold(name) == PROBABILITY), None)
        data = [
            column
            for name, column in numbers.items()
            if name and not name.startswith("#") and fold(name) not in (PROBABILITY, *LABELS, *ROW_NUMBERS)
        ]
        self.values = np.column_stack([np.empty((len(next(iter(numbers.values()))), 0)), *data])

    def is_blank(self, row: int) -> bool:
        return bool(np.isnan(self.values[row]).all())

    def completes_probability(self, row: int) -> bool:
        """Whether the probabilities need this row to sum to 1, which no summary does."""
        if self.probability is None or not 0 < self.probability[row] < 1:
            return False
        return _is_one(np.nansum(self.probability[self.probability < 1]))

    def exceeds_probability(self, row: int) -> bool:
        """Whether the other rows take up all probability, though this one does not say 0."""
        if self.probability is None or self.probability[row] == 0:
            return False
        return _is_one(np.nansum(np.delete(self.probability, row)))

    def sums(self, row: int, parts: Ints) -> Flags:
        """For each number in the row, whether it is the sum of those in the parts."""
        return self._equals(row, np.nansum(self.values[parts], axis=0))

    def means(self, row: int, parts: Ints) -> Flags:
        values = self.values[parts]
        counts = np.maximum((~np.isnan(values)).sum(axis=0), 1)
        return self._equals(row, np.nansum(values, axis=0) / counts)

    def expectations(self, row: int, parts: Ints) -> Flags:
        if self.probability is None or not np.nansum(self.probability[parts]) > 0:
            return self._equals(row, np.nan)
        weights = np.nan_to_num(self.probability[parts])
        return self._equals(row, weights @ np.nan_to_num(self.values[parts]) / weights.sum())

    def medians(self, row: int, parts: Ints) -> Flags:
        return self._equals(row, np.median(self.values[parts], axis=0))

    def lookalikes(self, rows: Ints) -> tuple[Ints, Ints]:
        """Among these rows, those that hold the sums of all the others, and those that hold their means."""
        values = self.values[rows]
        values = values[:, ~np.isnan(values).all(axis=0)]
        if len(rows) < 3 or not (values != values[0]).any():
            return rows[:0], rows[:0]
        blank, others = np.isnan(values), np.nansum(values, axis=0) - np.nan_to_num(values)
        slack = _EXACT * np.abs(values)
        # Summaries stand at the ends, often rounded. Among many rows between, one would be close by chance.
        spread = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
        for end in (0, -1):
            slack[end] += np.minimum(_rounding(values[end]), spread / 100)
        is_sum = np.abs(values - others) <= slack
        is_mean = np.abs(values - others / (len(rows) - 1)) <= slack
        # A row of totals often averages its rates.
        totals = (is_sum | is_mean | blank).all(axis=1) & (is_sum & ~is_mean).any(axis=1)
        means = (is_mean | blank).all(axis=1) & (is_mean & (spread > 0)).any(axis=1)
        return rows[totals], rows[means]

    def _equals(self, row: int, figures: Floats | float) -> Flags:
        own = self.values[row]
        return (np.abs(own - figures) <= _CLOSE * np.abs(own) + _rounding(own))[~np.isnan(own)]


def _numbers(cells: Sequence[Cell], mark: str) -> Floats:
    if mark == ".":
        with suppress(ValueError):
            plain = np.array(cells, dtype=float)
            return np.where(np.isfinite(plain), plain, np.nan)
    distinct = {cell: read_number(cell, mark) for cell in set(cells)}
    return np.array([distinct[cell] for cell in cells], dtype=float)


def _rounding(numbers: Floats) -> Floats:
    """Half a unit in the last place that each number shows."""
    places = [Decimal(f"{number:.15g}").as_tuple().exponent for number in np.nan_to_num(numbers)]
    return 0.5 * 10.0 ** np.minimum(np.array(places, dtype=float), 0)


def _is_one(total: float) -> bool:
    return bool(abs(total - 1) <= PROBABILITY_TOLERANCE)
