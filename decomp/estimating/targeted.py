"""Estimates under targets.

Every sample is solved under the targets, and the plan is valued by its cheapest recourse that meets them. A plan
made for one sample would miss a target in half of the others. So candidates aim inside by a margin, which grows
whenever a fresh sample is missed and shrinks as the samples grow. What the margin costs counts in the gap.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from decomp.core.solution import Solution, least_gap
from decomp.core.text import number
from decomp.estimating.replications import Answer, Replications, answer_of
from decomp.estimating.rounds import Assessment, Ended, Rounds
from decomp.estimating.samples import Pooled, Samples, Use
from decomp.estimating.schedule import Round
from decomp.estimating.worth import Worth
from decomp.evaluation.estimates import Interval
from decomp.evaluation.held_targets import solve_held
from decomp.evaluation.risk import Risk, solve_with_risk
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import listed_targets, with_targets
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.base import Floats, ScenarioSet

_SHRINKING = 0.75  # the power of the size by which a sample's error falls: between plain and stratified draws
_WIDENING = 1.5  # of a miss
_EVALUATION_GAP = 0.1  # of the target


@dataclass
class TargetedReplications(Replications):
    """`margins` are those for samples of size 1, in the metrics' own units."""

    margins: Floats = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.each = listed_targets(self.options)
        self.margins = np.zeros(len(self.each))

    def candidate(self, samples: Samples, this: Round, earlier: Floats | None) -> Answer:
        aims = [
            own._replace(level=own.level - own.sign * margin / this.size**_SHRINKING)
            for own, margin in zip(self.each, self.margins, strict=True)
        ]
        sample = samples.draw(this.candidate_size, Use.CANDIDATE, this.size)
        key = f"candidate {this.size} {this.tolerance:g} {samples.mark(self.margins)}"
        options = with_targets(replace(self.options, gap=this.tolerance), aims)
        answer = self._on_all_ranks(key, partial(self._solve_under, sample, options))
        assert answer is not None
        self._count([answer])
        return answer | {"is_cut_short": self._has_expired()}

    def without_plan(self, samples: Samples, this: Round, count: int) -> list[Answer]:
        """Fresh samples, solved under the targets as they are."""
        answers = []
        for place in range(count):
            sample = samples.draw(this.candidate_size, Use.REPLICATION, this.number, place)
            answer = self._on_all_ranks(f"reach {this} {place}", partial(self._solve, sample, this, None))
            if answer is None or self._has_expired():
                raise Expired
            answers.append(answer)
        self._count(answers)
        return answers

    def misses(self, reachable: list[float] | Floats) -> Floats:
        missed = [own.sign * (best - own.level) for own, best in zip(self.each, reachable, strict=True)]
        return np.array(missed)

    def _replicate(self, samples: Samples, this: Round, plan: Floats, number: int, run: Run) -> Answer | None:
        sample = samples.draw(this.size, Use.REPLICATION, this.number, number)
        options = replace(self.options, gap=this.tolerance / 2)
        held = solve_held(self.problem.replace(scenarios=sample), plan, options, run, self.solve)
        if held.reachable is not None:
            return {"status": "missed", "reachable": _plain(held.reachable), "solves": held.solves}
        if held.status == "infeasible":
            return super()._replicate(samples, this, plan, number, run)
        answer = self._solve(sample, this, plan, run)
        answer |= {"plan": None, "cost": held.objective, "solves": answer["solves"] + held.solves}
        if summary := held.summary:
            answer |= {"size": float(summary.weights @ np.abs(summary.points))}
            return answer | {"metrics": summary.metric_sums.tolist()}
        return answer | {"status": held.status, "message": held.message}

    def _solve(self, sample: ScenarioSet, this: Round, start: Floats | None, run: Run) -> Answer:
        return self._solve_under(sample, replace(self.options, gap=this.tolerance), run)

    def _solve_under(self, sample: ScenarioSet, options: Options, run: Run) -> Answer:
        method, solution = self.solve(self.problem.replace(scenarios=sample), options, run)
        return answer_of(method, solution) | {
            "reachable": _plain(solution.reachable),
            "prices": _plain(solution.prices),
        }


@dataclass(frozen=True)
class TargetedWorth(Worth):
    """The plan under the targets on one sample, as large as all of a test's `replications` together."""

    held: Solution
    replications: Assessment

    def interval(self, confidence: float, risk: Risk | None) -> Interval:
        """Its width comes from the spread of the replications."""
        held, spread = self.held, Interval.of_skewed(self.replications.gaps.costs.tolist(), confidence)
        return Interval(
            held.objective, spread.half_width + max(held.objective - held.bound, least_gap(held.objective))
        )

    @property
    def prices(self) -> Floats | None:
        known = [own["prices"] for own in self.replications.answers if own["prices"]]
        return np.mean(np.array(known, dtype=float), axis=0) if known else None


class TargetedRounds(Rounds):
    """`options` are the user's own: the last evaluation writes any decisions, and has any CVaR."""

    replications: TargetedReplications

    def __init__(
        self, problem: Problem, replications: TargetedReplications, samples: Samples, options: Options
    ) -> None:
        super().__init__(problem, replications, samples, options.level)
        self._options = options

    def _after_fault(self, this: Round, answers: list[Answer]) -> Round:
        if missed := [own["reachable"] for own in answers if own.get("status") == "missed"]:
            self._widen(missed, this.size)
            return this.again()
        if len(answers) == 1 and answers[0].get("reachable"):
            self._check_reach(this)
            self.replications.margins /= 2
            return this.again(2.0)
        return super()._after_fault(this, answers)

    def _widen(self, reachable: list[list[float]], size: int) -> None:
        self._run.progress.say("  It misses a target in a fresh sample, so later plans aim further inside.")
        misses = np.array([self.replications.misses(np.array(own, dtype=float)) for own in reachable])
        # Where only the targets together are missed, no amount may be known.
        unknown = 1e-3 * np.abs([own.level for own in self.replications.each])
        most = np.where(np.isnan(misses), unknown, np.maximum(misses, 0.0)).max(axis=0)
        self.replications.margins += _WIDENING * most * size**_SHRINKING
        self._candidate = self.assessed = None
        self.on_news()

    def _check_reach(self, this: Round) -> None:
        """Ends the run if fresh samples agree that the targets cannot be met. A sample flatters what can be reached."""
        answers, replications = (
            self.replications.without_plan(self.samples, this, self._count),
            self.replications,
        )
        if not all(own["reachable"] for own in answers) or this.candidate_size < self._least_size:
            return
        reachable = np.array([own["reachable"] for own in answers], dtype=float)
        misses = np.array([replications.misses(own) for own in reachable])
        spreads = [
            Interval.of_skewed(own.tolist(), self._confidence) if np.isfinite(own).all() else None
            for own in misses.T
        ]
        words = [
            f"{target} cannot be reached; the best is about {number(best)} ± {number(spread.half_width)}"
            for target, best, spread in zip(replications.each, reachable.mean(axis=0), spreads, strict=True)
            if spread and spread.mean > spread.half_width
        ]
        if words or not any(spreads):
            together = ["the targets cannot be met together"] * ("together" in answers[0]["message"])
            end = Ended("infeasible", f"in samples of {this.candidate_size:,}, {'; '.join(together + words)}")
            end.solution.reachable = reachable.mean(axis=0)
            raise end

    def _evaluate(self, found: Assessment) -> Worth | None:
        this, replications = found.round, self.replications
        scenarios = Pooled([self.samples.draw(this.size * len(found.answers), Use.WORTH, this.number)])
        self._run.progress.say(f"Evaluating the plan on {scenarios.size:,} fresh scenarios.")
        problem, plan = (
            self.problem.replace(scenarios=scenarios),
            found.plan[: len(self.problem.program.first)],
        )
        options = replace(self._options, gap=_EVALUATION_GAP * self._target, checkpoint=None, dask=None)
        held = solve_held(problem, plan, options, self._run.aside(), self._solve_with_any_risk)
        replications.solves += held.solves
        if any(self._run.world.everyone(self._run.clock.expired())):
            raise Expired
        if held.reachable is not None:
            self._widen([held.reachable.tolist()], this.size)
            return None
        if held.status == "infeasible":
            super()._evaluate(found)  # which looks for scenarios that later plans must allow for
            return None
        if not math.isfinite(held.objective):
            raise Ended(held.status, held.message)
        return TargetedWorth(scenarios, [], np.zeros(0), held, found)

    def _solve_with_any_risk(self, problem: Problem, options: Options, run: Run) -> tuple[str, Solution]:
        solve, risk = self.replications.solve, Risk.of(options)
        return solve_with_risk(problem, risk, options, run, solve) if risk else solve(problem, options, run)


def _plain(values: Floats | None) -> list[float | None] | None:
    return None if values is None else [None if math.isnan(own) else own for own in values.tolist()]
