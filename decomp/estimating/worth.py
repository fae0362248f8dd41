"""What the plan is worth, from scenarios that neither chose it nor ended the run."""

import math
from dataclasses import dataclass, replace

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.solution import least_gap
from decomp.estimating.control import Control, corrected
from decomp.estimating.gaps import Gaps
from decomp.estimating.samples import Pooled, Samples, Use
from decomp.estimating.schedule import FIRST_SIZE
from decomp.evaluation.estimates import Interval
from decomp.evaluation.fixed_plan import PlanValue, evaluate_plan, stop_when_expired
from decomp.evaluation.risk import Risk
from decomp.runtime.checkpoints import Checkpoint
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from decomp.runtime.work import share_out
from scenarios.base import Floats, ScenarioSet
from scenarios.outcomes import Outcomes, Summary, merge
from scenarios.tasks import Mapper, current_client

BATCHES = 20
_CHEAP_NUMBERS, _MOST_IF_CHEAP = 200_000, 10_000


@dataclass(frozen=True)
class Worth:
    """`values` has the plan's value on each part of `scenarios`. `means` are those with the control variate."""

    scenarios: Pooled
    values: list[PlanValue]
    means: Floats

    @property
    def solves(self) -> int:
        return sum(value.solves for value in self.values)

    @property
    def summary(self) -> Summary:
        """Of all the parts as one sample."""
        parts, length = enumerate(value.summary for value in self.values), self.scenarios.length
        return merge([_as_part(own, place * length, len(self.values)) for place, own in parts if own])

    def interval(self, confidence: float, risk: Risk | None) -> Interval:
        """It also holds what integer recourse may gain if it is solved exactly, and rounding."""
        means, weight = list(self.means), 1.0
        if risk:
            threshold, weight = (
                self.summary.quantile(risk.alpha),
                1 + risk.weight * risk.alpha / (1 - risk.alpha),
            )
            means = [risk.value(own.objective, own.summary, threshold) for own in self.values if own.summary]
        found = Interval.of_skewed(means, confidence)
        unproven = weight * float(np.mean([value.objective - value.bound for value in self.values]))
        return Interval(found.mean, found.half_width + max(unproven, least_gap(found.mean)))

    def most_infeasible(self, confidence: float) -> float:
        """A plan that fails with a higher probability than this would hardly have passed every scenario here."""
        part = self.scenarios.parts[0]
        heaviest = float(part.weights(np.arange(part.drawn)).max()) / len(self.scenarios.parts)
        return min(-math.log(1 - confidence) * heaviest, 1.0)


def batch_size(program: Program, gaps: Gaps, size: int, least: int, target: float) -> int:
    """After replications of this `size`: enough to know the objective as closely as the gap.

    Unless scenarios are very cheap, the batches together have no more than the replications, or than `least`.
    """
    enough = size * (2 * gaps.costs.std(ddof=1) / (target * gaps.scale)) ** 2
    cheap = 0 if program.integer[program.stage > 0].any() else _CHEAP_NUMBERS // sum(program.matrix.shape)
    most = max(len(gaps.costs) * size, min(cheap, _MOST_IF_CHEAP))
    return max(math.ceil(max(min(enough, most), least) / BATCHES), FIRST_SIZE)


def find_worth(
    program: Program,
    plan: Floats,
    samples: Samples,
    size: int,
    number: int,
    gap: float,
    run: Run,
    checkpoint: Checkpoint | None,
) -> Worth:
    """On `BATCHES` fresh samples of this size, for the round of this number. Every rank calls this.

    Raises:
        Expired.
    """
    parts = [samples.draw(size, Use.WORTH, number, batch) for batch in range(BATCHES)]
    # Taken now, as the pool must not have learnt from the scenarios that it corrects.
    control = run.world.on_leader(lambda: Control.of(program, plan, run))
    warm = run.warm_start_for(program)
    if (values := evaluate_plan(program, parts, plan, run, gap, checkpoint=checkpoint, warm=warm)) is None:
        raise Expired
    means = np.array([value.objective for value in values])
    if control and np.isfinite(means).all():
        larger = [samples.draw(control.ratio * size, Use.CONTROL, number, batch) for batch in range(BATCHES)]
        bounds = _control_means(control, [*parts, *larger], run)
        means = corrected(means, bounds[:BATCHES] - bounds[BATCHES:])
    return Worth(Pooled(parts), values, means)


def _control_means(control: Control, sets: list[ScenarioSet], run: Run) -> Floats:
    """NaN for those that there was no time for."""

    def on_dask() -> list[float | None]:
        try:
            return list(Mapper(control, stop_when_expired(run))(sets))
        except Expired:
            return [None] * len(sets)

    if run.world.on_leader(lambda: current_client() is not None):
        return np.array(run.world.on_leader(on_dask), dtype=float)
    return np.array(share_out(run, "averaging the dual pool", control, sets), dtype=float)


def _as_part(summary: Summary, start: int, parts: int) -> Summary:
    def moved(own: Outcomes) -> Outcomes:
        return own._replace(scenario=own.scenario + start, probability=own.probability / parts)

    return replace(
        summary,
        cost_sum=summary.cost_sum / parts,
        metric_sums=summary.metric_sums / parts,
        weights=summary.weights / parts,
        worst=moved(summary.worst),
        kept=None,
        rarest=None,
    )
