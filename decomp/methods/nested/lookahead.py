"""Decisions that look ahead in place of trusting cuts, which take long to describe a large state.

A node is solved together with its branches, each of which goes on to the last stage with the data that it expects.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.linear import SolverError
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.linking import Copy, block_solver, linked
from decomp.recourse.evaluator import Evaluation
from scenarios.base import Flags, Floats

_MOST_BRANCHES = 8  # more are taken together, at their mean


class Lookahead:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._shape: tuple[int, tuple[float, ...]] | None = None

    def decide(self, stage: int, node: int, data: Floats, slack: float, clock: Clock) -> tuple[Floats, Flags]:
        """Points of the stage's own program for its `data`, and which of them were found."""
        graph, step = self._graph, self._graph.steps[stage + 1]
        branches, later = (
            np.arange(step.start[node], step.start[node + 1]),
            range(stage + 2, len(graph.stages)),
        )
        if len(branches) > _MOST_BRANCHES:
            weights, ahead = [1.0], [own[node] for own in self._expected[stage + 1]]
        else:
            weights, ahead = step.probability[branches].tolist(), []
            for outcome in step.outcome[branches]:
                ahead.append(graph.data[stage + 1][outcome])
                ahead += [own[step.node[outcome]] for own in self._expected[stage + 2]] if later else []
        if (stage, tuple(weights)) != self._shape:
            self._shape, self._solve = (stage, tuple(weights)), self._solver(stage, weights, clock)
        reads, columns = len(graph.stages[stage].reads), len(graph.stages[stage].template.cost)
        future = np.tile(np.concatenate(ahead), (len(data), 1))
        rows = np.hstack([data[:, :reads], future, data[:, reads:]])
        try:
            found = self._solve(rows, slack)
        except SolverError:
            return np.zeros((len(rows), columns)), np.zeros(len(rows), dtype=bool)
        return found.points[:, :columns], np.abs(found.value) < math.inf

    def _solver(
        self, stage: int, weights: list[float], clock: Clock
    ) -> Callable[[Floats, float], Evaluation]:
        copies = [Copy(stage, -1)]
        for weight in weights:
            for later in range(stage + 1, len(self._graph.stages)):
                copies.append(Copy(later, len(copies) - 1 if later > stage + 1 else 0, weight))
        return block_solver(linked(self._graph.stages, copies)[0], clock, len(self._graph.steps[-1].node))

    @cached_property
    def _expected(self) -> list[list[Floats]]:
        """For each step, the data that its nodes expect of its stage and of each later one."""
        expected: list[list[Floats]] = [[]]
        for step, data in zip(self._graph.steps[::-1], self._graph.data[::-1], strict=True):
            chances = sparse.csr_array(
                (step.probability, step.outcome, step.start), (step.nodes, len(data)), copy=True
            )
            chances.eliminate_zeros()
            expected.insert(
                0, [chances @ own for own in (data, *(later[step.node] for later in expected[0]))]
            )
        return expected
