"""What a policy does along given paths, which need not be in its tree."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from decomp.methods.nested.levels import same_states
from decomp.methods.nested.stage_solver import Solved, Task
from decomp.methods.nested.stages import Stage
from scenarios.base import Floats, Ints
from scenarios.lattice import distinct_rows

SolveAt = Callable[[int, Task, Ints, Floats, Floats], Solved]
"""Solves a stage for some nodes, each with the stage's data and an incoming state."""


class Simulated(NamedTuple):
    """A row for each path. `stuck_at` is the stage at which it had no decision, and `row` at fault there; or −1.

    From there on its `decisions`, which are one array a stage, are NaN. Its `cost` is +inf.
    """

    cost: Floats
    decisions: list[Floats]
    stuck_at: Ints
    row: Ints


def simulate(stages: list[Stage], solve: SolveAt, root: Solved, data: Floats, nodes: Ints) -> Simulated:
    """`root` is the first stage's one solve. Each path has a row of the problem's `data`, and a node at each stage."""
    count = len(data)
    cost, decisions = np.repeat(root.cost, count), [np.repeat(root.decisions, count, axis=0)]
    alive, states = np.arange(count), np.repeat(root.state, count, axis=0)
    stuck_at, row = np.full(count, -1), np.full(count, -1)
    for number, stage in enumerate(stages[1 : nodes.shape[1]], 1):
        if not len(alive):
            break
        own, node = data[np.ix_(alive, stage.reads)], nodes[alive, number]
        first, which = distinct_rows(node, own, same_states(states))
        solved = solve(number, Task.DECISIONS, node[first], own[first], states[first]).pick(which)
        goes_on = solved.cost < math.inf
        cost[alive] += solved.cost
        stuck_at[alive[~goes_on]], row[alive[~goes_on]] = number, solved.row[~goes_on]
        alive, states = alive[goes_on], solved.state[goes_on]
        decisions.append(np.full((count, solved.decisions.shape[1]), np.nan))
        decisions[-1][alive] = solved.decisions[goes_on]
    return Simulated(cost, decisions, stuck_at, row)
