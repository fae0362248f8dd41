"""Branch and bound over one warm LP, for a large problem with a handful of binary variables.

HiGHS's own search starts each solve from nothing. A front solves the same problem many times over with
small changes, so keeping the basis saves most of the work.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from cluster.clock import Clock
from decomp import highs
from decomp.highs import Highs, LinearProgram, Verdict
from scenarios.base import Floats, Ints

_MOST_BINARIES = 6
_LEAST_COLUMNS = 500
_WHOLE = 1e-9
_SMALLEST_GAP = 1e-9


class _Node(NamedTuple):
    """Proving an LP infeasible can take the dual simplex method very long, while its bound soars at once.

    So a node whose bound passes `patience` is put off, in the hope that a solution will prune it.
    """

    bound: float
    patience: float
    lower: Floats
    upper: Floats


def suits(lp: LinearProgram) -> bool:
    """Whether the search is short even if it prunes nothing, and the LP large enough to be worth it."""
    if lp.integer is None or not 0 < lp.integer.sum() <= _MOST_BINARIES or len(lp.cost) < _LEAST_COLUMNS:
        return False
    return bool(((lp.lower[lp.integer] == 0) & (lp.upper[lp.integer] == 1)).all())


def search(
    solver: Highs, binaries: Ints, lower: Floats, upper: Floats, gap: float, clock: Clock
) -> tuple[Verdict, Floats | None]:
    """The best solution of the LP in `solver` in which `binaries`, with these bounds, are whole."""
    best, cutoff = None, math.inf
    nodes = [_Node(-math.inf, math.inf, lower, upper)]
    while nodes:
        node = nodes.pop()
        if node.bound >= cutoff:
            continue
        solver.changeColsBounds(len(binaries), binaries.astype(np.int32), node.lower, node.upper)
        verdict = _run_below(solver, min(node.patience, cutoff), clock)
        if verdict is None:
            nodes.insert(0, _Node(min(node.patience, cutoff), math.inf, node.lower, node.upper))
        elif verdict in (Verdict.STOPPED, Verdict.UNBOUNDED):
            return verdict, None
        elif verdict is Verdict.OPTIMAL and (bound := solver.getObjectiveValue()) < cutoff:
            columns = highs.solution(solver)
            if children := _children(node, bound, columns[binaries]):
                nodes += children
            else:
                best, cutoff = columns, bound - max(gap, _SMALLEST_GAP) * abs(bound)
    return (Verdict.INFEASIBLE if best is None else Verdict.OPTIMAL), best


def _children(node: _Node, bound: float, values: Floats) -> list[_Node]:
    """The two branches on the most fractional binary, the nearer one last; none if all are whole."""
    distance = np.where(node.lower < node.upper, np.minimum(values, 1 - values), 0.0)
    if distance.max() <= _WHOLE:
        return []
    split, patience = np.arange(len(values)) == distance.argmax(), bound + abs(bound) + 1
    down = _Node(bound, patience, node.lower, np.where(split, 0.0, node.upper))
    up = _Node(bound, patience, np.where(split, 1.0, node.lower), node.upper)
    return [down, up] if values[split] > 0.5 else [up, down]


def _run_below(solver: Highs, limit: float, clock: Clock) -> Verdict | None:
    """Solve, or return None as soon as the objective is proven to be above `limit`."""
    if limit < math.inf:
        highs.set_options(solver, objective_bound=limit, time_limit=solver.getRunTime() + clock.remaining)
        solver.run()
        highs.set_options(solver, objective_bound=math.inf, time_limit=math.inf)
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kObjectiveBound:
            return None
        if status == highspy.HighsModelStatus.kInfeasible:
            return Verdict.INFEASIBLE
    return highs.run_until(solver, clock)
