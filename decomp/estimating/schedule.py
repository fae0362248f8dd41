"""How large the next round's samples are, how finely they are solved, and whether it may end the run.

All of that is settled before the round draws a scenario, so none of it can spoil the round's test.
"""

import math
from dataclasses import dataclass, replace

FIRST_SIZE, MOST_SIZE = 64, 2_000_000
_CANDIDATE = 2.5  # about the root of the number of replications, which needs the fewest scenarios in all
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 8.0
_AIM = 0.85  # of the target: a test that fails costs more than a sample that is a little too large
_FIRST_LOSS = 0.2  # over the sample's size: a guess that only sets the first round's tolerance
_TOLERANCE = 0.25  # of the gap that a round is expected to show


@dataclass(frozen=True)
class Round:
    """A round that is no test is a pilot: it has few replications, and only tells how large the next must be.

    Attributes:
        size: of each replication's sample.
        expected: the relative gap that it should show.
    """

    number: int
    size: int
    expected: float
    is_test: bool = False

    @staticmethod
    def first(size: int, target: float) -> "Round":
        return Round(1, size, max(target, _FIRST_LOSS / size))

    @property
    def candidate_size(self) -> int:
        return math.ceil(_CANDIDATE * self.size)

    @property
    def tolerance(self) -> float:
        """The relative gap to which samples are solved. Anything finer is lost in the sampling error."""
        return _TOLERANCE * self.expected

    def after(self, gap: float, target: float, least_size: int) -> "Round":
        """The round to follow one that showed this gap, which falls in proportion as samples grow."""
        wanted = max(gap / (_AIM * target), _LEAST_GROWTH if self.is_test else 1.0, least_size / self.size)
        if wanted <= _MOST_GROWTH:
            return Round(self.number + 1, math.ceil(wanted * self.size), target, is_test=True)
        # The last step is the dearest, so the one before it stays as small as it can.
        growth = min(max(wanted / _MOST_GROWTH * _LEAST_GROWTH, 2.0), _MOST_GROWTH)
        expected = max(min(gap, self.expected * _MOST_GROWTH) / growth, target)
        return Round(self.number + 1, math.ceil(growth * self.size), expected)

    def again(self, growth: float = 1.0) -> "Round":
        """A pilot, after a round that showed nothing."""
        return replace(self, number=self.number + 1, size=math.ceil(growth * self.size), is_test=False)
