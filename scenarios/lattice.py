"""A scenario tree in which nodes with the same future are one node. It may be small where the tree is endless."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.base import Floats, Ints, ScenarioSet, index_type

_BITS = 44  # numbers that agree in so many are one number that was reached in two ways


class Step(NamedTuple):
    """The branches from the nodes of one stage to those of the next, in the order of the scenarios.

    Node m has the branches from `start[m]` up to `start[m + 1]`. Each has a conditional `probability` and an
    `outcome`. An outcome has a row of `values` for the set's `columns`, and leads to a `node`.
    """

    start: Ints
    probability: Floats
    outcome: Ints
    values: Floats
    node: Ints
    columns: Ints

    @property
    def nodes(self) -> int:
        """How many nodes the branches leave from."""
        return len(self.start) - 1

    def branches_of(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Every branch of each of these nodes, and the place in `nodes` that it belongs to."""
        return ranges(self.start[nodes], self.start[nodes + 1])

    def pick(self, nodes: Ints, uniforms: Floats, evenly: bool = False) -> Ints:
        """One branch of each node, drawn by probability or else `evenly`."""
        first, last = self.start[nodes], self.start[nodes + 1] - 1
        if evenly:
            return first + (uniforms * (last + 1 - first)).astype(np.int64)
        ends = np.append(0.0, np.cumsum(self.probability))
        drawn = np.searchsorted(ends, ends[first] + uniforms * (ends[last + 1] - ends[first]), side="right")
        return np.clip(drawn - 1, first, last)


Lattice = Sequence[Step]
"""A step for each stage. The first has one branch, which leads to the root."""


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """The ranges one after another, and the number of the range that each entry is from."""
    counts = stops - starts
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner], owner


def rounded(values: Floats) -> Floats:
    """Without the last bits, so that equal numbers look equal."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**_BITS), exponent - _BITS) + 0.0


def distinct_rows(*parts: Floats) -> tuple[Ints, Ints]:
    """Of arrays side by side: the first of each different row, in order, and which of those each row is."""
    rows = np.ascontiguousarray(np.column_stack(parts), dtype=float)
    _, first, which = np.unique(
        rows.view(f"V{8 * rows.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    order = np.argsort(first)
    return first[order], np.argsort(order)[which]


def root_step() -> Step:
    zero = np.zeros(1, dtype=np.int64)
    return Step(np.arange(2), np.ones(1), zero, np.zeros((1, 0)), zero, zero[:0])


def chain_lattice(transitions: Sequence[Floats], sets: Sequence[Sequence[ScenarioSet]]) -> list[Step]:
    """At each stage a transition matrix gives the state, and then that state's set gives the values."""
    steps, known, states = [root_step()], 0, np.zeros(1, dtype=np.int64)
    for transition, by_state in zip(transitions, sets, strict=True):
        transition, names = transition[states], by_state[0].names
        states = np.flatnonzero(transition.any(axis=0))
        blocks = [by_state[state].block(0, by_state[state].size) for state in states.tolist()]
        orders = [[by_state[state].names.index(name) for name in names] for state in states.tolist()]
        ends = np.cumsum([0, *(len(block.probability) for block in blocks)])
        source, target = np.nonzero(transition[:, states])
        outcome, move = ranges(ends[target], ends[target + 1])
        chances = np.concatenate([block.probability for block in blocks])
        steps.append(
            Step(
                np.searchsorted(source[move], np.arange(len(transition) + 1)),
                transition[source, states[target]][move] * chances[outcome],
                outcome,
                np.vstack([block.values[:, order] for block, order in zip(blocks, orders, strict=True)]),
                np.repeat(np.arange(len(states)), np.diff(ends)),
                known + np.arange(len(names)),
            )
        )
        known += len(names)
    return steps


def leaves_below(lattice: Lattice) -> list[Ints]:
    """For each step, how many scenarios lie under each branch, as Python's integers."""
    below, by_node = list[Ints](), np.ones(lattice[-1].node.max() + 1, dtype=object)
    for step in reversed(lattice):
        below.append(by_node[step.node[step.outcome]])
        by_node = np.add.reduceat(below[-1], step.start[:-1])
    return below[::-1]


def leaves_before(lattice: Lattice) -> list[Ints]:
    """For each branch, the scenarios under its elder siblings. Along a path they add up to its index."""
    below, before = leaves_below(lattice), []
    for step, own in zip(lattice, below, strict=True):
        total = np.cumsum(own) - own
        before.append(total - np.repeat(total[step.start[:-1]], np.diff(step.start)))
    return [own.astype(index_type(below[0][0])) for own in before]


def drawn_paths(lattice: Lattice, uniforms: Floats, evenly: bool = False) -> Ints:
    """The branch that each path takes at each step, from a uniform number for each."""
    nodes, taken = np.zeros(len(uniforms), dtype=np.int64), []
    for step, own in zip(lattice, uniforms.T, strict=True):
        taken.append(step.pick(nodes, own, evenly))
        nodes = step.node[step.outcome[taken[-1]]]
    return np.column_stack(taken)


def path_values(lattice: Lattice, paths: Ints) -> Floats:
    """The scenarios that take these branches, one row each."""
    values = np.empty((len(paths), sum(len(step.columns) for step in lattice)))
    for step, branches in zip(lattice, paths.T, strict=True):
        values[:, step.columns] = step.values[step.outcome[branches]]
    return values
