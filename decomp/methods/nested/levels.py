"""A forward pass, one stage at a time: every branch of some nodes is solved, and equal states only once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from decomp.methods.nested.graph import Graph
from decomp.methods.nested.stage_solver import Solved, Task
from scenarios.base import Flags, Floats, Ints
from scenarios.lattice import distinct_rows, rounded

Solve = Callable[[int, Task, Ints, Floats], Solved]
"""Solves a stage for some of its outcomes, each with an incoming state."""

_DUST = 2.0**-44  # states that differ by less, and by rounding alone, are one state
_FEWEST_TRIALS, _TRIALS_A_NODE = 256, 4


class Frontier(NamedTuple):
    """Different states at one stage. Each has a probability, and a `future` by the cuts unless it is open."""

    node: Ints
    state: Floats
    weight: Floats
    future: Floats
    is_open: Flags

    @staticmethod
    def before_root() -> "Frontier":
        return Frontier(
            np.zeros(1, dtype=np.int64), np.zeros((1, 0)), np.ones(1), np.zeros(1), np.zeros(1, bool)
        )

    def pick(self, rows: Ints | slice) -> "Frontier":
        return Frontier(*(field[rows] for field in self))


class Level(NamedTuple):
    """The branches of a frontier. Each has an `owner` in it, and is one `solve` of `solved`."""

    stage: int
    parents: Frontier
    branch: Ints
    owner: Ints
    solve: Ints
    outcome: Ints  # of each solve
    solved: Solved

    @property
    def last_boxed(self) -> int:
        """The stage, if one of its programs had no minimum, and else −1."""
        return self.stage if self.solved.is_boxed.any() else -1

    def residuals(self, graph: Graph) -> Floats:
        """By how much each parent's branches cost more than its cuts say; +inf if one has no decision."""
        value = (self.solved.cost + self.solved.future)[self.solve]
        weighted = graph.steps[self.stage].probability[self.branch] * np.where(value < math.inf, value, 0.0)
        sums = np.bincount(self.owner, np.where(value < math.inf, weighted, math.inf))
        return sums - self.parents.future

    def onward(self, graph: Graph, followed: Ints, flow: Floats) -> tuple[Frontier, Ints]:
        """Where some branches lead, with this probability each; and each solve's place there, or −1."""
        solved, solves = self.solved, np.unique(self.solve[followed])
        solves = solves[solved.cost[solves] < math.inf]
        node = graph.steps[self.stage].node[self.outcome[solves]]
        first, which = distinct_rows(node, same_states(solved.state[solves]))
        child = np.full(len(solved.cost), -1)
        child[solves] = which
        weight = np.bincount(child[self.solve[followed]] + 1, flow, len(first) + 1)[1:]
        is_open = np.bincount(which, solved.is_open[solves], len(first)) > 0
        return Frontier(
            node[first], solved.state[solves[first]], weight, solved.future[solves[first]], is_open
        ), child

    def gap_shares(self, graph: Graph, child: Ints, flow: Floats, onward: Frontier, below: Floats) -> Floats:
        """Each parent's part in the gap, given those `below` of the `onward` frontier and each branch's `flow`.

        It is +inf for an open parent, and above a branch that has no decision or no bound, however unlikely that is.
        """
        residual, target = self.residuals(graph), child[self.solve]
        is_urgent = np.append(np.isinf(below), False)[target] | self.solved.is_open[self.solve]
        each = np.divide(
            below, onward.weight, out=np.zeros(len(below)), where=np.isfinite(below) & (onward.weight > 0)
        )
        shares = np.bincount(self.owner, np.where(is_urgent, math.inf, flow * np.append(each, 0.0)[target]))
        own = np.where(residual < math.inf, np.maximum(residual, 0.0), 0.0) * self.parents.weight
        return np.where((residual < math.inf) & ~self.parents.is_open, shares + own, math.inf)


class Trials(NamedTuple):
    """States at which cuts are wanted, with their parts in the gap."""

    node: Ints
    state: Floats
    share: Floats

    def joined(self, other: "Trials") -> "Trials":
        return Trials(*map(np.concatenate, zip(self, other, strict=True)))

    def foremost(self, nodes: int) -> "Trials":
        """No more than a stage with so many nodes can use."""
        # Among the urgent ones, every node comes first once.
        is_first = np.zeros(len(self.node), dtype=bool)
        urgent = np.flatnonzero(np.isinf(self.share))
        is_first[urgent[np.unique(self.node[urgent], return_index=True)[1]]] = True
        order = np.lexsort((-self.share, ~is_first))[: max(_FEWEST_TRIALS, _TRIALS_A_NODE * nodes)]
        return Trials(*(field[np.sort(order[self.share[order] > 0])] for field in self))


def expand(graph: Graph, solve: Solve, task: Task, stage: int, parents: Frontier) -> Level:
    step = graph.steps[stage]
    branch, owner = step.branches_of(parents.node)
    state = distinct_rows(0 * parents.node, same_states(parents.state))[1][owner]
    _, first, which = np.unique(
        state * len(step.node) + step.outcome[branch], return_index=True, return_inverse=True
    )
    outcome = step.outcome[branch[first]]
    return Level(
        stage,
        parents,
        branch,
        owner,
        which,
        outcome,
        solve(stage, task, outcome, parents.state[owner[first]]),
    )


def same_states(states: Floats) -> Floats:
    """Equal for states that differ by rounding alone."""
    return rounded(np.where(np.abs(states) < _DUST, 0.0, states))


def with_trials(trials: dict[int, Trials], more: dict[int, Trials], graph: Graph) -> dict[int, Trials]:
    """Both, by the stage whose branches they would solve."""
    both = {stage: trials[stage].joined(own) if stage in trials else own for stage, own in more.items()}
    return trials | {stage: own.foremost(graph.steps[stage].nodes) for stage, own in both.items()}
