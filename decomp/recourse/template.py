"""One scenario's program with its data left open, and a batch of such programs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from decomp.arrays.affine import Affine, Matrix
from decomp.highs import LinearProgram
from scenarios.base import Flags, Floats


@dataclass(frozen=True)
class Template:
    """Minimise `cost @ v` with `lower ≤ v ≤ upper` and `row_lower ≤ matrix @ v ≤ row_upper`."""

    cost: Affine
    lower: Affine
    upper: Affine
    matrix: Matrix
    row_lower: Affine
    row_upper: Affine
    integer: Flags

    @property
    def has_fixed_duals(self) -> bool:
        """With fixed costs and matrix, a dual solution of one scenario is feasible in all."""
        return not (self.cost.varies or self.matrix.value.varies)

    def at(self, data: Floats) -> "Batch":
        vectors = (self.cost, self.lower, self.upper, self.row_lower, self.row_upper)
        return Batch(self, data, *(_by_rows(vector, data) for vector in vectors))


@dataclass(frozen=True)
class Batch:
    """A template's numbers in some scenarios, one row each."""

    template: Template
    data: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    def __len__(self) -> int:
        return len(self.data)

    @cached_property
    def entries(self) -> Floats:
        """The values of the matrix's random entries."""
        matrix = self.template.matrix
        return matrix.value[matrix.value.is_random].at(self.data)

    def program(self, scenario: int) -> LinearProgram:
        matrix = self.template.matrix
        values: sparse.csr_array = matrix.with_values(matrix.value.at(self.data[scenario : scenario + 1])[0])
        values.eliminate_zeros()
        bounds = (self.lower[scenario], self.upper[scenario])
        rows = (self.row_lower[scenario], self.row_upper[scenario])
        return LinearProgram(self.cost[scenario], *bounds, values, *rows, self.template.integer)


def _by_rows(vector: Affine, data: Floats) -> Floats:
    """Like `vector.at`, laid out so that one scenario's numbers are next to each other."""
    if not vector.varies:
        return vector.at(data)
    return np.ascontiguousarray(vector.at(data))
