"""From the decisions along paths to each scenario's cost and metrics."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from decomp.core.arrays.program import Forms, Program
from decomp.evaluation.decisions import Decided
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.levels import Level
from scenarios.base import Flags, Floats, Ints
from scenarios.lattice import path_values, ranges
from scenarios.outcomes import Outcomes, Summary, merge, summarise

_NUMBERS_A_BLOCK, _LONGEST_BLOCK = 2_000_000, 200_000


class Link(NamedTuple):
    """A level of a visit. Its parents are the children of the link above, from number `first` on."""

    level: Level
    child: Ints
    first: int


class _Paths(NamedTuple):
    """Paths from the root. Each ends at a `child` of its last link, and took some of each link's `edges`."""

    child: Ints
    scenario: Ints
    probability: Floats
    cost: Floats
    edges: tuple[Ints, ...]


class Leaves:
    """`kept` marks the columns whose values a pass must keep. They include the `wanted` ones."""

    def __init__(self, program: Program, graph: Graph, lists_decisions: bool, wanted: Flags | bool) -> None:
        self._program, self._graph, self._lists_decisions = program, graph, lists_decisions
        self.kept: Flags = (program.stage == 0) | lists_decisions | wanted
        self.kept[program.metrics.matrix.column] = True
        self._order = np.concatenate([stage.decides[self.kept[stage.decides]] for stage in graph.stages])
        metrics = program.metrics
        self._metrics = Forms(
            metrics.names, metrics.matrix.part(np.arange(len(metrics.names)), self._order), metrics.constant
        )
        self._needs_paths = lists_decisions or bool(metrics.names)
        numbers = len(self._order) + program.width + len(metrics.names) if self._needs_paths else 1
        self._length = min(max(_NUMBERS_A_BLOCK // numbers, 16), _LONGEST_BLOCK)

    def metrics(self, values: Floats, decisions: Sequence[Floats]) -> Floats:
        """Of scenarios with these values, given each stage's kept decisions."""
        return self._metrics.at(self._program.to_data(values), np.hstack(decisions))

    def summed_up(self, links: Sequence[Link]) -> tuple[Summary | None, tuple[Decided, ...]]:
        """Every scenario that ends in the last link, which must be of the last stage."""
        summary, decided, zero = None, [], np.zeros(1, dtype=np.int64)
        root = _Paths(zero, zero, np.ones(1), np.zeros(1), ())
        for paths in self._extended(root, links, _live_edges(links)):
            metrics = np.zeros((len(paths.cost), 0))
            if self._needs_paths:
                taken = [(link.level, edges) for link, edges in zip(links, paths.edges, strict=True)]
                values = path_values(
                    self._graph.steps, np.column_stack([own.branch[at] for own, at in taken])
                )
                decisions = [own.solved.decisions[own.solve[at]] for own, at in taken]
                metrics = self.metrics(values, decisions) if self._metrics.names else metrics
                if self._lists_decisions:
                    decided.append(Decided(paths.scenario, np.hstack(decisions)[:, np.argsort(self._order)]))
            part = summarise(Outcomes(paths.scenario, paths.probability, paths.cost, metrics))
            summary = part if summary is None else merge([summary, part])
        return summary, tuple(decided)

    def _extended(self, paths: _Paths, links: Sequence[Link], live: list[Ints]) -> Iterator[_Paths]:
        """To the leaves, in blocks of bounded length."""
        if not links:
            yield paths
            return
        (level, child, first), graph = links[0], self._graph
        owners = level.owner[live[0]] + first
        starts, stops = (np.searchsorted(owners, paths.child, side) for side in ("left", "right"))
        block = (np.cumsum(stops - starts) - 1) // self._length
        for rows in np.split(np.arange(len(block)), np.flatnonzero(np.diff(block)) + 1):
            places, source = ranges(starts[rows], stops[rows])
            if not len(places):
                continue
            edge, source = live[0][places], rows[source]
            branch, solve = level.branch[edge], level.solve[edge]
            longer = _Paths(
                child[solve],
                paths.scenario[source] + graph.leaves_before[level.stage][branch],
                paths.probability[source] * graph.steps[level.stage].probability[branch],
                paths.cost[source] + level.solved.cost[solve],
                (*(own[source] for own in paths.edges), edge) if self._needs_paths else (),
            )
            yield from self._extended(longer, links[1:], live[1:])


def _live_edges(links: Sequence[Link]) -> list[Ints]:
    """Each link's branches that lead to the last one's."""
    last = links[-1]
    live = [np.flatnonzero(last.child[last.level.solve] >= 0)]
    for above, below in zip(links[-2::-1], links[:0:-1], strict=True):
        reached = below.level.owner[live[-1]] + below.first
        live.append(np.flatnonzero(np.isin(above.child[above.level.solve], reached)))
    return live[::-1]
