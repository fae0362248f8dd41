"""One linear or mixed-integer program, and what can be said of it."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core import csr
from decomp.core.tolerances import INTEGRAL, NO_LIMIT
from scenarios.base import Flags, Floats


class Verdict(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"


class SolverError(RuntimeError):
    """The solver gave no answer that bears checking, even from a cold start."""


class Proof(NamedTuple):
    """A checked answer. `point` is feasible and costs `value`, and no feasible point costs less than `bound`.

    `duals` give that bound, or for an infeasible program they are the ray that shows it. `UNBOUNDED` means that
    there is a ray of endless descent, whether or not any point is feasible.
    """

    verdict: Verdict
    point: Floats | None = None
    value: float = math.inf
    bound: float = -math.inf
    duals: Floats | None = None


class Coefficients:
    """A matrix, with the sizes of the terms in each of its products."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix

    def by_row(self, point: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        return self.matrix @ point, self._sizes @ sizes

    def by_column(self, duals: Floats) -> tuple[Floats, Floats]:
        transposed, sizes = self._transposed
        return transposed @ duals, sizes @ np.abs(duals)

    @cached_property
    def _sizes(self) -> sparse.csr_array:
        return csr.with_entries(self.matrix, np.abs(self.matrix.data))

    @cached_property
    def _transposed(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        transposed = self.matrix.T
        return transposed, csr.with_entries(transposed, self._sizes.data)


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ v + offset` with `lower ≤ v ≤ upper` and `row_lower ≤ matrix @ v ≤ row_upper`.

    Attributes:
        carried: the size of each row's terms that were moved into its limits, such as a fixed plan's.
        leniency: multiplies each row's tolerance.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    integer: Flags | None = None
    offset: float = 0.0
    carried: Floats | float = 0.0
    leniency: Floats | float = 1.0

    @property
    def is_mixed_integer(self) -> bool:
        return self.integer is not None and bool(self.integer.any())

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.matrix)

    def with_integral_bounds(self) -> "LinearProgram":
        if self.integer is None:
            return self
        lower, upper = integral_bounds(self.lower, self.upper)
        return replace(
            self,
            lower=np.where(self.integer, lower, self.lower),
            upper=np.where(self.integer, upper, self.upper),
        )

    def elastic(self, penalty: Floats) -> "LinearProgram":
        """With two more columns a row that let it be violated, minimising the violation."""
        rows, slack = len(self.row_lower), sparse.eye_array(len(self.row_lower))
        return replace(
            self,
            cost=np.concatenate([np.zeros(len(self.cost)), penalty, penalty]),
            lower=np.append(self.lower, np.zeros(2 * rows)),
            upper=np.append(self.upper, np.full(2 * rows, np.inf)),
            matrix=sparse.csr_array(sparse.hstack([self.matrix, slack, -slack], format="csr")),
            integer=None if self.integer is None else np.append(self.integer, np.zeros(2 * rows, dtype=bool)),
            offset=0.0,
        )

    def recession_cone(self, length: float) -> "LinearProgram":
        """The directions in which a point can go for ever, at most `length` long in each variable."""
        return LinearProgram(
            self.cost,
            np.where(self.lower > -NO_LIMIT, 0.0, -length),
            np.where(self.upper < NO_LIMIT, 0.0, length),
            self.matrix,
            np.where(self.row_lower > -NO_LIMIT, 0.0, -np.inf),
            np.where(self.row_upper < NO_LIMIT, 0.0, np.inf),
        )


def integral_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.ceil(lower - INTEGRAL), np.floor(upper + INTEGRAL)


def power_of_two(values: Floats | float) -> Floats:
    """The nearest. Multiplying by it adds no rounding error."""
    return np.exp2(np.round(np.log2(values)))
