"""Branch and bound over one warm LP, for a large problem with a handful of binary variables.

HiGHS's own search starts each solve from nothing. A front solves the same problem many times over with
small changes, so keeping the basis saves most of the work.
"""

import math

import numpy as np

from decomp.core.linear import LinearProgram, Verdict
from decomp.core.tolerances import INTEGRAL, TIGHT
from decomp.methods.extensive.limited_lp import LimitedLP
from scenarios.base import Floats, Ints

_MOST_BINARIES = 6
_LEAST_COLUMNS = 500


def suits(lp: LinearProgram) -> bool:
    """Whether the search is short even if it prunes nothing, and the LP large enough to be worth it."""
    if lp.integer is None or not 0 < lp.integer.sum() <= _MOST_BINARIES or len(lp.cost) < _LEAST_COLUMNS:
        return False
    return bool(((lp.lower[lp.integer] == 0) & (lp.upper[lp.integer] == 1)).all())


def search(
    lp: LimitedLP, binaries: Ints, lower: Floats, upper: Floats, gap: float
) -> tuple[Verdict, Floats | None]:
    """The best solution of `lp` in which `binaries`, with these bounds, are integral."""
    best, cutoff = None, math.inf
    nodes = [(-math.inf, lower, upper)]
    while nodes:
        bound, low, high = nodes.pop()
        if bound >= cutoff:
            continue
        lp.solver.set_bounds(binaries, low, high)
        verdict, columns, _, bound, _ = lp.solve(cutoff)
        if verdict in (Verdict.STOPPED, Verdict.UNBOUNDED):
            return verdict, None
        if columns is None or bound >= cutoff:
            continue
        values = columns[binaries]
        distance = np.where(low < high, np.minimum(values, 1 - values), 0.0)
        if distance.max() <= INTEGRAL:
            best, cutoff = columns, bound - max(gap, 10 * TIGHT) * abs(bound)
            continue
        split = np.arange(len(binaries)) == distance.argmax()
        down, up = (bound, low, np.where(split, 0.0, high)), (bound, np.where(split, 1.0, low), high)
        nodes += [down, up] if values[split] > 0.5 else [up, down]
    return (Verdict.INFEASIBLE if best is None else Verdict.OPTIMAL), best
