"""What a method hands back. Everything here minimises; a result restores the model's own sense."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scenarios.base import Floats
from scenarios.outcomes import Summary

Status = Literal["optimal", "limit", "infeasible", "unbounded"]

# Solvers work to about this precision, so a smaller difference between the bounds is no gap.
ABSOLUTE_NOISE = 1e-9
RELATIVE_NOISE = 1e-12

AT_PRECISION = "the solver's precision allows no smaller gap"
UNBOUNDED = "the objective improves without limit; look for a variable that lacks a bound"


def relative_gap(objective: float, bound: float) -> float:
    """The distance from the bound up to the objective, over the objective's size."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    if objective - bound <= max(ABSOLUTE_NOISE, RELATIVE_NOISE * abs(objective)):
        return 0.0
    return (objective - bound) / abs(objective) if objective else math.inf


class Iteration(NamedTuple):
    """The proven bounds at one moment of a run."""

    seconds: float
    bound: float
    objective: float
    step: str


@dataclass
class Solution:
    """`objective` is the value of `plan` with feasible recourse in every scenario, and `summary` its outcomes.

    A plan with an infinite objective is a candidate that the run had no time to price.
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
