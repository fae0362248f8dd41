"""Which variable to branch on."""

import math
from typing import NamedTuple

import numpy as np

from decomp.core.tolerances import GAP_AMOUNT, INTEGRAL
from scenarios.base import Floats


class Branch(NamedTuple):
    """A part of a search. It was made by moving `column` by `moved`: down for side 0, and up for 1."""

    bound: float
    lower: Floats
    upper: Floats
    side: int = 0
    column: int = -1
    moved: float = 0.0


def fractions(values: Floats) -> Floats:
    """The part above the integer below, and 0 for a integer value."""
    return np.where(np.abs(values - np.round(values)) > INTEGRAL, values - np.floor(values), 0.0)


class PseudoCosts:
    """Remembers how much moving each variable has raised the bound."""

    def __init__(self, variables: int) -> None:
        self._gain, self._tries = np.zeros((2, variables)), np.zeros((2, variables))

    def learn(self, branch: Branch, value: float) -> None:
        if branch.column >= 0 and math.isfinite(value - branch.bound):
            self._gain[branch.side, branch.column] += max(value - branch.bound, 0.0) / branch.moved
            self._tries[branch.side, branch.column] += 1

    def split(self, bound: float, lower: Floats, upper: Floats, values: Floats) -> tuple[Branch, Branch]:
        """Split on the variable whose two sides both promise to cost most. The cheaper side comes first."""
        fraction = fractions(values)
        usual = self._gain.sum() / max(self._tries.sum(), 1) + GAP_AMOUNT
        rate = (self._gain + usual) / (self._tries + 1)
        down, up = rate[0] * fraction, rate[1] * (1 - fraction)
        column = int(np.argmax(np.where(fraction > 0, down * up, -1.0)))
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = math.floor(values[column]), math.ceil(values[column])
        lowered = Branch(bound, lower, below, 0, column, fraction[column])
        raised = Branch(bound, above, upper, 1, column, 1 - fraction[column])
        return (raised, lowered) if up[column] <= down[column] else (lowered, raised)
