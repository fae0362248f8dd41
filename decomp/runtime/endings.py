"""The ways in which a method's work ends before its gap is closed."""

from collections.abc import Sequence


class Expired(Exception):
    """The clock expired."""


class Infeasible(Exception):
    """No plan is feasible. `suspects` numbers the bundles to look at first for the cause."""

    def __init__(self, suspects: Sequence[int] = ()) -> None:
        super().__init__(suspects)
        self.suspects = suspects


class Unbounded(Exception):
    """The objective has no minimum, if any plan is feasible. `scenario` has none on its own."""

    def __init__(self, scenario: int | None = None) -> None:
        super().__init__(scenario)
        self.scenario = scenario


class MayBeUnbounded(Exception):
    """There are signs of an unbounded direction. The recession cone can tell."""
