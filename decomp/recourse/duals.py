"""Dual solutions as lower bounds on every scenario's subproblem."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.arrays.affine import Affine, times
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats, Ints

_ZERO = 1e-10
_HUGE = 1e30  # stands for an infinite bound, which a zero dual must cancel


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
        return self.constant - self.linking @ use.base, slope


class DualReader:
    """Turns row duals into `Duals`, for a recourse whose matrix is fixed."""

    def __init__(self, stages: TwoStage, cost: Floats) -> None:
        recourse = stages.recourse
        self._cost, self._linking_rows = cost, stages.linking_rows
        self._transposed = sparse.csr_array(recourse.matrix.base.T)
        self._noise = _ZERO * max(np.abs(cost).max(), 1e-3)
        limits = Affine.join(recourse.row_lower, recourse.lower, recourse.row_upper, recourse.upper)
        self._finite = np.isfinite(limits.base)
        self._base = np.where(self._finite, limits.base, 0.0)
        self._slope = sparse.csr_array(limits.slope.T)

    def reduced_costs(self, row_duals: Floats) -> Floats:
        reduced = self._cost - times(row_duals, self._transposed)
        reduced[np.abs(reduced) < self._noise] = 0.0
        return reduced

    def read(self, row_duals: Floats) -> Duals:
        both = np.hstack([row_duals, self.reduced_costs(row_duals)])
        # A positive dual prices a lower limit. One on an infinite limit is the solver's noise.
        sided = np.hstack([np.maximum(both, 0.0), np.minimum(both, 0.0)]) * self._finite
        return Duals(sided @ self._base, times(sided, self._slope), row_duals[:, self._linking_rows])


def finite_data(data: Floats) -> Floats:
    return data if np.isfinite(data).all() else np.clip(data, -_HUGE, _HUGE)
