"""The sequential procedure: rounds of growing samples, until one passes. All figures are scaled, and minimise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from decomp.core.solution import UNBOUNDED, Solution
from decomp.core.text import number
from decomp.estimating.feasibility import hardest_scenarios
from decomp.estimating.gaps import Gaps, risk_of_test
from decomp.estimating.replications import Answer, Replications, gaps_of
from decomp.estimating.samples import Samples
from decomp.estimating.schedule import FIRST_SIZE, MOST_SIZE, Round
from decomp.estimating.worth import BATCHES, Worth, batch_size, find_worth
from decomp.model.problem import Problem
from decomp.runtime.endings import Expired
from scenarios.base import Floats

_REPLICATIONS, _PILOTS = 6, 2
_PILOT_MARGIN = 1.4  # a test's upper limit is about so many times its mean
_EVALUATION_GAP = (
    0.02  # of the target: integer recourse that is not exact biases the objective by half of that
)
_GROWTH_IF_UNBOUNDED, _MOST_UNBOUNDED = 4.0, 3
_GROWTH_IF_INFEASIBLE = 1.25


class Ended(Exception):
    """The run cannot reach its target."""

    def __init__(self, status: str, message: str) -> None:
        self.solution = Solution(status, message=message)  # type: ignore[arg-type]


class SampleTooLarge(Exception):
    """The next round would draw more scenarios than the set has."""


@dataclass(frozen=True)
class Assessment:
    """A candidate and its replications. Its gap is at most `gap`, but for a chance of `risk`."""

    plan: Floats
    round: Round
    answers: list[Answer]
    risk: float

    @property
    def gaps(self) -> Gaps:
        return gaps_of(self.answers)

    @property
    def gap(self) -> float:
        """Samples that all agree with the plan do not show a gap of 0, so it is no less than their tolerance."""
        return max(self.gaps.most_gap(self.risk), self.round.tolerance)

    @property
    def samples(self) -> int:
        return self.round.candidate_size + len(self.answers) * self.round.size


class Rounds:
    """Every rank runs this, and all come to the same decisions, as they have the same answers.

    Attributes:
        problem: the scaled problem with the user's own costs. That of `replications` has CVaR written out.
        plan: the last candidate, of the problem that `replications` solves.
        assessed: the last candidate that was compared on fresh samples.
        on_news: called when either of these two has changed.
        history: the seconds, and the assessment, of each round so far.
    """

    def __init__(
        self, problem: Problem, replications: Replications, samples: Samples, confidence: float
    ) -> None:
        self.problem, self.replications, self.samples = problem, replications, samples
        self.plan: Floats | None = None
        self.assessed: Assessment | None = None
        self.on_news: Callable[[], None] = lambda: None
        self.history: list[tuple[float, Assessment]] = []
        self._run, self._target, self._confidence = replications.run, replications.options.target, confidence
        self._tests = self._unbounded = 0
        self._candidate: tuple[tuple[int, float, str], Answer] | None = None
        # Replications keep every rank busy. A resumed run may have other ranks, and keeps these numbers.
        ranks, journal = replications.side_by_side, replications.journal
        self._count = journal.settled("replications", math.ceil(_REPLICATIONS / ranks) * ranks)
        self._pilots = journal.settled("pilots", max(_PILOTS, ranks))
        self._least_size = math.ceil(samples.strata.least_draws / self._count)

    def run(self, first_size: int | None) -> tuple[Assessment, Worth]:
        """The first candidate to pass its test.

        Raises:
            Ended, Expired, SampleTooLarge.
        """
        self.samples = self.samples.requiring(self.replications.probe(self.problem.program, self.samples))
        this = Round.first(first_size or FIRST_SIZE, self._target)
        while True:
            self._check_size(this)
            found = self._assess(this)
            if isinstance(found, Round):
                this = found
            elif not (len(found.answers) == self._count and this.is_test and found.gap <= self._target):
                this = self._following(found)
            elif worth := self._evaluate(found):
                return found, worth
            else:
                this = this.again(_GROWTH_IF_INFEASIBLE)

    def _check_size(self, this: Round) -> None:
        count = self.problem.scenarios.count
        if count is not None and count <= min(this.candidate_size + self._count * this.size, 10 * MOST_SIZE):
            raise SampleTooLarge
        if this.size > MOST_SIZE and this.number > 1:
            raise Ended("limit", "the samples cannot grow any larger")

    def _assess(self, this: Round) -> Assessment | Round:
        """The round's assessment or, if it gives none, the round to try next."""
        self._run.progress.say(
            f"Round {this.number}: a plan from {this.candidate_size:,} scenarios, compared on"
            f" {self._count if this.is_test else self._pilots} samples of {this.size:,}."
        )
        self._tests += this.is_test
        answers = [self._solve_candidate(this)]
        if answers[0]["plan"] is not None:
            self.plan = plan = np.array(answers[0]["plan"])
            self.on_news()
            answers = self.replications.compare(self.samples, this, plan, range(self._pilots))
            # To give up on a test can only make a false pass less likely.
            if this.is_test and _all_bounded(answers) and gaps_of(answers).mean <= self._target:
                answers += self.replications.compare(
                    self.samples, this, plan, range(self._pilots, self._count)
                )
        if not _all_bounded(answers):
            return self._after_fault(this, answers)
        risk = risk_of_test(self._confidence, self._tests) if this.is_test else 1 - self._confidence
        found = self.assessed = Assessment(plan, this, answers, risk)
        self.on_news()
        self.history.append((self._run.clock.elapsed, found))
        most = f", and at most {100 * found.gap:.2g}%" if this.is_test and found.gap < math.inf else ""
        self._run.progress.say(f"  Its gap shows as {100 * found.gaps.mean:.2g}%{most}.")
        return found

    def _solve_candidate(self, this: Round) -> Answer:
        """A pilot's candidate serves for the test too, unless that asks for a better one."""
        key = (this.size, this.tolerance, self.samples.mark())
        if self._candidate is None or self._candidate[0] != key:
            self._candidate = key, self.replications.candidate(self.samples, this, self.plan)
        answer = self._candidate[1]
        if answer.get("is_cut_short"):
            if self.plan is None and answer["plan"] is not None:
                self.plan = np.array(answer["plan"])
            raise Expired
        return answer

    def _after_fault(self, this: Round, answers: list[Answer]) -> Round:
        if failed := [row for answer in answers for row in answer.get("failed", [])]:
            self._require(np.array(failed))
            return this.again(_GROWTH_IF_INFEASIBLE)
        fault = next(answer for answer in answers if not _all_bounded([answer]))
        if fault["status"] == "infeasible":
            raise Ended("infeasible", f"in a sample, {fault['message']}")
        if fault["status"] != "unbounded":
            raise Ended("limit", f"a sample of {this.size:,} was not solved: {fault['message']}")
        # A small sample may lack the scenarios that keep the plan within bounds.
        self._unbounded += 1
        if self._unbounded > _MOST_UNBOUNDED and this.size >= self._least_size:
            raise Ended("unbounded", f"in samples of up to {this.candidate_size:,}, {fault['message']}")
        return this.again(_GROWTH_IF_UNBOUNDED)

    def _following(self, found: Assessment) -> Round:
        this, gaps, target = found.round, found.gaps, self._target
        stalled = [own["message"] for own in found.answers if own["status"] == "limit"]
        if stalled and gaps.unproven > max(target, gaps.mean / 2):  # larger samples would not help
            raise Ended("limit", f"the samples cannot be solved finely enough: {stalled[0]}")
        if len(found.answers) < self._count or not this.is_test:
            return this.after(_PILOT_MARGIN * gaps.mean, target, self._least_size)
        most = gaps.most_loss(found.risk)
        if gaps.is_near_zero and most <= target * gaps.scale:
            loss = f"the plan loses at most {number(most * self.problem.program.unit.cost)}"
            raise Ended("limit", f"the objective is too near 0 for a relative gap; {loss}")
        return this.after(found.gap if found.gap < math.inf else most / gaps.scale, target, self._least_size)

    def _evaluate(self, found: Assessment) -> Worth | None:
        """None if the plan fails in one of these scenarios."""
        this, program, run = found.round, self.problem.program, self._run
        size = batch_size(program, found.gaps, this.size, self.samples.strata.least_draws, self._target)
        plan, gap = found.plan[: len(program.first)], _EVALUATION_GAP * self._target
        run.progress.say(f"Evaluating the plan on {BATCHES * size:,} fresh scenarios.")
        saved = self.replications.journal.checkpoint(f"worth {this} {size} {self.samples.mark(plan)}")
        worth = find_worth(program, plan, self.samples, size, this.number, gap, run, saved)
        self.replications.solves += worth.solves
        for sample, value in zip(worth.scenarios.parts, worth.values, strict=True):
            if value.infeasible:
                search = partial(hardest_scenarios, program, plan, sample, value.infeasible, run.clock)
                values, solves = run.world.on_leader(search)
                self.replications.solves += solves
                self._require(values)
                return None
            if value.unbounded is not None:
                place = f"in a sampled scenario ({sample.describe(value.unbounded)})"
                raise Ended("unbounded", f"{place}, {UNBOUNDED}")
        return worth

    def _require(self, values: Floats) -> None:
        self._run.progress.say("  It is infeasible in a fresh scenario, which later plans must allow for.")
        if self.assessed and self.assessed.plan is self.plan:
            self.assessed = None
            self.on_news()
        before, self.samples = self.samples, self.samples.requiring(values)
        if len(self.samples.required) == len(before.required):
            raise Ended("limit", "a sample's plan is infeasible in a scenario that it was made for")


def _all_bounded(answers: list[Answer]) -> bool:
    return all(math.isfinite(own.get("bound", -math.inf) + own.get("cost", math.nan)) for own in answers)
