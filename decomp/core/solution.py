"""What a method hands back. Everything here minimises; a result restores the model's own sense."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from decomp.core.tolerances import CONFLICT_AMOUNT, CONFLICT_SHARE, GAP_AMOUNT, GAP_SHARE
from scenarios.base import Floats, ScenarioSet
from scenarios.outcomes import Summary

Status = Literal["optimal", "estimated", "limit", "infeasible", "unbounded"]

AT_PRECISION = "the solver's precision allows no smaller gap"
UNBOUNDED = "the objective improves without limit; look for a variable that lacks a bound"
SOLVER_FAILED = "the solver failed"
CONFLICT = "a bound came out beyond the cost of a feasible plan"


def least_gap(value: float, noise: float = GAP_AMOUNT) -> float:
    """A bound this near a value equals it, as far as rounding lets anyone tell."""
    return max(noise, GAP_SHARE * abs(value))


def relative_gap(objective: float, bound: float, noise: float = GAP_AMOUNT) -> float:
    """The distance from the bound up to the objective, over the objective's size.

    Give `noise` for numbers that are not in the engine's own units.
    """
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    if objective - bound <= least_gap(objective, noise):
        return 0.0
    return (objective - bound) / abs(objective) if objective else math.inf


def is_conflict(bound: float, value: float) -> bool:
    """Whether a bound lies above a feasible value by more than rounding, so that one of them is false."""
    return value < math.inf and bound - value > CONFLICT_SHARE * abs(value) + CONFLICT_AMOUNT


class Iteration(NamedTuple):
    """The proven bounds at one moment of a run."""

    seconds: float
    bound: float
    objective: float
    step: str


class Estimate(NamedTuple):
    """What samples show of a plan. Each claim holds with this `confidence`.

    Attributes:
        gap: the plan loses at most this share of its objective against the best one.
        half_width: its true objective is at most this far from the estimated one.
        samples, evaluated: the scenarios behind all of this, and those behind the objective.
        infeasibility: the scenarios in which it is infeasible have at most this probability.
    """

    confidence: float
    gap: float
    half_width: float
    samples: int
    evaluated: int
    infeasibility: float = math.inf


@dataclass
class Solution:
    """`objective` is the value of `plan` with feasible recourse in every scenario, and `summary` its outcomes.

    A plan with an infinite objective is a candidate that the run had no time to evaluate.

    Attributes:
        noise: a difference between the bounds of this or less is rounding.
        doubt: why the proof failed, if it did. The plan stands, and the bound is withdrawn.
        estimate: if the objective comes from samples. `sample` then holds the scenarios of `summary`.
        metric_sums: the summary's, where there is no more of it.
        prices: for each target, the rise in cost for a unit more of its metric or numerator. NaN is unknown.
        integers: each scenario's later integer variables, if the method has them at hand.
        reachable: where the targets cannot be met, the best value of each.
        fans: the data of fan charts, in the model's own units.
        has_policy: whether the file of `--policy` was written.
    """

    status: Status
    plan: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    summary: Summary | None = None
    solves: int = 0
    message: str = ""
    iterations: list[Iteration] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)
    noise: float = GAP_AMOUNT
    doubt: str = ""
    estimate: Estimate | None = None
    sample: ScenarioSet | None = None
    metric_sums: Floats | None = None
    prices: Floats | None = None
    reachable: Floats | None = None
    integers: Floats | None = None
    fans: dict[str, Any] = field(default_factory=dict)
    has_policy: bool = False

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound, self.noise)

    @property
    def lacks_precision(self) -> bool:
        """Whether the run ended for its numbers, so that stricter tolerances might take it further."""
        is_wide = self.message == AT_PRECISION and self.gap > CONFLICT_SHARE
        return self.status == "limit" and (
            is_wide or bool(self.doubt) or self.message.startswith(SOLVER_FAILED)
        )

    def withdraw_bound(self, doubt: str) -> None:
        self.status, self.bound, self.doubt = "limit", -math.inf, doubt
        self.message = f"the proof failed, as {doubt}"
        self.iterations = [row._replace(bound=-math.inf) for row in self.iterations]
