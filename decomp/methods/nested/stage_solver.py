"""One rank's cuts and solvers for every node. It solves any stage for many nodes, data and states at once."""

import math
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import SolverError
from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.integer import IntegerStage
from decomp.methods.nested.lookahead import Lookahead
from decomp.methods.nested.node_solver import NodeSolver
from decomp.methods.nested.stages import Stage
from decomp.recourse.template import Batch
from scenarios.base import Flags, Floats, Ints

_NUMBERS_A_BLOCK = 400_000
_WORTH_LOADING = 1000  # solves, which HiGHS makes in the time that the compiled code takes to load
_MOST_BYTES, _BYTES_A_SOLVER, _BYTES_AN_ENTRY = 300e6, 500e3, 600

Place = tuple[int, int]
"""A stage, and one of the nodes that its outcomes lead to."""


class Task(Enum):
    RELAXED_DECISIONS, DECISIONS = "decisions of the relaxation", "decisions"
    LOOKAHEAD = "decisions that look ahead"
    CUTS, LAGRANGIAN_CUTS, CORNER_CUTS = "cuts", "Lagrangian cuts", "integer cuts"

    @property
    def decides(self) -> bool:
        return self in (Task.RELAXED_DECISIONS, Task.DECISIONS, Task.LOOKAHEAD)


class Accuracy(NamedTuple):
    """How far an integer solve may miss its optimum, and how many times its own numbers each stage's box reaches."""

    slack: float = 0.0
    reach: tuple[float, ...] = ()


class Solved(NamedTuple):
    """A row for each solve. `bound`, `slope` and `row` are as in a `Relaxation`; decisions come without slopes.

    Attributes:
        cost: the stage's own; +inf if there is no decision.
        future: what the cuts say of the later stages.
        is_open: whether there is no bound, for want of cuts or because the program has no minimum.
        is_boxed: whether it has no minimum.
        state, decisions: the outgoing state, and the stage's decisions that the solver was asked to keep.
    """

    cost: Floats
    future: Floats
    bound: Floats
    slope: Floats
    row: Ints
    is_open: Flags
    is_boxed: Flags
    state: Floats
    decisions: Floats

    @staticmethod
    def join(parts: "list[Solved]") -> "Solved":
        return parts[0] if len(parts) == 1 else Solved(*map(np.concatenate, zip(*parts, strict=True)))

    def pick(self, rows: Ints) -> "Solved":
        return Solved(*(field[rows] for field in self))


class StageSolver:
    """`kept` marks the program's columns whose values are wanted. It will make about `in_sight` solves or more."""

    def __init__(self, stages: list[Stage], kept: Flags, clock: Clock, in_sight: float = 0) -> None:
        self.stages, self.kept, self.clock, self.in_sight = stages, kept, clock, in_sight
        self.cuts: dict[Place, Cuts] = {}
        self.accuracy, self.solves = Accuracy(), 0
        self.lookahead: Lookahead | None = None
        self._solvers: dict[Place, NodeSolver] = {}
        self._awake: dict[Place, float] = {}
        self._bytes = 0.0
        self._none = [Cuts.none(len(stage.passes_on)) for stage in stages]

    def cuts_at(self, stage: int, node: int) -> Cuts:
        return self.cuts.get((stage, node), self._none[stage])

    def adopt(self, cuts: dict[Place, Cuts]) -> None:
        """Cuts from elsewhere, in place of all that it has."""
        self.cuts, self._solvers, self._awake, self._bytes = dict(cuts), {}, {}, 0.0

    def solve(self, stage: int, task: Task, nodes: Ints, data: Floats, states: Floats) -> Solved:
        """`nodes` are those whose cuts apply, and `data` has the columns that the stage reads."""
        template, order = self.stages[stage].template, np.argsort(nodes, kind="stable")
        length, parts = max(_NUMBERS_A_BLOCK // sum(template.matrix.shape), 16), []
        for start in range(0, len(order), length):
            rows = order[start : start + length]
            batch = template.at(np.hstack([data[rows], states[rows]]))
            offsets = self.stages[stage].offset.at(batch.data)[:, 0]
            for first, stop in pairwise([*np.flatnonzero(np.diff(nodes[rows], prepend=-1)), len(rows)]):
                node, own = int(nodes[rows[first]]), np.arange(first, stop)
                try:
                    parts.append(self._solve_node(stage, node, task, batch.pick(own), offsets[own]))
                except SolverError as error:
                    raise SolverError(f"at stage {stage + 1}, {error}") from None
        return Solved.join(parts).pick(np.argsort(order))

    def _solve_node(self, number: int, node: int, task: Task, batch: Batch, offsets: Floats) -> Solved:
        stage, solver = self.stages[number], self._solver(number, node)
        is_compiled = self.solves + self.in_sight >= _WORTH_LOADING
        reach = self.accuracy.reach[number] if self.accuracy.reach else 1.0
        found = solver.relax(batch, reach, is_compiled)
        self.solves += len(batch)
        points, is_boxed, is_lost = found.points, found.bound == -math.inf, found.row >= 0
        if stage.has_integers and task not in (Task.RELAXED_DECISIONS, Task.CUTS):
            integer = IntegerStage(solver, self.clock, self.accuracy.slack, is_compiled)
            points, proven = integer.decide(batch, found, reach)
            is_lost = proven == math.inf
            if task.decides:
                found = found._replace(bound=proven)
            else:
                strengthen = integer.lagrangian if task is Task.LAGRANGIAN_CUTS else integer.at_corners
                found = strengthen(batch, found, proven)
            self.solves += integer.solves
        is_last = number == len(self.stages) - 1
        if task is Task.LOOKAHEAD and self.lookahead and not is_last:
            ahead, is_found = self.lookahead.decide(number, node, batch.data, self.accuracy.slack, self.clock)
            ahead[:, -stage.terms :] = solver.cuts.terms_at(ahead[:, stage.passes_on], stage.terms)
            points, self.solves = np.where(is_found[:, None], ahead, points), self.solves + len(batch)
        is_open = (found.bound == -math.inf) | (not is_last and not solver.cuts.has_bound)
        future = points[:, -stage.terms :].sum(axis=1)
        cost = np.einsum("ij,ij->i", batch.cost[:, : -stage.terms], points[:, : -stage.terms]) + offsets
        wanted = stage.incoming + np.flatnonzero(self.kept[stage.decides])
        return Solved(
            np.where(is_lost, math.inf, cost),
            np.where(is_lost, 0.0, future),
            np.where(found.row >= 0, found.bound, np.where(is_open, -math.inf, found.bound + offsets)),
            found.slope[:, : 0 if task.decides else None],
            found.row,
            is_open & ~is_lost,
            is_boxed,
            points[:, stage.passes_on if task.decides else wanted[:0]],
            points[:, wanted if task.decides else wanted[:0]],
        )

    def _solver(self, stage: int, node: int) -> NodeSolver:
        """Passes go round and round, so when memory is short, the solvers that were used last make room."""
        if (solver := self._solvers.get((stage, node))) is None:
            solver = self._solvers[stage, node] = NodeSolver(self.stages[stage], self.clock)
        solver.hold(self.cuts_at(stage, node))
        self._bytes -= self._awake.pop((stage, node), 0.0)
        while self._bytes > _MOST_BYTES:
            place, size = self._awake.popitem()
            self._solvers[place].rest()
            self._bytes -= size
        entries = len(self.stages[stage].template.matrix.row) + solver.cuts.slope.size
        self._awake[stage, node] = _BYTES_A_SOLVER + _BYTES_AN_ENTRY * entries
        self._bytes += self._awake[stage, node]
        return solver
