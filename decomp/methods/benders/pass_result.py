"""What a pass over the scenarios adds up to."""

from dataclasses import dataclass, field

import numpy as np

from decomp.recourse.feasibility import FeasibilityCut
from decomp.runtime.checkpoints import State, summary_from, summary_state
from scenarios.base import Floats
from scenarios.outcomes import Summary, merge

_MOST_FEASIBILITY_CUTS = 30
_SAVED = ("relaxed", "slope", "proven", "value", "count", "unbounded", "stuck")


@dataclass
class PassResult:
    """Probability-weighted sums by group, under one plan. The first stage's sure cost is not in them.

    Attributes:
        relaxed, slope: the group's cost is at least `relaxed + slope @ (x − plan)`, unless that is not finite.
        proven: a bound on the group's cost under this plan, integers included.
        value: the cost of feasible recourse in all scenarios; inf if some have none.
        count: the scenarios visited.
        unbounded, stuck: a scenario with unbounded recourse, and one with no integer recourse.
        failure: why a subproblem has no answer, if one has none.
        chunks: the first scenario of each chunk visited.
        details: on request, for each chunk its first scenario and some arrays with a row a scenario.
    """

    relaxed: Floats
    slope: Floats
    proven: Floats
    value: float = 0.0
    count: int = 0
    solves: int = 0
    expired: bool = False
    feasibility_cuts: list[FeasibilityCut] = field(default_factory=list)
    unbounded: int | None = None
    stuck: int | None = None
    summary: Summary | None = None
    chunks: list[int] = field(default_factory=list)
    details: list[tuple[int, tuple[Floats, ...]]] = field(default_factory=list)
    failure: str = ""

    @staticmethod
    def empty(groups: int, variables: int) -> "PassResult":
        return PassResult(np.zeros(groups), np.zeros((groups, variables)), np.zeros(groups))

    def is_hopeless(self, is_dear: bool) -> bool:
        """Whether the rest of the pass is not worth visiting. A cheap one goes on, for more feasibility cuts."""
        return self.unbounded is not None or (bool(self.feasibility_cuts) and is_dear)

    def by_scenario(self) -> list[Floats]:
        """The details in the order of the scenarios. Empty unless all that were visited have them."""
        parts = [arrays for _, arrays in sorted(self.details, key=lambda detail: detail[0])]
        if sum(len(arrays[0]) for arrays in parts) < self.count:
            return []
        return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]

    def state(self) -> State:
        cuts = [list(cut) for cut in self.feasibility_cuts]
        return {name: getattr(self, name) for name in _SAVED} | {"cuts": cuts} | summary_state(self.summary)

    @staticmethod
    def from_state(state: State) -> "PassResult":
        cuts = [FeasibilityCut(np.array(slope), *rest) for slope, *rest in state["cuts"]]
        return PassResult(
            **{name: state[name] for name in _SAVED}, feasibility_cuts=cuts, summary=summary_from(state)
        )

    def __add__(self, other: "PassResult") -> "PassResult":
        summaries = [result.summary for result in (self, other) if result.summary]
        with np.errstate(invalid="ignore"):  # infeasible plus unbounded is NaN: no cut either way
            return PassResult(
                self.relaxed + other.relaxed,
                self.slope + other.slope,
                self.proven + other.proven,
                self.value + other.value,
                self.count + other.count,
                self.solves + other.solves,
                self.expired or other.expired,
                deepest(self.feasibility_cuts + other.feasibility_cuts),
                other.unbounded if self.unbounded is None else self.unbounded,
                other.stuck if self.stuck is None else self.stuck,
                merge(summaries) if len(summaries) > 1 else next(iter(summaries), None),
                self.chunks + other.chunks,
                self.details + other.details,
                self.failure or other.failure,
            )


def deepest(cuts: list[FeasibilityCut]) -> list[FeasibilityCut]:
    """The most violated cut of each direction, and not too many."""
    by_slope: dict[bytes, FeasibilityCut] = {}
    for cut in sorted(cuts, key=lambda cut: -cut.violation):
        by_slope.setdefault((cut.slope.astype(np.float32) + 0).tobytes(), cut)
    return list(by_slope.values())[:_MOST_FEASIBILITY_CUTS]
