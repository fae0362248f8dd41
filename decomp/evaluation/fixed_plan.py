"""What a fixed plan costs in every scenario of a set, on the run's ranks or on Dask."""

import math
import operator
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from cluster.clock import Clock
from cluster.team import Team
from cluster.threads import one_thread
from decomp.core.arrays.program import Program
from decomp.core.linear import SolverError
from decomp.core.tolerances import LENIENT
from decomp.model.units import scaled_program, shared_units
from decomp.recourse import Recourse, TwoStage
from decomp.recourse.evaluator import Evaluation, SubproblemError
from decomp.recourse.lasting import lasting_recourse
from decomp.runtime.checkpoints import Checkpoint, State, nested, part, summary_from, summary_state
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from decomp.runtime.warm_start import WarmStart
from scenarios.base import Floats, ScenarioSet
from scenarios.outcomes import Outcomes, Summary, merge, summarise
from scenarios.sampling import Sample
from scenarios.tasks import Mapper, current_client, spans

Piece = tuple[int, int, int]  # the number of a set, and a start and stop in it
Task = tuple[list[Piece], float]  # with the absolute error allowed
Measure = Callable[[Floats, Outcomes, Floats], Any]  # of a block's values, outcomes and variables

_NAMED = 20
_SHORTEST = 32
_NUMBERS_A_BLOCK = 1_000_000
_PROBE = 16


class EvaluatedBlock(NamedTuple):
    """A block of one set. A `cost` of +inf is infeasible, and −inf unbounded; `metrics` are then NaN."""

    number: int
    outcomes: Outcomes
    bound: float
    solves: int
    constraints: dict[int, str]
    measured: Any = None


@dataclass
class PlanValue:
    """A plan on one set. `summary` covers the scenarios in which its cost is finite.

    Attributes:
        objective: the expected cost: +inf if a scenario is infeasible, and else −inf if one is unbounded.
        bound: the best recourse costs no less. It is `objective` unless a gap was allowed.
        infeasible: the first such scenarios, each with a constraint at fault where one is known.
    """

    objective: float
    bound: float
    summary: Summary | None = None
    solves: int = 0
    infeasible_count: int = 0
    infeasible_probability: float = 0.0
    infeasible: dict[int, str] = field(default_factory=dict)
    unbounded: int | None = None

    def state(self) -> State:
        """Without the outcomes that the summary keeps one by one."""
        plain = vars(self) | {"summary": None, "infeasible": list(self.infeasible.items())}
        return plain | summary_state(self.summary and replace(self.summary, kept=None), "outcomes")

    @staticmethod
    def of(state: State) -> "PlanValue":
        plain = {name: value for name, value in state.items() if "." not in name}
        return replace(
            PlanValue(**plain), summary=summary_from(state, "outcomes"), infeasible=dict(plain["infeasible"])
        )

    def add(self, block: EvaluatedBlock) -> None:
        scenario, probability, cost, _ = block.outcomes
        finite, failed = np.isfinite(cost), np.flatnonzero(cost == math.inf)
        if finite.any():
            own = summarise(Outcomes(*(values[finite] for values in block.outcomes)))
            self.summary = merge([self.summary, own]) if self.summary else own
            self.objective += own.cost_sum
        self.bound += block.bound
        self.solves += block.solves
        self.infeasible_count += len(failed)
        self.infeasible_probability += float(probability[failed].sum())
        for index in scenario[failed[: _NAMED - len(self.infeasible)]].tolist():
            self.infeasible[index] = block.constraints.get(index, "")
        if self.unbounded is None and (cost == -math.inf).any():
            self.unbounded = int(scenario[cost.argmin()])
        if self.infeasible or self.unbounded is not None:
            self.objective = self.bound = math.inf if self.infeasible else -math.inf


def evaluate_plan(
    program: Program,
    scenarios: Sequence[ScenarioSet],
    plan: Floats,
    run: Run,
    gap: float = 0.0,
    watch: Callable[[Iterator[EvaluatedBlock]], None] | None = None,
    checkpoint: Checkpoint | None = None,
    warm: WarmStart | None = None,
    measure: Measure | None = None,
) -> list[PlanValue] | None:
    """The plan's value on each two-stage set, or None if the clock expires first. Every rank calls this.

    Integer recourse is solved to within the relative `gap`. On the leader, `watch` is given the stream of
    blocks, and must use it up. The answer does not depend on the number of ranks or workers,
    unless there is a `warm` start for the program, scaled or not. Its solver is then used, and learns.
    With a `checkpoint`, the blocks that an earlier job evaluated are passed over.
    `measure` runs where a block is solved, in the model's own units, and its answer travels with the block.
    """
    evaluator = _PlanEvaluator(
        program, scenarios, plan, run.clock, run.world.rank, warm=warm, measure=measure
    )
    if program.units is None:
        scaled = (
            warm.program if warm else scaled_program(program, shared_units(program, scenarios[0], run.world))
        )
        units = scaled.unit
        evaluator = replace(
            evaluator, program=scaled, plan=plan / units.column[program.first], money=units.cost
        )
    team = Team(run.world, evaluator)

    def lead() -> list[PlanValue] | None:
        # Where probabilities sum to less than 1, sure first-stage costs still count in full.
        sure = float(program.sure_cost @ plan)
        starts = [(1 - own.total_probability) * sure for own in scenarios]
        plan_values = [PlanValue(objective=start, bound=start) for start in starts]

        done = 0
        if saved := checkpoint and checkpoint.load():
            done, plan_values = (
                saved["done"],
                [PlanValue.of(part(saved, str(at))) for at in range(len(plan_values))],
            )

        def save() -> None:
            if checkpoint:
                parts = (nested(str(at), own.state()) for at, own in enumerate(plan_values))
                checkpoint.save(reduce(operator.ior, parts, {"done": done}))

        def blocks() -> Iterator[EvaluatedBlock]:
            nonlocal done
            for batch in _evaluated_batches(team, run, gap, done):
                for block in batch:
                    plan_values[block.number].add(block)
                done += 1
                if checkpoint and checkpoint.due():
                    save()
                yield from batch

        try:
            (watch or _use_up)(blocks())
        except Expired:
            save()
            return None
        save()
        return plan_values

    with one_thread():
        return team.run(lead)


def stop_when_expired(run: Run) -> Callable[[], None]:
    def check() -> None:
        if run.clock.expired():
            raise Expired

    return check


@dataclass
class _PlanEvaluator:
    program: Program
    scenarios: Sequence[ScenarioSet]
    plan: Floats
    clock: Clock | None
    rank: int = 0
    money: float = 1.0  # a unit of the program's costs, in the caller's
    warm: WarmStart | None = None
    measure: Measure | None = None

    def batches(self) -> list[list[Piece]]:
        """What is solved together: a block of one set, or several small sets."""
        numbers = len(self.program.stage) + len(self.program.row_names) + self.program.width
        total = sum(scenarios.size for scenarios in self.scenarios)
        is_integer = self.program.integer[self.program.stage > 0].any()
        shortest = _SHORTEST if is_integer else max(_SHORTEST, _NUMBERS_A_BLOCK // 10 // numbers)
        length = max(min(max(total // 64, shortest), 4096, _NUMBERS_A_BLOCK // numbers), 1)
        batches: list[list[Piece]] = []
        room = 0
        for number, scenarios in enumerate(self.scenarios):
            for start, stop in spans(scenarios.size, length):
                if stop - start > room:
                    batches.append([])
                    room = length
                batches[-1].append((number, start, stop))
                room -= stop - start
        return batches

    def allowance(self, gap: float) -> float:
        """The absolute error that `gap` allows, from the cost of a few scenarios."""
        stages = TwoStage(self.program)
        if not gap or not stages.has_integer_recourse:
            return 0.0
        values, probability = Sample(self.scenarios[0], _PROBE, scheme="lhs").block(0, _PROBE)
        found = Recourse(stages, self.clock, leniency=LENIENT).evaluate(
            self.plan, self.program.to_data(values), probability, None
        )
        mean = stages.first.cost @ self.plan + found.relaxed.mean()
        return 0.5 * gap * abs(float(mean)) if math.isfinite(mean) else 0.0

    def __call__(self, task: Task) -> list[EvaluatedBlock]:
        pieces, allowance = task
        blocks = (self.scenarios[number].block(start, stop) for number, start, stop in pieces)
        values, probability = (np.concatenate(part) for part in zip(*blocks, strict=True))
        data, index = self.program.to_data(values), np.concatenate([np.arange(*own[1:]) for own in pieces])
        try:
            recourse, found, solves = self._solve(data, probability, allowance * probability.sum())
        except SubproblemError as error:
            raise SolverError(f"scenario {index[error.place] + 1:,}: {error}") from None
        found.value[found.relaxed == -math.inf] = -math.inf
        outcomes, finite = (
            recourse.outcomes(self.plan, data, index, probability, found),
            np.isfinite(found.value),
        )
        outcomes = outcomes._replace(
            cost=outcomes.cost * self.money, metrics=np.where(finite[:, None], outcomes.metrics, np.nan)
        )
        least = np.zeros(len(index))
        least[finite] = outcomes.cost[finite] - self.money * (found.value[finite] - found.proven[finite])
        evaluated, first = [], 0
        for number, start, stop in pieces:
            rows = slice(first, first + stop - start)
            own = Outcomes(*(part[rows] for part in outcomes))
            at_fault = {
                int(index[c.scenario]): c.constraint for c in found.cuts if first <= c.scenario < rows.stop
            }
            measured = None
            if self.measure:
                variables = recourse.stages.variables(self.plan, found.points[rows])
                variables *= self.program.unit.column
                measured = self.measure(values[rows], own, variables)
            evaluated.append(
                EvaluatedBlock(
                    number,
                    own,
                    float(own.probability @ least[rows]),
                    0 if first else solves,
                    at_fault,
                    measured,
                )
            )
            first = rows.stop
        return evaluated

    def _solve(self, data: Floats, probability: Floats, allowance: float) -> tuple[Recourse, Evaluation, int]:
        solves = 0
        if self.warm and self.clock:
            stages = self.warm.kept("stages", lambda: TwoStage(self.program))
            recourse = lasting_recourse(self.warm, stages, self.clock, len(data))
            before, numbers = recourse.solves, np.arange(len(data))  # so their bases are kept for a solve
            found = recourse.evaluate(self.plan, data, probability, allowance, numbers=numbers)
            solves = recourse.solves - before
            if np.isfinite(found.value).all():  # it is stricter than a given plan must be
                return recourse, found, solves
        # A new solver for each batch: among equally good recourses, no earlier batch may tip the choice.
        # The compiled code is loaded once for all of them. It counts on two passes, and here there is one.
        in_sight = sum(scenarios.size for scenarios in self.scenarios) // 2
        recourse = Recourse(TwoStage(self.program), self.clock, in_sight, LENIENT)
        found = recourse.evaluate(self.plan, data, probability, allowance)
        return recourse, found, solves + recourse.solves


def _evaluated_batches(
    team: Team[_PlanEvaluator], run: Run, gap: float, skipped: int
) -> Iterator[list[EvaluatedBlock]]:
    evaluator, started = team.worker, time.monotonic()
    allowance = evaluator.allowance(gap)
    tasks = [(pieces, allowance) for pieces in evaluator.batches()[skipped:]]
    if current_client():  # a worker's clock is not ours
        answers = Mapper(replace(evaluator, clock=None, warm=None), stop_when_expired(run))(tasks)
    elif run.world.size == 1:
        answers = Mapper(evaluator, stop_when_expired(run))(tasks)
    else:
        answers = _on_ranks(team, tasks)
    for done, blocks in enumerate(answers, start=1):
        run.progress.within_pass("evaluating the plan", done / len(tasks), time.monotonic() - started)
        yield blocks


def _on_ranks(team: Team[_PlanEvaluator], tasks: Sequence[Task]) -> Iterator[list[EvaluatedBlock]]:
    for start, stop in spans(len(tasks), team.world.size):
        for blocks in team.call(operator.add, _own_task, tasks[start:stop]):
            if blocks is None:
                raise Expired
            yield blocks


def _own_task(evaluator: _PlanEvaluator, tasks: Sequence[Task]) -> list[list[EvaluatedBlock] | None]:
    try:
        return [evaluator(task) for task in tasks[evaluator.rank : evaluator.rank + 1]]
    except Expired:
        return [None]


def _use_up(blocks: Iterator[EvaluatedBlock]) -> None:
    for _ in blocks:
        pass
