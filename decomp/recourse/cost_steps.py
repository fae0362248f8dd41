"""Where a subproblem's optimum is a multiple of some step, a bound may be rounded up to the next one."""

import numpy as np

from decomp.core.tolerances import BOX_ROOM, NO_LIMIT, ROUNDING
from decomp.recourse.implied import shared
from decomp.recourse.template import Batch, Template
from scenarios.base import Floats

_FINEST = 2.0**-30


class CostSteps:
    """That is so if each cost falls on an integer variable, or on a *slack*: a continuous one in a single row, whose
    other variables are integer or slacks too. With the integers fixed, an optimal slack is at a bound or fills its row.
    """

    def __init__(self, template: Template) -> None:
        matrix, integer = template.matrix, template.integer
        is_costly = ((template.cost.base != 0) | template.cost.is_random) & ~integer
        is_slack = (np.bincount(matrix.column, minlength=len(integer)) == 1) & ~integer
        self._rows = np.unique(matrix.row[is_costly[matrix.column]])
        self._part = part = matrix.part(self._rows, np.arange(len(integer)))
        self._slacks = np.flatnonzero(is_slack[part.column])
        self._exist = bool(is_slack[is_costly].all() and (integer | is_slack)[part.column].all())

    def of(self, batch: Batch) -> Floats:
        """Each scenario's step, or 0 if it has none."""
        if not self._exist:
            return np.zeros(len(batch))
        part, slacks, cost = self._part, self._slacks, shared(batch.cost)
        steps = [_divisor(cost[:, batch.integer])]
        if len(slacks):
            value, columns = shared(part.value.at(batch.data)), part.column[slacks]
            with np.errstate(invalid="ignore", divide="ignore"):
                limits = [shared(own)[:, self._rows] for own in (batch.row_lower, batch.row_upper)]
                limits += [shared(own)[:, columns] * value[:, slacks] for own in (batch.lower, batch.upper)]
                terms = [
                    np.delete(value, slacks, axis=1),
                    *(np.where(np.abs(own) < NO_LIMIT, own, 0.0) for own in limits),
                ]
                # Rows have units of their own, so each is weighed by what its slacks cost.
                rates = cost[:, columns] / value[:, slacks]
            owners = [np.delete(part.row, slacks), *[np.arange(len(self._rows))] * 2, *[part.row[slacks]] * 2]
            by_row = np.zeros((len(batch), len(self._rows)), dtype=np.int64)
            is_exact = np.ones(len(batch), dtype=bool)
            for own, rows in zip(terms, owners, strict=True):
                counts, is_own_exact = _counted(own)
                divisors = np.zeros((len(self._rows), len(own)), dtype=np.int64)
                np.gcd.at(divisors, rows, counts.T)
                by_row, is_exact = np.gcd(by_row, divisors.T), is_exact & is_own_exact
            with np.errstate(invalid="ignore"):
                steps.append(
                    np.where(is_exact, _divisor(rates * by_row[:, part.row[slacks]] * _FINEST), np.nan)
                )
        found = _divisor(np.column_stack(np.broadcast_arrays(*steps)))
        return np.broadcast_to(np.where(found > 0, found, 0.0), len(batch))


def rounded_up(bound: Floats | float, step: Floats | float) -> Floats:
    """A bound on a multiple of `step`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        multiple = np.ceil(bound / np.asarray(step) - BOX_ROOM) * step
        return np.fmax(bound, multiple - ROUNDING * np.abs(multiple))


def _divisor(values: Floats) -> Floats:
    """The greatest number of which all in a row are exact multiples, or NaN if that is too fine."""
    counts, is_exact = _counted(values)
    return np.where(is_exact, np.gcd.reduce(counts, axis=1) * _FINEST, np.nan)


def _counted(values: Floats) -> tuple[np.ndarray, np.ndarray]:
    counts = values / _FINEST
    # From 2⁵² on every number is an integer, and one that was rounded would pass.
    is_exact = (counts == np.round(counts)) & (np.abs(counts) < 2.0**48)
    return np.where(is_exact, counts, 0).astype(np.int64), is_exact.all(axis=1)
