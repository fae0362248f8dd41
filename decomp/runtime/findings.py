"""What one line of work on a problem tells another."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scenarios.base import Floats
from scenarios.outcomes import Summary


class Finding(NamedTuple):
    """A proven `bound`, and a `plan` that costs `objective`, with the `summary` of its outcomes.

    A plan with an infinite objective is only a candidate. `solves` counts all that the finder has made so far.
    """

    source: str = ""
    bound: float = -math.inf
    objective: float = math.inf
    plan: Floats | None = None
    summary: Summary | None = None
    solves: int = 0

    def updated(self, news: "Finding") -> "Finding":
        """The better bound and the better plan of one finder's reports."""
        best = news if news.objective < self.objective else self
        return best._replace(
            source=news.source, bound=max(self.bound, news.bound), solves=max(self.solves, news.solves)
        )


class Board:
    """A method's link to those who work on the same scaled problem. `news` is what it has yet to read, by source."""

    def __init__(self) -> None:
        self.news: dict[str, Finding] = {}

    def hand_to(self, reader: Callable[[Finding], object]) -> None:
        while self.news:
            reader(self.news.popitem()[1])

    def post(self, finding: Finding) -> None:
        """Tell the others. Here nobody listens."""
