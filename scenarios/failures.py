"""Things that fail independently of one another."""

from collections.abc import Mapping, Sequence

from scenarios.base import Floats
from scenarios.ripple import Region, Ripple


class Failures(Ripple):
    """Every combination of failures, from each name's own probability. A value of 1 means failed.

    >>> Failures({"mill": 0.1, "port": 0.2, "depot": 0.0}).count
    4
    """

    def __init__(self, probability: Mapping[str, float]) -> None:
        super().__init__([Region(name, [1 - fails, fails]) for name, fails in probability.items()])
        self.warnings = ()  # to say that something never fails is not to list a scenario

    def describe_values(self, values: Floats) -> str:
        return failures_in_words(self.names, values)


def failures_in_words(names: Sequence[str], values: Floats) -> str:
    failed = [name for name, value in zip(names, values, strict=True) if value]
    return f"{', '.join(failed)} failed" if failed else "no failure"
