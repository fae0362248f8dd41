"""The leader's side of the passes over the scenarios."""

import math
import operator
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from cluster.team import Team
from decomp.core.linear import SolverError
from decomp.methods.benders.pass_result import PassResult
from decomp.methods.benders.saved_state import SavedState
from decomp.methods.benders.worker import Effort, Worker
from decomp.methods.benders.working_set import WorkingSet
from decomp.recourse.joint import Box, Responses
from decomp.runtime.checkpoints import State, nested, part
from decomp.runtime.endings import Expired, Unbounded
from scenarios.base import Floats, Ints

# Chunks for each rank, so that a slow one does not keep the others waiting.
_LINEAR_CHUNKS, _INTEGER_CHUNKS = 6, 25


@dataclass
class _Pass:
    """A pass under way: what it has added up, and the chunks it has still to visit."""

    kind: str
    plan: Floats
    effort: Effort
    result: PassResult
    left: list[range]

    def state(self) -> State:
        left = np.array([(chunk.start, chunk.stop) for chunk in self.left], dtype=np.int64).reshape(-1, 2)
        own = {"kind": self.kind, "plan": self.plan, "allowance": self.effort.allowance, "left": left}
        return own | nested("result", self.result.state())

    @staticmethod
    def from_state(state: State) -> "_Pass":
        left = [range(start, stop) for start, stop in state["left"].tolist()]
        return _Pass(
            state["kind"],
            state["plan"],
            Effort(state["allowance"]),
            PassResult.from_state(part(state, "result")),
            left,
        )


class Passes:
    """Every pass raises `Expired` if the clock stops it. Checkpoints are saved between and within passes."""

    def __init__(self, team: Team[Worker], saved_state: SavedState) -> None:
        self._team, self.saved_state = team, saved_state
        self.solves, self.seconds_a_scenario = 0, math.inf
        self.seconds: dict[str, float] = defaultdict(float)
        self.suspects: list[int] = []
        self.last_unbounded = 0  # in the working set
        saved = saved_state.claim("pass", lambda: self._open.state() if self._open else {})
        self._open: _Pass | None = _Pass.from_state(saved) if saved else None
        pool = team.worker.recourse.pool
        if pool is not None and (duals := saved_state.claim("pool", pool.state)):
            team.call(_nothing, Worker.restore_pool, duals)

    @property
    def working_set(self) -> WorkingSet:
        return self._team.worker.working_set

    @property
    def has_duals(self) -> bool:
        return bool(self._team.worker.recourse.pool)

    def pooled_costs(self, plan: Floats, data: Floats, room: Floats) -> Floats:
        """What the pool claims that some scenarios cost at the least, under any plan within `room` of this."""
        recourse = self._team.worker.recourse
        assert recourse.pool is not None
        stages = recourse.stages
        value, chosen = recourse.pool.best(plan, data)
        doubt = np.abs(stages.row_slopes(data, recourse.pool.duals.linking[chosen])) @ room
        return stages.first.cost @ plan + stages.direct(plan, data) + value - doubt

    def unfinished(self, kind: str) -> Floats | None:
        """The plan of a pass that an earlier job left half done. The next pass for that plan finishes it."""
        return self._open.plan if self._open and self._open.kind == kind else None

    def enter(self, sample: int | None, is_pool_weak: bool) -> None:
        """Move on to a sample of this size, or to the full set."""
        self._team.call(_nothing, Worker.enter, sample, is_pool_weak)

    def estimate(self, plan: Floats) -> PassResult:
        self.saved_state.save(only_if_due=True)
        with self.timed("pool"):
            return self._checked(self._team.call(operator.add, Worker.estimate, plan))

    def solve(self, plan: Floats, effort: Effort) -> PassResult:
        def visit(going: _Pass, ranges: Sequence[range]) -> PassResult:
            lift = np.nan_to_num(going.result.proven, posinf=0) - np.nan_to_num(
                going.result.relaxed, posinf=0
            )
            rest = going.effort._replace(enough=going.effort.enough - lift.sum())
            return self._team.call(operator.add, Worker.solve, plan, rest, ranges)

        started = time.monotonic()
        with self.timed("subproblems"):
            result = self._in_parts("solve", plan, effort, visit)
        self.seconds_a_scenario = (time.monotonic() - started) / max(result.count, 1)
        return result

    def solve_groups(self, plan: Floats, effort: Effort, groups: Ints) -> PassResult:
        """A part of a pass. Only these groups have sums, and only if there is no feasibility cut."""
        self.saved_state.save(only_if_due=True)
        ranges = self.working_set.ranges_of(groups, self._team.world.size)
        with self.timed("subproblems"):
            result = self._team.call(operator.add, Worker.solve, plan, effort, ranges)
            while left := [
                own for own in ranges if own.start not in result.chunks
            ]:  # it paused for a checkpoint
                if result.expired or result.failure or result.is_hopeless(self.working_set.is_dear):
                    break
                self.saved_state.save()
                result += self._team.call(operator.add, Worker.solve, plan, effort, left)
        return self._checked(result, sum(map(len, ranges)))

    def strengthen(self, plan: Floats, box: Box, tolerance: float) -> PassResult:
        def visit(_: _Pass, ranges: Sequence[range]) -> PassResult:
            return self._team.call(operator.add, Worker.strengthen, plan, box, tolerance, ranges)

        with self.timed("integer cuts"):
            return self._in_parts("strengthen", plan, Effort(np.inf), visit)

    def respond(
        self, plan: Floats, prices: Floats, box: Box, tolerance: float, costless: bool = False
    ) -> tuple[PassResult, Responses]:
        """Lagrangian cuts, and every scenario's response to its prices. For small sets only."""
        self.saved_state.save(only_if_due=True)
        question = (plan, prices, box, tolerance, costless, self._ranges(_INTEGER_CHUNKS))
        with self.timed("integer cuts"):
            result = self._checked(self._team.call(operator.add, Worker.respond, *question))
        return result, Responses(*result.by_scenario())

    def slopes(self, plan: Floats) -> Floats:
        """The slope of every scenario's relaxed cost. For small sets only."""
        with self.timed("subproblems"):
            result = self._team.call(operator.add, Worker.slopes, plan, self._ranges(_LINEAR_CHUNKS))
        return self._checked(result).by_scenario()[0]

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        started = time.monotonic()
        try:
            yield
        finally:
            self.seconds[name] += time.monotonic() - started

    def _ranges(self, for_each_rank: int) -> list[range]:
        ranks = self._team.world.size
        is_split = ranks > 1 or self.saved_state.is_kept or self.working_set.is_dear
        return self.working_set.ranges(for_each_rank * ranks if is_split else 1)

    def _in_parts(
        self, kind: str, plan: Floats, effort: Effort, visit: Callable[[_Pass, Sequence[range]], PassResult]
    ) -> PassResult:
        """Run a pass, which the leader's worker breaks off whenever a checkpoint is due."""
        going = self._open
        if not (going and going.kind == kind and np.array_equal(going.plan, plan)):
            ranges = self._ranges(_LINEAR_CHUNKS if effort.allowance is None else _INTEGER_CHUNKS)
            going = self._open = _Pass(
                kind, plan, effort, PassResult.empty(self.working_set.groups, len(plan)), ranges
            )
        self.saved_state.save(only_if_due=True)
        while going.left and not going.result.is_hopeless(self.working_set.is_dear):
            found = visit(going, going.left)
            self.solves, found.solves = self.solves + found.solves, 0
            done = set(found.chunks)
            going.result, going.left = (
                going.result + found,
                [chunk for chunk in going.left if chunk.start not in done],
            )
            if found.expired:
                raise Expired
            if found.failure:
                self._open = None
                raise SolverError(found.failure)
            if going.left:
                self.saved_state.save()
        self._open = None
        return self._checked(going.result)

    def _checked(self, result: PassResult, count: int | None = None) -> PassResult:
        self.solves += result.solves
        if result.expired:
            raise Expired
        if result.failure:
            raise SolverError(result.failure)
        if result.unbounded is not None:
            self.last_unbounded = result.unbounded
            raise Unbounded(result.unbounded if self.working_set.is_full_set else None)
        if self.working_set.is_full_set:
            found = [cut.scenario for cut in result.feasibility_cuts] + (
                [] if result.stuck is None else [result.stuck]
            )
            self.suspects = list(dict.fromkeys(found + self.suspects))[:100]
        # A pass that ended at an infeasible scenario has only partial sums.
        if result.count < (count or self.working_set.count):
            result.relaxed[:], result.proven[:], result.value = np.inf, np.inf, np.inf
        return result


def _nothing(*_: None) -> None:
    return None
