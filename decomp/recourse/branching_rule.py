"""Which variable to branch on."""

import math
from typing import NamedTuple

import numpy as np

from decomp.core.tolerances import BOX_ROOM, GAP_AMOUNT, INTEGRAL
from scenarios.base import Floats, Ints


class Branch(NamedTuple):
    """A part of a search. It was made by moving `column` by `moved`: down for side 0, and up for 1."""

    bound: float
    lower: Floats
    upper: Floats
    side: int = 0
    column: int = -1
    moved: float = 0.0


def fractions(values: Floats) -> Floats:
    """The part above the integer below, and 0 for an integer value."""
    return np.where(np.abs(values - np.round(values)) > INTEGRAL, values - np.floor(values), 0.0)


class PseudoCosts:
    """Remembers how much moving each variable has raised the bound."""

    def __init__(self, variables: int) -> None:
        self._gain, self._tries = np.zeros((2, variables)), np.zeros((2, variables))

    def learn(self, branch: Branch, value: float) -> None:
        if branch.column >= 0 and math.isfinite(value - branch.bound):
            self._gain[branch.side, branch.column] += max(value - branch.bound, 0.0) / branch.moved
            self._tries[branch.side, branch.column] += 1

    def untried(self, values: Floats) -> Ints:
        """The fractional variables that have never been moved one way or the other, most fractional first."""
        fraction = fractions(values)
        columns = np.flatnonzero((fraction > 0) & (self._tries.min(axis=0) == 0))
        return columns[np.argsort(np.abs(fraction[columns] - 0.5), kind="stable")]

    def split(self, bound: float, lower: Floats, upper: Floats, values: Floats) -> tuple[Branch, Branch]:
        """Split on the variable whose two sides both promise to cost most. The cheaper side comes first."""
        fraction = fractions(values)
        usual = self._gain.sum() / max(self._tries.sum(), 1) + GAP_AMOUNT
        rate = (self._gain + usual) / (self._tries + 1)
        down, up = rate[0] * fraction, rate[1] * (1 - fraction)
        column = int(np.argmax(np.where(fraction > 0, down * up, -1.0)))
        lowered, raised = self.parts(bound, lower, upper, values, column)
        return (raised, lowered) if up[column] <= down[column] else (lowered, raised)

    @staticmethod
    def parts(
        bound: float, lower: Floats, upper: Floats, values: Floats, column: int
    ) -> tuple[Branch, Branch]:
        """The branches below and above a variable's value."""
        below, above, value = upper.copy(), lower.copy(), float(values[column])
        below[column], above[column] = math.floor(value), math.ceil(value)
        return Branch(bound, lower, below, 0, column, value % 1), Branch(
            bound, above, upper, 1, column, -value % 1
        )


def within_reach(lower: Floats, upper: Floats, reduced: Floats, room: float) -> tuple[Floats, Floats]:
    """The bounds of integer variables in all solutions within `room` of the dual bound with these reduced costs."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        steps = np.floor(room / np.abs(reduced) + BOX_ROOM)
        return (
            np.where(reduced < 0, np.fmax(lower, upper - steps), lower),
            np.where(reduced > 0, np.fmin(upper, lower + steps), upper),
        )
