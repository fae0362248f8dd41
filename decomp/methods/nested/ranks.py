"""How the ranks share the work. The leader alone runs the passes and selects the cuts."""

import operator
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from cluster.clock import Clock
from cluster.dealer import Dealer
from cluster.team import Team
from decomp.core.linear import SolverError
from decomp.methods.nested.cuts import Change, Cuts, Selection
from decomp.methods.nested.foresight import all_paths, foresight_cuts, solve_paths
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.leaves import Leaves, Link
from decomp.methods.nested.levels import Frontier, Level
from decomp.methods.nested.lookahead import Lookahead
from decomp.methods.nested.sampled import Paths, Sampled, follow
from decomp.methods.nested.stage_solver import Accuracy, Place, Solved, StageSolver, Task
from decomp.methods.nested.visit import Visit, Visited
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.base import Floats, Ints

_WORTH_SHARING = 6_000  # rows and columns in all the solves, for each rank: then they outlast a message
_PATHS_A_RANK = 4
_HUGE_TREE = 2_000_000  # nodes
_HARDER = 20  # an integer solve, or one that looks ahead


class _News(NamedTuple):
    """What the other ranks have not been told. `cuts`, if any, replace all that they hold."""

    accuracy: Accuracy
    cuts: dict[Place, Cuts] | None
    changes: list[tuple[Place, Change]]


class Worker:
    """Every rank has one. Its answers are lists of numbered pieces, in which an ending stands for a piece."""

    def __init__(self, graph: Graph, leaves: Leaves, run: Run) -> None:
        self.graph, self.leaves, self._run, self._dealer = graph, leaves, run, Dealer(run.world)
        self.solver = StageSolver(
            graph.stages, leaves.kept, run.clock.with_pulse(self._dealer.serve), 2 * graph.tree_nodes
        )
        self.solver.lookahead = Lookahead(graph)
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 4 * len(graph.stages)))  # a visit recurses

    def solve(self, stage: int, task: Task, outcomes: Ints, states: Floats) -> Solved:
        nodes, data = self.graph.steps[stage].node[outcomes], self.graph.data[stage][outcomes]
        return self.solver.solve(stage, task, nodes, data, states)

    def solve_share(self, news: _News, *request: Any) -> list[tuple[int, Any]]:
        """Neighbours go to one rank, and in each pass to the same, which so keeps their solvers warm."""
        stage, task, nodes, data, states = request
        self._hear(news)
        world = self._run.world
        own = slice(*(len(nodes) * rank // world.size for rank in (world.rank, world.rank + 1)))
        if own.start == own.stop:
            return []
        data = data[own] if data.ndim == 2 else self.graph.data[stage][data[own]]
        return [
            (world.rank, _or_ending(partial(self.solver.solve, stage, task, nodes[own], data, states[own])))
        ]

    def visit_parts(
        self,
        news: _News,
        task: Task,
        stage: int,
        frontier: Frontier,
        above: tuple[Link, ...],
        parts: Sequence[slice],
    ) -> list[tuple[int, Any]]:
        self._hear(news)
        visit, found, began = Visit(self.graph, self.solve, task, self.leaves), [], self._run.clock.elapsed
        with self._dealer.tickets(len(parts)) as tickets:
            for ticket in tickets:
                found.append((ticket, _or_ending(partial(visit.part, stage, frontier, above, parts[ticket]))))
                if isinstance(found[-1][1], Exception):
                    break
                if len(found) > 1:
                    found[-2:] = _gathered(found[-2], found[-1], self.graph)
                self._run.progress.within_pass(
                    "visiting the tree", self._dealer.share_done, self._run.clock.elapsed - began
                )
        return found

    def follow_share(self, news: _News, task: Task, root: Level, paths: Paths) -> list[tuple[int, Any]]:
        self._hear(news)
        world = self._run.world
        own = Paths(*(np.array_split(field, world.size)[world.rank] for field in paths))
        return [(world.rank, _or_ending(partial(follow, self.graph, self.solve, task, root, own)))]

    def solve_paths(self, news: _News) -> list[tuple[int, Any]]:
        self._hear(news)
        world = self._run.world
        own = np.array_split(all_paths(self.graph), world.size)[world.rank]
        self.solver.solves += len(own)
        return (
            [(world.rank, _or_ending(partial(solve_paths, self.graph, own, self.solver.clock)))]
            if len(own)
            else []
        )

    def extend_clock(self, seconds: float) -> int:
        """For a last piece of work after the run has ended."""
        ends = time.monotonic() + seconds
        self.solver.clock = Clock().until(lambda: time.monotonic() > ends)
        self.solver.adopt(self.solver.cuts)
        return 0

    def count_solves(self) -> int:
        return self.solver.solves

    def _hear(self, news: _News) -> None:
        if not self._run.world.leads:
            self.solver.accuracy = news.accuracy
            if news.cuts is not None:
                self.solver.adopt(news.cuts)
            for place, change in news.changes:
                self.solver.cuts[place] = change.applied_to(self.solver.cuts_at(*place))


class Ranks:
    """The leader's side. `work` counts the solves that it has asked for."""

    def __init__(self, team: Team[Worker]) -> None:
        self._team, self.worker, self.solver = team, team.worker, team.worker.solver
        self._selections: dict[Place, Selection] = {}
        self._untold = _News(Accuracy(), None, [])
        self.work = 0

    def solve(self, stage: int, task: Task, outcomes: Ints, states: Floats) -> Solved:
        return self.solve_at(stage, task, self.worker.graph.steps[stage].node[outcomes], outcomes, states)

    def solve_at(self, stage: int, task: Task, nodes: Ints, data: Floats | Ints, states: Floats) -> Solved:
        """`data` has a row for each solve, or else the number of an outcome."""
        own, self.work = self.solver.stages[stage], self.work + len(nodes)
        size = (
            len(nodes)
            * sum(own.template.matrix.shape)
            * (_HARDER if own.has_integers or task is Task.LOOKAHEAD else 1)
        )
        if self._team.world.size == 1 or len(nodes) == 1 or size < 2 * _WORTH_SHARING:
            data = data if data.ndim == 2 else self.worker.graph.data[stage][data]
            return self.solver.solve(stage, task, nodes, data, states)
        order = np.argsort(nodes, kind="stable")
        pieces = self._call(Worker.solve_share, stage, task, nodes[order], data[order], states[order])
        return Solved.join(pieces).pick(np.argsort(order))

    def visit(self, task: Task, root: Level) -> Visited:
        def in_parts(*request: Any) -> list[Visited]:
            before, visited = self.solves, self._call(Worker.visit_parts, task, *request)
            self.work += self.solves - before
            return visited

        # One chain of bases breaks ties alike, so more states are equal. In a huge tree that saves more than sharing.
        solve = self.worker.solve if self.worker.graph.tree_nodes > _HUGE_TREE else self.solve
        return Visit(self.worker.graph, solve, task, self.worker.leaves, in_parts).from_root(root)

    def follow(self, task: Task, root: Level, paths: Paths) -> Sampled:
        """Where there are paths enough, each rank takes its own to the end."""
        graph, ranks = self.worker.graph, self._team.world.size
        if ranks == 1 or len(paths.branch) < _PATHS_A_RANK * ranks:
            return follow(graph, self.solve, task, root, paths)
        self.work += len(paths.branch) * sum(len(step.outcome) // step.nodes for step in graph.steps)
        parts = self._call(Worker.follow_share, task, root, paths)
        sampled: Sampled = reduce(lambda one, other: one.beside(other, graph), parts)
        return sampled

    def add_foresight_cuts(self) -> None:
        graph = self.worker.graph
        tails = [np.vstack(own) for own in zip(*self._call(Worker.solve_paths), strict=True)]
        for stage, node, cuts, states in foresight_cuts(graph, all_paths(graph), tails):
            self.add_cuts((stage, node), cuts, states, 0.0)

    def add_cuts(self, place: Place, cuts: Cuts, states: Floats, least_gain: float) -> bool:
        """True if any of them is of use."""
        if place not in self._selections:
            self._selections[place] = Selection(self.solver.cuts_at(*place))
        if (change := self._selections[place].offer(cuts, states, least_gain)) is None:
            return False
        self.solver.cuts[place] = self._selections[place].cuts
        if self._team.world.size > 1:
            self._untold.changes.append((place, change))
        return True

    def adopt(self, cuts: dict[Place, Cuts]) -> None:
        """In place of all that the ranks hold."""
        self.solver.adopt(cuts)
        self._selections, self._untold = {}, _News(self.solver.accuracy, dict(cuts), [])

    def allow(self, seconds: float) -> None:
        self._team.call(operator.add, Worker.extend_clock, seconds)

    @property
    def solves(self) -> int:
        return self._team.call(operator.add, Worker.count_solves)

    def _call(self, method: Callable[..., list[tuple[int, Any]]], *request: Any) -> list[Any]:
        news, self._untold = self._untold._replace(accuracy=self.solver.accuracy), _News(Accuracy(), None, [])
        pieces = sorted(self._team.call(operator.add, method, news, *request), key=operator.itemgetter(0))
        for _, piece in pieces:
            if isinstance(piece, Exception):
                raise piece
        return [piece for _, piece in pieces]


def _or_ending(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except (Expired, SolverError) as ending:
        return Expired() if isinstance(ending, Expired) else SolverError(str(ending))


def _gathered(
    one: tuple[int, Visited], other: tuple[int, Visited], graph: Graph
) -> list[tuple[int, Visited]]:
    """A rank's latest part takes over all but the shares of the one before, so that memory stays bounded."""
    both = one[1].beside(other[1], graph)._replace(shares=other[1].shares)
    return [(one[0], Visited(0.0, one[1].shares, {}, -1, ())), (other[0], both)]
