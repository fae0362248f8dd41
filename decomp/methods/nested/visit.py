"""A forward pass over the whole tree, which gives the policy's exact cost.

It goes stage by stage while the states fit in memory, so that equal ones are solved once. Past that it takes them
a part at a time, and sums up each part's scenarios before it forgets them.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from decomp.evaluation.decisions import Decided
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.leaves import Leaves, Link
from decomp.methods.nested.levels import Frontier, Level, Solve, Trials, expand, with_trials
from decomp.methods.nested.stage_solver import Task
from scenarios.base import Floats
from scenarios.outcomes import Summary, merge

_NUMBERS_A_LEVEL, _OVERHEAD = 6_000_000, 16
_FEWEST_DEALT = 64


class Visited(NamedTuple):
    """What lies below a frontier: its expected `cost`, and each state's part in the gap.

    `links` are the stages that were held whole. If they reach the last stage, `summary` is yet to be made of them.
    """

    cost: float
    shares: Floats
    trials: dict[int, Trials]
    last_boxed: int
    links: tuple[Link, ...]
    summary: Summary | None = None
    decided: tuple[Decided, ...] = ()

    def beside(self, other: "Visited", graph: Graph) -> "Visited":
        """With the next part of the same frontier."""
        summaries = [own for own in (self.summary, other.summary) if own is not None]
        return Visited(
            self.cost + other.cost,
            np.append(self.shares, other.shares),
            with_trials(self.trials, other.trials, graph),
            max(self.last_boxed, other.last_boxed),
            self.links,
            merge(summaries) if summaries else None,
            self.decided + other.decided,
        )


InParts = Callable[[int, Frontier, tuple[Link, ...], Sequence[slice]], list[Visited]]
"""Visits each part of a frontier."""


class Visit:
    """`in_parts` lets other ranks share a frontier that does not fit."""

    def __init__(
        self, graph: Graph, solve: Solve, task: Task, leaves: Leaves, in_parts: InParts | None = None
    ) -> None:
        self._graph, self._solve, self._task, self._leaves = graph, solve, task, leaves
        self._in_parts, self._is_part = in_parts, False

    def from_root(self, root: Level) -> Visited:
        return self._below(root, (), 0)

    def part(
        self, stage: int, frontier: Frontier, above: tuple[Link, ...], rows: slice, first: int = 0
    ) -> Visited:
        """Its scenarios are summed up at once. The frontier is itself a part, if it begins at a later `first`."""
        whole, self._is_part = self._is_part, True
        found = self._visit(stage, frontier.pick(rows), above, first + rows.start)
        self._is_part = whole
        return found._replace(links=())

    def _visit(self, stage: int, frontier: Frontier, above: tuple[Link, ...], first: int) -> Visited:
        graph = self._graph
        if stage == len(graph.stages) or not len(frontier.node):
            found = Visited(0.0, np.zeros(len(frontier.node)), {}, -1, above)
            if self._is_part and len(frontier.node):
                summary, decided = self._leaves.summed_up(above)
                return found._replace(summary=summary, decided=decided)
            return found
        if len(parts := self._parts(stage, frontier)) > 1:
            visited = (
                self._in_parts(stage, frontier, above, parts)
                if self._in_parts
                else (self.part(stage, frontier, above, rows, first) for rows in parts)
            )
            return reduce(lambda one, other: one.beside(other, graph), visited)._replace(links=above)
        return self._below(expand(graph, self._solve, self._task, stage, frontier), above, first)

    def _below(self, level: Level, above: tuple[Link, ...], first: int) -> Visited:
        graph, stage, solved = self._graph, level.stage, level.solved
        flow = level.parents.weight[level.owner] * graph.steps[stage].probability[level.branch]
        onward, child = level.onward(graph, np.arange(len(flow)), flow)
        below = self._visit(stage + 1, onward, (*above, Link(level, child, first)), 0)
        shares = level.gap_shares(graph, child, flow, onward, below.shares)
        trials = {stage: Trials(level.parents.node, level.parents.state, shares)} if stage else {}
        return below._replace(
            cost=below.cost + float(flow @ solved.cost[level.solve])
            if solved.cost.max() < math.inf
            else math.inf,
            shares=shares,
            trials=with_trials(below.trials, trials, graph),
            last_boxed=max(below.last_boxed, level.last_boxed),
        )

    def _parts(self, stage: int, frontier: Frontier) -> list[slice]:
        own, step = self._graph.stages[stage], self._graph.steps[stage]
        numbers = own.incoming + len(own.passes_on) + int(self._leaves.kept[own.decides].sum()) + _OVERHEAD
        sizes = np.diff(step.start)[frontier.node] * numbers
        room = _NUMBERS_A_LEVEL * min(8 / len(self._graph.stages), 1.0)
        if sizes.sum() <= room:
            return [slice(0, len(sizes))]
        count = max(math.ceil(sizes.sum() / room), _FEWEST_DEALT if self._in_parts else 0)
        ends = np.unique(np.linspace(0, len(sizes), min(count, len(sizes)) + 1).astype(int))
        return [slice(*pair) for pair in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True)]
