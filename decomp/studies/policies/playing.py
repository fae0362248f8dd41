"""One policy on many paths. The leader follows them, and all ranks solve."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from cluster.team import Team
from cluster.threads import one_thread
from decomp.core.linear import SolverError
from decomp.evaluation.decisions import node_rows
from decomp.methods.nested.fans import Fans
from decomp.methods.nested.policy.acting import Decide, Turn, act, stage_solver
from decomp.methods.nested.policy.fitting import Fitted
from decomp.methods.nested.stage_solver import Solved
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from decomp.studies.policies.paths import Paths
from scenarios.base import Floats, Ints
from scenarios.errors import InputError
from scenarios.outcomes import Outcomes
from scenarios.tables.writing import Columns

T = TypeVar("T")

_SERIES = 200
_ROWS_AT_ONCE = 200_000
_SAME_DATA = 1e-9


class Play:
    """Its figures are whole once `turns` has run out. A path on which the policy gets stuck costs +inf.

    `faults` has, for each such path, the stage and the constraint.
    """

    def __init__(self, policy: Fitted, paths: Paths, decide: Decide) -> None:
        self._policy, self._paths, self._decide = policy, paths, decide
        program = policy.problem.program
        self._data = program.to_data(paths.values)
        self._cost = program.offset.at(self._data)[:, 0].copy()
        self._metrics = program.metrics.constant.at(self._data).copy()
        self.fans = Fans(policy.program, _SERIES * (len(policy.stages) > 2))
        self.plan: Floats | None = None
        self.faults: dict[int, tuple[int, str]] = {}

    @property
    def outcomes(self) -> Outcomes:
        cost = np.where(np.isnan(self._cost), math.inf, self._cost)
        metrics = np.where(np.isinf(cost)[:, None], math.nan, self._metrics)
        return Outcomes(self._paths.rows, self._paths.probability, cost, metrics)

    def turns(self) -> Iterator[Turn]:
        """With the model's own decisions alone, in its units."""
        policy, paths, program = self._policy, self._paths, self._policy.problem.program
        branches = policy.routes.branches(paths.values, paths.states, paths.leaves)
        for turn in act(policy, self._decide, paths.values, branches):
            self._check_data(turn)
            every = policy.stages[turn.stage].decides
            self.fans.add(every, turn.decisions, np.bincount(turn.node, paths.probability))
            own = every < len(program.stage)
            columns = every[own]
            turn = turn._replace(decisions=turn.decisions[:, own] * policy.program.unit.column[columns])
            decisions = turn.decisions[turn.node]
            self._cost += np.einsum("ij,ij->i", program.cost[columns].at(self._data), decisions)
            metrics = program.metrics.matrix.part(np.arange(len(program.metrics.names)), columns)
            self._metrics += metrics.apply(self._data, decisions)
            for path in np.flatnonzero(np.isin(turn.node, list(turn.faults))).tolist():
                self.faults[path], self._cost[path] = (turn.stage, turn.faults[turn.node[path]]), math.nan
            if turn.stage == 0 and not turn.faults:
                self.plan = turn.decisions[0]
            yield turn

    def decision_rows(self) -> Iterator[Columns]:
        """Runs the turns, for the table of `--decisions`. A node is named after its first path."""
        paths = self._paths
        for turn in self.turns():
            weights, counts = np.bincount(turn.node, paths.probability), np.bincount(turn.node)
            nodes, width = np.flatnonzero(turn.has_decisions), turn.decisions.shape[1]
            length = max(_ROWS_AT_ONCE // max(width, 1), 1)
            for own in np.split(nodes, np.arange(length, len(nodes), length)):
                names = [
                    paths.scenarios.describe(row) + f" and {count - 1:,} more" * (count > 1)
                    if turn.stage
                    else "all"
                    for row, count in zip(
                        paths.rows[turn.first[own]].tolist(), counts[own].tolist(), strict=True
                    )
                ]
                parents = turn.parent[own] - (turn.stage == 0)
                rows = node_rows(
                    self._policy.problem, turn.stage, own, parents, weights[own], turn.decisions[own]
                )
                if len(own) or not turn.stage:
                    yield {"scenario": np.repeat(np.array(names, dtype=object), width), **rows}

    def _check_data(self, turn: Turn) -> None:
        """A stage reads only what is revealed. If the path's real data are others, its cost would be false."""
        true = self._data[:, self._policy.stages[turn.stage].reads]
        for path in np.flatnonzero(~np.isclose(turn.data[turn.node], true, _SAME_DATA, 0.0).all(axis=1))[:1]:
            raise InputError(
                f"the policy takes a number for sure at stage {turn.stage + 1}, as it was in its tree, but path"
                f" {self._paths.rows[path] + 1:,} changes it later. Solve on a tree in which it varies then."
            )


class Solvers:
    """Every rank makes one, and calls `lead`."""

    def __init__(self, policy: Fitted, run: Run, in_sight: float) -> None:
        self._team, self._run = Team(run.world, self), run
        self._solver = stage_solver(policy, run.clock, in_sight / run.world.size)
        self._task, self.solves = policy.task, 0

    def lead(self, work: Callable[[], T]) -> T:
        """The leader's `work` may call `decide`. Every rank gets its answer, or its error."""

        def guarded() -> T | InputError | SolverError:
            try:
                return work()
            except (InputError, SolverError) as error:
                return error

        with one_thread():
            answer = self._team.run(guarded)
        if isinstance(answer, InputError | SolverError):
            raise answer
        return answer

    def decide(self, stage: int, nodes: Ints, data: Floats, states: Floats) -> Solved:
        order, parts = np.argsort(nodes, kind="stable"), []
        self.solves += len(order)
        self._run.progress.within_pass(
            "following the paths", stage / len(self._solver.stages), self._run.clock.elapsed
        )
        for part in self._team.call(
            operator.add, Solvers._share, stage, nodes[order], data[order], states[order]
        ):
            if isinstance(part, Exception):
                raise part
            parts.append(part)
        return Solved.join(parts).pick(np.argsort(order))

    def _share(self, stage: int, nodes: Ints, data: Floats, states: Floats) -> list[Solved | Exception]:
        own = np.array_split(np.arange(len(nodes)), self._run.world.size)[self._run.world.rank]
        try:
            return (
                [self._solver.solve(stage, self._task, nodes[own], data[own], states[own])]
                if len(own)
                else []
            )
        except Expired:
            return [Expired()]
        except SolverError as error:
            return [SolverError(str(error))]
