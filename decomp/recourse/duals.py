"""Dual solutions as lower bounds on every scenario's subproblem."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.arrays.affine import Affine, times
from decomp.core.certificates import reduced_costs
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
        self._matrix = recourse.at(np.zeros((0, stages.program.width))).coefficients
        limits = Affine.join(recourse.row_lower, recourse.lower, recourse.row_upper, recourse.upper)
        self._is_endless = np.isinf(limits.base)
        self._base = np.where(self._is_endless, 0.0, limits.base)
        self._slope = sparse.csr_array(limits.slope.T)
        self._sizes = np.abs(self._base) + USUAL * limits.is_random

    def read(self, row_duals: Floats) -> Duals:
        both = np.hstack([row_duals, reduced_costs(self._cost, self._matrix, row_duals)[0]])
        # A positive dual prices a lower limit. One that prices an infinite limit bounds nothing.
        sided = np.hstack([np.maximum(both, 0.0), np.minimum(both, 0.0)])
        constant = sided @ self._base - ROUNDING * (np.abs(sided) @ self._sizes)
        constant[sided[:, self._is_endless].any(axis=1)] = -ENDLESS
        return Duals(constant, times(sided, self._slope), row_duals[:, self._linking_rows])


def finite_data(data: Floats) -> Floats:
    """An infinite limit becomes one that a zero dual cancels."""
    return data if np.isfinite(data).all() else np.clip(data, -ENDLESS, ENDLESS)
