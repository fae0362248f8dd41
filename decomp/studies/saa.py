"""`decomp saa`: statistical bounds on the true optimum, after Mak, Morton and Wood.

The optimum of a sample is optimistic on average, so the replications' proven bounds estimate one side. A
candidate plan, from a sample of its own, is evaluated on fresh samples for the other side, and on the
replications' samples for the gap. Everything here minimises; the result restores the model's own sense.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from decomp.evaluation.estimates import CONFIDENCE, Interval
from decomp.evaluation.plans import plan_by_name
from decomp.evaluation.risk import Risk
from decomp.model.options import DEFAULT_ESTIMATED_GAP, DEFAULT_GAP, Options
from decomp.model.problem import Problem
from decomp.results.reporting import advice, finite
from decomp.results.result import Row
from decomp.runtime.checkpoints import Journal, checkpointing
from decomp.runtime.run import Run
from decomp.solving.full_set import why_no_value
from decomp.solving.idle_options import note_idle
from decomp.solving.prepare import prepare, unreduced_set
from decomp.solving.single import Model
from decomp.studies.saa_samples import SampleSolver
from decomp.studies.study import StudyResult, about, on_model
from scenarios.errors import InputError
from scenarios.sampling import DEFAULT_SCHEME, child_seed

DEFAULT_REPLICATIONS = 10
MOST_SAMPLES = 10_000_000
# Rare, costly scenarios skew the mean of a small sample too much for Student's interval.
_BATCHES, _LEAST_BATCH = 20, 250
_SAMPLE_GAP = 0.05  # over the sample's size: finer than this is lost in the sampling error


@dataclass(frozen=True, kw_only=True, repr=False)
class SaaResult(StudyResult):
    """Intervals at 95% each, or None where there is none.

    Attributes:
        lower, upper: bounds on the true optimum. The plan's own value is `upper` when minimising, else `lower`.
        gap: a bound on how much better than `first_stage` the true optimum is.
        relative_gap: the far end of `gap`, over the size of the plan's value.
        samples: the sample size in the end; a target gap makes it grow.
        bounds: each replication's proven bound.
        evaluated: the number of fresh scenarios on which the plan was evaluated.
        rounds: the sample size and relative gap of each round.
    """

    command = "saa"

    lower: Interval | None = None
    upper: Interval | None = None
    gap: Interval | None = None
    relative_gap: float | None = None
    target_gap: float | None = None
    samples: int
    replications: int
    sampling: str
    first_stage: dict[str, float] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    bounds: list[float | None] = field(default_factory=list)
    evaluated: int = 0
    rounds: list[dict[str, Any]] = field(default_factory=list)
    subproblem_solves: int = 0

    def table(self) -> list[Row]:
        """One row for each interval that is known."""
        known = {"lower": self.lower, "upper": self.upper, "gap": self.gap}
        return [{"name": name, **asdict(interval)} for name, interval in known.items() if interval]


@dataclass
class _Round:
    samples: int
    status: str = "complete"
    message: str = ""
    plan: list[float] | None = None
    bounds: list[float] = field(default_factory=list)
    optimistic: Interval | None = None
    plan_value: Interval | None = None
    gap: Interval | None = None
    evaluated: int = 0
    solves: int = 0

    @property
    def relative_gap(self) -> float:
        if self.gap is None or self.plan_value is None:
            return math.inf
        far = self.gap.mean + self.gap.half_width
        return far / abs(self.plan_value.mean) if self.plan_value.mean else math.inf if far > 1e-9 else 0.0


def saa(
    model: Model,
    samples: int,
    replications: int = DEFAULT_REPLICATIONS,
    *,
    target_gap: float | None = None,
    **settings: Any,
) -> SaaResult:
    """Bound the true optimum from samples, as `decomp saa` does.

    Args:
        target_gap: double `samples` until the relative gap's interval lies below this.
        settings: as for `solve`, such as `sampling`, `seed` and `ranks`.
    """
    study = partial(saa_problem, replications=replications, target_gap=target_gap)
    return on_model(study, model, samples=samples, **settings)


def saa_problem(
    problem: Problem, options: Options, run: Run, replications: int, target_gap: float | None = None
) -> SaaResult:
    _check(problem, options, replications, target_gap)
    problem, options = note_idle("saa", problem, options, run)
    problem = prepare(problem, replace(options, samples=None), run)
    asked = options
    if target_gap is not None:
        asked = options = replace(
            options, gap=target_gap / 4 if options.gap is None else min(options.gap, target_gap / 4)
        )
    elif options.gap is None:
        size = unreduced_set(problem, options).size
        options = replace(options, gap=float(np.clip(_SAMPLE_GAP / size, DEFAULT_GAP, DEFAULT_ESTIMATED_GAP)))
    settings = {"replications": replications, "method": options.method}
    result = partial(_result, problem, asked, run, replications, target_gap)

    def so_far(rounds: list[_Round]) -> None:
        *whole, last = rounds
        run.progress.result_so_far(
            lambda reason: result([*whole, replace(last, status="limit", message=reason)])
        )

    with (
        checkpointing(run, problem, options, "saa", **settings) as kept,
        Journal(kept, options.target) as journal,
    ):
        solver = SampleSolver(problem, Risk.of(options), run)
        if target_gap is None:
            rounds = [
                _round(solver, options, run, journal, replications, 1, CONFIDENCE, lambda own: so_far([own]))
            ]
        else:
            rounds = _rounds_to_target(solver, options, run, journal, replications, target_gap, so_far)
    return result(rounds)


def _result(
    problem: Problem,
    options: Options,
    run: Run,
    replications: int,
    target_gap: float | None,
    rounds: list[_Round],
) -> SaaResult:
    # A round that the clock cut short says less than the whole one before it.
    last = (
        rounds[-2] if len(rounds) > 1 and rounds[-1].status == "limit" and not rounds[-1].gap else rounds[-1]
    )
    sign = problem.program.sign
    lower, upper = (side and side.times(sign) for side in (last.optimistic, last.plan_value)[::sign])
    first_stage = {} if last.plan is None else plan_by_name(problem.program, np.array(last.plan))
    return SaaResult(
        status=rounds[-1].status,  # type: ignore[arg-type]
        message=rounds[-1].message,
        lower=lower,
        upper=upper,
        gap=last.gap,
        relative_gap=finite(last.relative_gap),
        target_gap=target_gap,
        samples=last.samples,
        replications=replications,
        sampling=options.sampling or DEFAULT_SCHEME,
        first_stage=first_stage,
        advice=advice(problem, first_stage),
        bounds=[finite(sign * bound) for bound in last.bounds],
        evaluated=last.evaluated,
        rounds=[{"samples": own.samples, "relative_gap": finite(own.relative_gap)} for own in rounds],
        subproblem_solves=sum(own.solves for own in rounds),
        **about(problem, options, run),
    )


def _check(problem: Problem, options: Options, replications: int, target_gap: float | None) -> None:
    if replications < 2:
        raise InputError(f"--replications: an interval needs at least 2, not {replications}.")
    if target_gap is not None and not 0 < target_gap < math.inf:
        raise InputError(f"--target-gap: must be more than 0, not {target_gap}.")
    if options.reduce:
        raise InputError("--reduce would bias the replications, so `saa` does not take it.")
    if options.method == "genetic":
        raise InputError("--method genetic proves no bound, and `saa` needs one from every replication.")
    if problem.scenarios.stages > 2:
        raise InputError(
            "`saa` needs two stages: on a tree, a plan cannot be priced on fresh scenarios one by one."
            " `decomp solve --estimate` bounds the gap of a tree's policy from samples."
        )
    Risk.of(options)


def _rounds_to_target(
    solver: SampleSolver,
    options: Options,
    run: Run,
    journal: Journal,
    replications: int,
    target: float,
    so_far: Callable[[list[_Round]], None],
) -> list[_Round]:
    """Stopping at the first lucky round would overstate the confidence, so the rounds share the 5% among them."""
    rounds: list[_Round] = []
    for number in count(1):
        confidence = 1 - (1 - CONFIDENCE) / (number * (number + 1))
        last = _round(
            solver,
            options,
            run,
            journal,
            replications,
            number,
            confidence,
            lambda own: so_far([*rounds, own]),
        )
        rounds.append(last)
        if last.relative_gap <= target or last.status in ("infeasible", "unbounded"):
            break
        if run.world.share(run.clock.expired()):
            last.status, last.message = "limit", run.clock.reason
            break
        if 2 * last.samples > MOST_SAMPLES or None in map(finite, last.bounds):
            last.status, last.message = "limit", last.message or "the samples cannot grow any larger"
            break
        run.progress.say(f"The gap may be {last.relative_gap:.3%}, which is above the target.")
        options = replace(options, samples=2 * last.samples)
    return rounds


def _round(
    solver: SampleSolver,
    options: Options,
    run: Run,
    journal: Journal,
    replications: int,
    number: int,
    confidence: float,
    so_far: Callable[[_Round], None],
) -> _Round:
    samples = options.samples or 1
    run.progress.say(f"Solving {replications} replications and a candidate, on samples of {samples:,}.")
    seeds = [child_seed(options.seed, number, 0, at) for at in range(replications + 1)]
    keys = [f"round {number}, sample {at}" for at in range(len(seeds))]
    answers = journal.share_out(
        f"replications of {samples:,}",
        partial(solver.solve, options),
        seeds,
        keys,
        lambda some: so_far(_replicated(samples, some, confidence)),
    )
    found, candidate = _replicated(samples, answers, confidence), answers[0]
    so_far(found)
    solved = [answer for answer in answers if answer is not None]
    for answer in solved:
        if answer["status"] in ("infeasible", "unbounded"):
            return _Round(samples, answer["status"], f"in a sample, {answer['message']}", solves=found.solves)
    if candidate is None or found.plan is None or found.optimistic is None:
        causes = (answer["message"] for answer in solved if answer["message"])
        return replace(found, status="limit", message=next(causes, run.clock.reason))
    return _evaluate_candidate(
        solver, options, run, journal, found, candidate["threshold"], seeds[1:], confidence
    )


def _replicated(samples: int, answers: list[dict[str, Any] | None], confidence: float) -> _Round:
    candidate, *others = answers
    found = _Round(samples, plan=candidate["plan"] if candidate else None)
    found.solves = sum(answer["solves"] for answer in answers if answer)
    # Leaving out the replications that took longest could bias the mean, so all of them need a bound.
    found.bounds = [-math.inf if not own or own["bound"] is None else own["bound"] for own in others]
    found.optimistic = Interval.of(found.bounds, confidence)
    return found


def _evaluate_candidate(
    solver: SampleSolver,
    options: Options,
    run: Run,
    journal: Journal,
    found: _Round,
    threshold: float,
    seeds: list[int],
    confidence: float,
) -> _Round:
    """With CVaR the threshold is part of the candidate: one fitted to each sample would flatter the plan."""
    problem = solver.problem
    common = [unreduced_set(problem, replace(options, seed=seed)) for seed in seeds]
    batch = replace(
        options, samples=max(found.samples, math.ceil(found.samples * _LEAST_BATCH / common[0].size))
    )
    fresh = [unreduced_set(problem, replace(batch, seed=child_seed(seeds[0], at))) for at in range(_BATCHES)]
    run.progress.say(f"Evaluating the candidate on {sum(own.size for own in common + fresh):,} scenarios.")
    plan = np.array(found.plan)
    saved = journal.checkpoint(f"price {found.samples} {hashlib.sha256(plan.tobytes()).hexdigest()}")
    plan_values = solver.evaluate(common + fresh, plan, options.target, run, saved)
    if plan_values is None:
        return replace(found, status="limit", message=run.clock.reason)
    found.solves += sum(own.solves for own in plan_values)
    if not all(math.isfinite(own.objective) for own in plan_values):
        status = "limit" if any(own.infeasible for own in plan_values) else "unbounded"
        return replace(found, status=status, message=why_no_value(common + fresh, plan_values))
    risk = Risk.of(options)
    values = [
        risk.value(own.objective, own.summary, threshold) if risk and own.summary else own.objective
        for own in plan_values
    ]
    found.plan_value = Interval.of(values[len(common) :], confidence)
    found.gap = Interval.of([max(a - b, 0.0) for a, b in zip(values, found.bounds, strict=False)], confidence)
    found.evaluated = sum(own.size for own in fresh)
    return found
