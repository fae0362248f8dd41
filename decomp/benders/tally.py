"""What a pass over the scenarios adds up to."""

from dataclasses import dataclass, field

import numpy as np

from decomp.recourse.feasibility import FeasibilityCut
from scenarios.aggregate import aggregate
from scenarios.base import Floats, Ints
from scenarios.outcomes import Summary

_MOST_FEASIBILITY_CUTS = 30


@dataclass
class Tally:
    """Probability-weighted sums by group, under one plan. The first stage's sure cost is not in them.

    Attributes:
        relaxed, slope: the group's cost is at least `relaxed + slope @ (x − plan)`, unless that is not finite.
        proven: a bound on the group's cost under this plan, integers included.
        value: the cost of feasible recourse in all scenarios; inf if some have none.
        count: the scenarios visited.
        unbounded, stuck: a scenario with unbounded recourse, and one with no integer recourse.
        choices: on request, the scenarios' indices and their integer variables.
    """

    relaxed: Floats
    slope: Floats
    proven: Floats
    value: float = 0.0
    count: int = 0
    solves: int = 0
    expired: bool = False
    cuts: list[FeasibilityCut] = field(default_factory=list)
    unbounded: int | None = None
    stuck: int | None = None
    summary: Summary | None = None
    choices: list[tuple[Ints, Floats]] = field(default_factory=list)

    @staticmethod
    def empty(groups: int, variables: int) -> "Tally":
        return Tally(np.zeros(groups), np.zeros((groups, variables)), np.zeros(groups))

    def __add__(self, other: "Tally") -> "Tally":
        summaries = [tally.summary for tally in (self, other) if tally.summary]
        with np.errstate(invalid="ignore"):  # infeasible plus unbounded is NaN: no cut either way
            return Tally(
                self.relaxed + other.relaxed,
                self.slope + other.slope,
                self.proven + other.proven,
                self.value + other.value,
                self.count + other.count,
                self.solves + other.solves,
                self.expired or other.expired,
                deepest(self.cuts + other.cuts),
                other.unbounded if self.unbounded is None else self.unbounded,
                other.stuck if self.stuck is None else self.stuck,
                aggregate([], summaries) if len(summaries) > 1 else next(iter(summaries), None),
                self.choices + other.choices,
            )


def deepest(cuts: list[FeasibilityCut]) -> list[FeasibilityCut]:
    """The most violated cut of each direction, and not too many."""
    by_slope: dict[bytes, FeasibilityCut] = {}
    for cut in sorted(cuts, key=lambda cut: -cut.violation):
        by_slope.setdefault((cut.slope.astype(np.float32) + 0).tobytes(), cut)
    return list(by_slope.values())[:_MOST_FEASIBILITY_CUTS]
