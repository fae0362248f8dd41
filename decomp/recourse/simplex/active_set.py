"""A compiled dual simplex method for the master problem, which has few columns and many dense rows.

A basis is as many *active* constraints as there are columns, each a bound or a row, held in a *slot*. Only the
columns that no bound holds take work, so a pivot costs about their number times that of the rows and columns.
"""

from typing import Any, NamedTuple

import numpy as np

from decomp.recourse.simplex.kernels import Kernel
from scenarios.base import Floats, Ints


class ActiveSet(NamedTuple):
    """Constraints are numbered with the columns' bounds first, and then the rows.

    Attributes:
        rows, columns: the matrix, and its transpose.
        inverse: `inverse[j, s]` is how column j moves with the level of slot s, unless a bound holds j.
        level, lower, upper, weight, change, slot: one number a constraint. The slot of an inactive one is −1.
        held, side, dual, alpha, order: one number a slot. The side is 1 at a lower limit, −1 at an upper one.
        reduced, terms: each column's reduced cost in the last proof, and the size of its terms.
    """

    rows: Floats
    columns: Floats
    cost: Floats
    inverse: Floats
    level: Floats
    lower: Floats
    upper: Floats
    weight: Floats
    change: Floats
    slot: Ints
    held: Ints
    side: Floats
    dual: Floats
    alpha: Floats
    order: Ints
    reduced: Floats
    terms: Floats

    @staticmethod
    def of(rows: Floats, cost: Floats, lower: Floats, upper: Floats) -> "ActiveSet":
        """With every column at a bound. The limits are those of the columns and then the rows."""
        count, total = len(cost), len(lower)
        slot = np.append(np.arange(count), np.full(len(rows), -1))
        matrices = (np.ascontiguousarray(rows), np.ascontiguousarray(rows.T), cost.copy(), np.eye(count))
        by_constraint = (np.zeros(total), lower, upper, np.ones(total), np.zeros(total), slot)
        by_slot: Any = (np.arange(count), np.ones(count), cost.copy(), np.zeros(count), np.arange(count))
        return ActiveSet(*matrices, *by_constraint, *by_slot, np.zeros(count), np.zeros(count))  # type: ignore[call-arg]

    def go_on_from(self, other: "ActiveSet") -> None:
        """Take the basis of a program that lacked the last rows of this one."""
        for name in ("inverse", "level", "slot", "held", "side", "dual"):
            known = getattr(other, name)
            getattr(self, name)[: len(known)] = known


@Kernel
def compiled_node() -> Any:
    from decomp.recourse.simplex.active_pivoting import solve_node

    solve_node(ActiveSet.of(np.ones((2, 2)), np.ones(2), np.zeros(4), np.ones(4)), np.inf)
    return solve_node
