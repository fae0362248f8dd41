"""Dual solutions as lower bounds on every scenario's subproblem."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, times
from decomp.core.certificates import reduced_costs
from decomp.core.linear import Coefficients
from decomp.core.tolerances import ENDLESS, ROUNDING, USUAL
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats, Ints


class Duals(NamedTuple):
    """Each row is worth `constant + slope @ data` at the plan 0. `linking` says how a plan changes that."""

    constant: Floats
    slope: Floats
    linking: Floats

    def pick(self, rows: Ints) -> "Duals":
        return Duals(*(field[rows] for field in self))

    def joined(self, other: "Duals") -> "Duals":
        return Duals(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def at(self, use: Affine) -> tuple[Floats, Floats]:
        """The constants and slopes under a plan with this use of the linking rows."""
        slope = self.slope - times(self.linking, use.slope.T) if use.varies else self.slope
        margin = ROUNDING * (np.abs(self.linking) @ np.abs(use.base))
        return self.constant - self.linking @ use.base - margin, slope


class DualReader:
    """Turns any row duals into valid `Duals`, for a recourse whose matrix is fixed."""

    def __init__(self, stages: TwoStage, cost: Floats) -> None:
        recourse = stages.recourse
        self._cost, self._linking_rows = cost, stages.linking_rows
        self._matrix = Coefficients(recourse.matrix.base)
        # A positive dual prices a lower limit, and a negative one an upper limit.
        self._sides = [
            _Side.of(Affine.join(recourse.row_lower, recourse.lower), 1.0),
            _Side.of(Affine.join(recourse.row_upper, recourse.upper), -1.0),
        ]

    def read(self, row_duals: Floats) -> Duals:
        by_row = np.ascontiguousarray(row_duals.T)  # sparse products are quickest with a column for each dual
        both = np.vstack([by_row, reduced_costs(self._cost[:, None], self._matrix, by_row)[0]])
        lower, upper = (side.priced(both) for side in self._sides)
        return Duals(
            lower[0] + upper[0],
            np.ascontiguousarray((lower[1] + upper[1]).T),
            row_duals[:, self._linking_rows],
        )


class _Side(NamedTuple):
    """The lower or the upper limits of rows and columns, times `sign`: those that are not 0, and the infinite ones."""

    sign: float
    used: Ints
    base: Floats
    slope: sparse.csr_array
    endless: Ints

    @staticmethod
    def of(limits: Affine, sign: float) -> "_Side":
        used = np.flatnonzero(np.isfinite(limits.base) & ((limits.base != 0) | limits.is_random))
        own = limits[used] * sign
        base = own.base - ROUNDING * (np.abs(own.base) + USUAL * own.is_random)
        return _Side(sign, used, base, sparse.csr_array(own.slope.T), np.flatnonzero(np.isinf(limits.base)))

    def priced(self, duals: Floats) -> tuple[Floats, Floats]:
        """The constant and slope of each column of duals. One that prices an infinite limit bounds nothing."""
        own, most = np.maximum(self.sign * duals[self.used], 0.0), np.max if self.sign > 0 else np.min
        is_void = most(duals[self.endless], axis=0, initial=0.0) != 0
        return np.where(is_void, -ENDLESS, self.base @ own), self.slope @ own


def finite_data(data: Floats) -> Floats:
    """An infinite limit becomes one that a zero dual cancels."""
    return data if np.isfinite(data).all() else np.clip(data, -ENDLESS, ENDLESS)
