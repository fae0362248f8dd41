"""The proximal term ρ/2 · (x − centre)², exact or in linear pieces."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.linear import LinearProgram
from decomp.core.solver import Solver
from scenarios.base import Floats, Ints

# Breakpoints on each side of the centre, in units of the distance that the variable is expected to move.
# The last piece has no end. It is steep, or a variable could leap along it and upset its weights.
_BREAKS = np.array([0, 1 / 4, 1, 4, 20, 1000])
_MIDDLES = np.tile((_BREAKS[1:] + _BREAKS[:-1]) / 2, 2)
_WIDTHS = np.tile(np.append(np.diff(_BREAKS)[:-1], np.inf), 2)
PIECES = len(_WIDTHS)


@dataclass(frozen=True)
class ProximalTerm:
    """A convex cost on each shared variable's distance from `centre`. A centre of NaN leaves it free.

    `widths` and `slopes` have a row for each variable: the pieces above the centre, then those below.
    """

    centre: Floats
    widths: Floats
    slopes: Floats

    @staticmethod
    def quadratic(centre: Floats, rho: Floats, step: Floats) -> "ProximalTerm":
        """Equal to the proximal term at the inner breakpoints, which lie closest where `step` is small."""
        return ProximalTerm(centre, np.outer(step, _WIDTHS), np.outer(rho * step, _MIDDLES))

    @staticmethod
    def linear(centre: Floats, slope: Floats | float, reach: Floats | float = np.inf) -> "ProximalTerm":
        """`slope` for each unit of distance, up to `reach`."""
        widths, slopes = np.zeros((2, len(centre), PIECES))
        widths.T[np.isinf(_WIDTHS)], slopes.T[:] = reach, slope
        return ProximalTerm(centre, widths, slopes)

    @staticmethod
    def none(count: int) -> "ProximalTerm":
        return ProximalTerm.linear(np.full(count, np.nan), 0.0, 0.0)


def with_pieces(lp: LinearProgram, shared: Ints) -> LinearProgram:
    """`lp` with a row for each shared column: x − the pieces above + the pieces below = the centre."""
    count, extra = len(shared), np.zeros(len(shared) * PIECES)
    picks = sparse.csr_array((np.ones(count), (np.arange(count), shared)), shape=(count, len(lp.cost)))
    signs = np.tile(np.repeat([-1.0, 1.0], PIECES // 2), count)
    pieces = sparse.csr_array(
        (signs, np.arange(len(extra)), np.arange(count + 1) * PIECES), shape=(count, len(extra))
    )
    return replace(
        lp,
        cost=np.append(lp.cost, extra),
        lower=np.append(lp.lower, extra),
        upper=np.append(lp.upper, extra),
        matrix=sparse.csr_array(sparse.block_array([[lp.matrix, None], [picks, pieces]], format="csr")),
        row_lower=np.append(lp.row_lower, np.full(count, -np.inf)),
        row_upper=np.append(lp.row_upper, np.full(count, np.inf)),
        integer=None if lp.integer is None else np.append(lp.integer, extra.astype(bool)),
    )


def solve_quadratic(lp: LinearProgram, shared: Ints, linear: Floats, rho: Floats) -> Floats | None:
    """The minimum of `lp`'s cost plus `linear · x + ρ/2 · x²` on the shared columns, or None if HiGHS fails."""
    cost, diagonal = lp.cost.copy(), np.zeros(len(lp.cost))
    cost[shared] += linear
    diagonal[shared] = rho
    return Solver(replace(lp, cost=cost)).run_quadratic(diagonal)
