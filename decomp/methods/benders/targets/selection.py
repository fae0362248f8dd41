"""With integer recourse: one of the known solutions for each scenario, so that together they meet the targets.

This is a multiple-choice knapsack problem. Solutions that agree in their integer variables may be blended.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram, SolverError, power_of_two
from decomp.core.solver import Branching
from decomp.methods.benders.targets.columns import Column
from scenarios.base import Floats

_NODES = 500
_FINENESS = 2.0**-10  # the solver's unit of money, in shares of the largest difference


def select(
    columns: Sequence[Column], rays: Floats, room: Floats, tolerance: float, clock: Clock
) -> tuple[Floats, Floats] | None:
    """The weight of each column in each cell, and of each ray; or None. The cells' excesses sum to at most `room`."""
    totals, marks = np.stack([own.totals for own in columns], 1), np.stack([own.marks for own in columns], 1)
    is_new = np.ones(marks.shape, dtype=bool)
    for later in range(1, len(columns)):
        is_new[:, later] = ~np.isclose(totals[:, :later], totals[:, later, None], 1e-12, 0).all(axis=2).any(
            axis=1
        )
    weights = np.zeros(marks.shape)
    weights[:, 0], room = 1.0, room - totals[:, 0, 1:].sum(axis=0)
    is_open = is_new.sum(axis=1) > 1
    cell, option = np.nonzero(is_new & is_open[:, None])
    if not len(cell) + len(rays):
        return (weights, np.zeros(0)) if (room >= 0).all() else None
    moves = np.vstack([totals[cell, option] - totals[cell, 0], rays])
    unit = power_of_two(_FINENESS * np.where(moves.any(axis=0), np.abs(moves).max(axis=0), 1.0))
    lp = _knapsack(moves / unit, room / unit[1:], cell, marks[cell, option])
    try:
        point = solve_integer(
            lp, Branching(absolute_gap=tolerance / unit[0], nodes=_NODES, needs_bound=False), clock
        ).point
    except SolverError:
        return None
    if point is None:
        return None
    weights[is_open] = 0.0
    weights[cell, option] = point[: len(cell)]
    # What the tolerance of a row lets through must not mix different integers.
    weights *= marks == np.take_along_axis(marks, weights.argmax(axis=1)[:, None], axis=1)
    return weights / weights.sum(axis=1, keepdims=True), point[len(cell) : len(moves)]


def _knapsack(moves: Floats, room: Floats, cell: Floats, marks: Floats) -> LinearProgram:
    """A weight for each option and each ray, and a binary for each choice of integers in a cell."""
    options = len(cell)
    choices, choice = np.unique(np.column_stack([cell, marks]), axis=0, return_inverse=True)
    cells, owner = np.unique(choices[:, 0], return_inverse=True)
    members = sparse.csr_array(
        (np.ones(options), (choice.ravel(), np.arange(options))), (len(choices), len(moves))
    )
    one_a_cell = sparse.csr_array(
        (np.ones(len(choices)), (owner, np.arange(len(choices)))), (len(cells), len(choices))
    )
    blocks = [
        [sparse.csr_array(moves[:, 1:].T), None],
        [members, -sparse.eye_array(len(choices))],
        [None, one_a_cell],
    ]
    exact = np.append(np.zeros(len(choices)), np.ones(len(cells)))
    return LinearProgram(
        np.append(moves[:, 0], np.zeros(len(choices))),
        np.zeros(len(moves) + len(choices)),
        np.concatenate([np.ones(options), np.full(len(moves) - options, np.inf), np.ones(len(choices))]),
        sparse.csr_array(sparse.block_array(blocks, format="csr")),
        np.append(np.full(len(room), -np.inf), exact),
        np.append(room, exact),
        np.arange(len(moves) + len(choices)) >= len(moves),
    )
