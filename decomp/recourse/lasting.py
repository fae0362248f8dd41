"""A solver of subproblems that outlives one solve, with its dual pool and its bases."""

from cluster.clock import Clock
from decomp.recourse.evaluator import Recourse
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.warm_start import WarmStart


class _CurrentClock(Clock):
    """Stands for the clock of whichever solve is using the solver."""

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.current = clock

    @property
    def remaining(self) -> float:
        return self.current.remaining

    def expired(self) -> bool:
        return self.current.expired()


def lasting_recourse(warm: WarmStart, stages: TwoStage, clock: Clock, scenarios: int) -> Recourse:
    """The arguments are those of `Recourse`."""
    own = warm.kept("clock", lambda: _CurrentClock(clock))
    own.current = clock
    recourse = warm.kept("recourse", lambda: Recourse(stages, own, scenarios))
    recourse.forget_bases()
    return recourse
