"""Prices of a program's *limits*: its rows, then its columns' lower bounds, then their upper bounds."""

from typing import NamedTuple

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.tolerances import NO_LIMIT
from scenarios.base import Floats, Ints

KINDS = ("constraint", "lower bound", "upper bound")


class NodePrices(NamedTuple):
    """Of some limits at some nodes of one stage, in the program's units. All counts start at 0.

    Attributes:
        scenario: the first of each node.
        given: for each node, the rise of its own cost for a unit rise of each limit.
        total: the rise of the expected cost if a limit rises at all these nodes.
    """

    stage: int
    node: Ints
    scenario: Ints
    probability: Floats
    limits: Ints
    given: Floats
    total: Floats


def limit_names(program: Program) -> tuple[list[str], Ints]:
    """Each limit's name, and its place in `KINDS`."""
    rows, columns = program.row_names, program.column_names
    return [*rows, *columns, *columns], np.repeat(np.arange(3), [len(rows), len(columns), len(columns)])


def in_own_units(program: Program) -> Floats:
    """What turns each limit's price into the model's units and sense."""
    unit = program.unit
    return program.sign * unit.cost / np.concatenate([unit.row, unit.column, unit.column])


def bound_prices(program: Program, columns: Ints, reduced: Floats) -> tuple[Ints, Floats]:
    """The bounds that these columns have, and their prices from reduced costs. An integer variable has none."""
    limits, prices = [], []
    for place, (side, sign) in enumerate(((program.lower, 1), (program.upper, -1))):
        has = (side.is_random | (np.abs(side.base) < NO_LIMIT))[columns] & ~program.integer[columns]
        limits.append(len(program.row_names) + place * len(program.stage) + columns[has])
        prices.append(sign * np.maximum(sign * reduced[:, has], 0.0))
    return np.concatenate(limits), np.hstack(prices)
