"""One rank's part in every pass over the scenarios."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cluster.dealer import Dealer
from decomp.methods.benders.own_cuts import OwnCuts
from decomp.methods.benders.pass_result import PassResult, deepest
from decomp.methods.benders.proximal import WIDE
from decomp.methods.benders.working_set import Chunk, WorkingSet
from decomp.model.problem import Problem
from decomp.recourse.evaluator import Evaluation, SubproblemError
from decomp.recourse.joint import Box, LagrangianSubproblem, Responses
from decomp.recourse.lasting import lasting_recourse
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.checkpoints import State
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.aggregate import Aggregator
from scenarios.base import Floats, Ints

_SHARED_DUALS = 2000


class Effort(NamedTuple):
    """How much integer work a pass may do. See `Recourse.evaluate`; the amounts are for the full set."""

    allowance: float | None = None
    enough: float = math.inf
    keep_choices: bool = False
    lifts: bool = False


class Worker:
    def __init__(self, problem: Problem, stages: TwoStage, run: Run) -> None:
        self._problem, self._stages, self._run = problem, stages, run
        self._dealer = Dealer(run.world)
        self._clock = run.clock.with_pulse(self._pulse)
        warm, share = run.warm_start_for(problem.program), problem.scenarios.size // run.world.size
        self.recourse = lasting_recourse(warm, stages, self._clock, share)
        self._joint: LagrangianSubproblem | None = None
        self._responses: Floats | None = None
        self._pass_name, self._pass_started, self._next_pulse = "", 0.0, 0.0
        self._pass_share, self._joint_solves, self._all_joint_solves = 1.0, 0, 0

    def enter(self, sample: int | None, is_pool_weak: bool) -> None:
        self.working_set = WorkingSet(self._stages, self._problem.scenarios, sample)
        self.recourse.forget_bases()
        world = self._run.world
        self._share = self.working_set.shares(world.size)[world.rank]
        self._own_cuts = OwnCuts(self.working_set, len(self._stages.first_columns), world, is_pool_weak)
        if self.recourse.pool is not None:
            self.recourse.pool.limit(is_pool_weak and len(self._stages.first_columns) >= WIDE)

    def restore_pool(self, state: State) -> None:
        if self.recourse.pool is not None:
            self.recourse.pool.restore(state)

    def estimate(self, plan: Floats) -> PassResult:
        """Cuts from the dual pool alone. This costs the same everywhere, so each rank has a fixed share."""
        pool, result = self.recourse.pool, self._empty()
        assert pool is not None
        ranges, started = self._share, time.monotonic()
        for done, scenarios in enumerate(ranges):
            if self._run.clock.expired():
                result.expired = True
                break
            self._run.progress.within_pass(
                "making pooled cuts", done / len(ranges), time.monotonic() - started
            )
            chunk = self.working_set.chunk(scenarios, keep=True)
            value, chosen = pool.best(plan, chunk.data, chunk.probability)
            value += self._stages.direct(plan, chunk.data)
            if len(pool) and self._own_cuts:
                slope = self._stages.slopes(chunk.data, pool.duals.linking[chosen])
                self._own_cuts.improve(chunk.index, plan, value, slope)
                result.slope += chunk.by_group @ slope
            elif len(pool):
                result.slope += self._stages.summed_slopes(
                    chunk.by_group, chunk.data, pool.duals.linking, chosen
                )
            result.relaxed += chunk.by_group @ value
            result.count += len(scenarios)
        return result

    def solve(self, plan: Floats, effort: Effort, ranges: Sequence[range]) -> PassResult:
        """Solve the subproblems of these chunks."""
        aggregator, total = Aggregator(), self._problem.scenarios.total_probability
        spare, missing = 0.0, effort.enough / min(self._run.world.size, len(ranges))

        def work(chunk: Chunk) -> PassResult:
            nonlocal spare, missing
            # What one chunk leaves of its allowance goes to the next, and so does a debt.
            spare += (effort.allowance or 0.0) * chunk.probability.sum() / total
            fair = (effort.allowance or 0.0) * chunk.probability.sum() / total
            allowance = None if effort.allowance is None or missing <= 0 else max(spare, fair / 2)
            found = self.recourse.evaluate(
                plan, chunk.data, chunk.probability, allowance, missing, chunk.index, effort.lifts
            )
            result = self._result(chunk, found)
            if self.recourse.pool is not None:
                self._own_cuts.note(chunk.index, plan, found.relaxed, found.slope)
            if np.isfinite(found.proven).all():
                missing -= chunk.probability @ (found.proven - found.relaxed)
            if math.isfinite(result.value):
                spare -= result.value - result.relaxed.sum()
            self._record(plan, effort, chunk, found, result, aggregator)
            return result

        result = self._deal("solving scenarios", ranges, work, may_pause=True)
        result.summary = aggregator.summary()
        self._share_duals()
        return result

    def strengthen(self, plan: Floats, box: Box, tolerance: float, ranges: Sequence[range]) -> PassResult:
        """Benders cuts raised as far as integer recourse lets them be within the box."""

        def work(chunk: Chunk) -> PassResult:
            found = self.recourse.evaluate(plan, chunk.data, chunk.probability, math.inf)
            # A cut cannot rise above a feasible value, so only scenarios with a local gap are tried.
            rows = np.flatnonzero(np.isfinite(found.relaxed) & (found.value > found.relaxed + tolerance))
            if len(rows):
                known = np.hstack([np.tile(plan, (len(rows), 1)), found.points[rows]])
                known[np.isinf(found.value[rows])] = np.nan
                answers = self._respond(box, rows, chunk.data[rows], found.slope[rows], tolerance, known)
                found.relaxed[rows] = np.maximum(
                    found.relaxed[rows], answers.bound + found.slope[rows] @ plan
                )
            return self._result(chunk, found)

        return self._deal("strengthening cuts", ranges, work, may_pause=True)

    def respond(
        self,
        plan: Floats,
        prices: Floats,
        box: Box,
        tolerance: float,
        costless: bool,
        ranges: Sequence[range],
    ) -> PassResult:
        """Each scenario's response to its prices, and the Lagrangian cuts that they give."""
        if self._responses is None:
            width = len(plan) + len(self._stages.recourse.cost)
            self._responses = np.full((self.working_set.count, width), np.nan)
        last = self._responses

        def work(chunk: Chunk) -> PassResult:
            own, known = prices[chunk.index], last[chunk.index[0] : chunk.index[-1] + 1]
            found = self._respond(box, np.arange(len(own)), chunk.data, own, tolerance, known, costless)
            at_plan = chunk.by_group @ (found.bound + own @ plan)
            return PassResult(
                at_plan, chunk.by_group @ own, at_plan, math.inf, len(own), details=[(chunk.index[0], found)]
            )

        return self._deal("solving Lagrangian subproblems", ranges, work)

    def slopes(self, plan: Floats, ranges: Sequence[range]) -> PassResult:
        """How each scenario's relaxed cost changes with the plan."""

        def work(chunk: Chunk) -> PassResult:
            found = self.recourse.evaluate(plan, chunk.data, chunk.probability, None)
            return replace(self._result(chunk, found), details=[(chunk.index[0], (found.slope,))])

        return self._deal("solving scenarios", ranges, work)

    def _record(
        self,
        plan: Floats,
        effort: Effort,
        chunk: Chunk,
        found: Evaluation,
        result: PassResult,
        into: Aggregator,
    ) -> None:
        """Keep what is wanted of a chunk's recourse."""
        if math.isfinite(result.value) and self.working_set.is_full_set:
            into.add(self.recourse.outcomes(plan, chunk.data, chunk.index, chunk.probability, found))
        if math.isfinite(result.value) and effort.keep_choices:
            result.details.append((chunk.index[0], (found.points[:, self._stages.recourse.integer],)))

    def _respond(self, box: Box, rows: Ints, *question: Any) -> Responses:
        if self._joint is None or not np.array_equal(self._joint.box, box):
            self._joint = LagrangianSubproblem(self._stages, box, self._clock, self._all_joint_solves)
        before = self._joint.solves
        try:
            return self._joint.respond(*question)
        except SubproblemError as error:
            raise SubproblemError(str(error), int(rows[error.place])) from None
        finally:
            self._joint_solves += self._joint.solves - before
            self._all_joint_solves += self._joint.solves - before

    def _deal(
        self, name: str, ranges: Sequence[range], work: Callable[[Chunk], PassResult], may_pause: bool = False
    ) -> PassResult:
        """Work on chunks as they are dealt. With `may_pause`, the leader ends the deal when a checkpoint is due."""
        result, before, checkpoint = self._empty(), self.recourse.solves, self._run.checkpoint
        self._pass_name, self._pass_started, self._joint_solves = name, time.monotonic(), 0
        self._pass_share = sum(map(len, ranges)) / self.working_set.count
        with self._dealer.tickets(len(ranges)) as tickets:
            for ticket in tickets:
                try:
                    result += replace(
                        work(self.working_set.chunk(ranges[ticket])), chunks=[ranges[ticket].start]
                    )
                except Expired:
                    result.expired = True
                except SubproblemError as error:
                    result.failure = f"{self._in_words(ranges[ticket][error.place])}: {error}"
                if (
                    result.expired
                    or result.failure
                    or (
                        may_pause
                        and (
                            result.is_hopeless(self.working_set.is_dear) or (checkpoint and checkpoint.due())
                        )
                    )
                ):
                    break
        result.solves = self.recourse.solves - before + self._joint_solves
        return result

    def _result(self, chunk: Chunk, found: Evaluation) -> PassResult:
        def first(flags: Floats) -> int | None:
            return int(chunk.index[flags.argmax()]) if flags.any() else None

        is_feasible = np.isfinite(found.value).all()
        return PassResult(
            chunk.by_group @ found.relaxed,
            chunk.by_group @ found.slope,
            chunk.by_group @ found.proven,
            float(chunk.probability @ found.value) if is_feasible else math.inf,
            len(chunk.index),
            feasibility_cuts=deepest(
                [cut._replace(scenario=int(chunk.index[cut.scenario])) for cut in found.cuts]
            ),
            unbounded=first(found.relaxed == -math.inf),
            stuck=first((found.proven == math.inf) & np.isfinite(found.relaxed)),
        )

    def _share_duals(self) -> None:
        pool, world = self.recourse.pool, self._run.world
        if pool is None:
            return
        if world.size > 1:
            news = world.everyone(pool.news(max(_SHARED_DUALS // world.size, 2)))
            pool.learn(news[: world.rank] + news[world.rank + 1 :])
        pool.age()
        self._own_cuts.exchange()

    def _pulse(self) -> None:
        if self._run.world.leads and (now := time.monotonic()) > self._next_pulse:
            self._next_pulse = now + 0.0005
            self._dealer.serve()
            dealt = self._pass_share * self._dealer.share_done
            self._run.progress.within_pass(
                self._pass_name, 1 - self._pass_share + dealt, now - self._pass_started, dealt
            )

    def _empty(self) -> PassResult:
        return PassResult.empty(self.working_set.groups, len(self._stages.first_columns))

    def _in_words(self, index: int) -> str:
        place = f"scenario {index + 1:,}" if self.working_set.is_full_set else "a sampled scenario"
        return f"{place} ({self.working_set.scenarios.describe(index)})"
