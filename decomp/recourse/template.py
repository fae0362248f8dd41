"""One scenario's program with its data left open, and a batch of such programs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.linear import LinearProgram
from scenarios.base import Flags, Floats, Ints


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
        cost, lower, upper, row_lower, row_upper = (_by_rows(vector, data) for vector in vectors)
        return Batch(self, data, cost, lower, upper, row_lower, row_upper)


class _Matrices(NamedTuple):
    """The matrix of each scenario in a batch."""

    matrix: Matrix
    data: Floats

    def by_row(self, point: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        return self.matrix.apply(self.data, point), self.matrix.sizes(self.data, sizes)

    def by_column(self, duals: Floats) -> tuple[Floats, Floats]:
        return _Matrices(self.matrix.transposed, self.data).by_row(duals, np.abs(duals))


class FixedPlan(NamedTuple):
    """The terms that were moved into the rows' limits: their coefficients, and the sizes of their variables."""

    technology: Matrix
    sizes: Floats


@dataclass(frozen=True)
class Batch:
    """A template's numbers in some scenarios, one row each. Certificates take it as they take one program."""

    template: Template
    data: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    plan: FixedPlan | None = None
    leniency: float = 1.0

    def __len__(self) -> int:
        return len(self.data)

    @property
    def integer(self) -> Flags:
        return self.template.integer

    @property
    def coefficients(self) -> _Matrices:
        return _Matrices(self.template.matrix, self.data)

    @cached_property
    def carried(self) -> Floats:
        if self.plan is None:
            return np.broadcast_to(0.0, self.row_lower.shape)
        technology, sizes = self.plan
        data = self.data if technology.value.varies else self.data[:1]
        carried = technology.sizes(data, np.broadcast_to(sizes, (len(data), len(sizes))))
        return np.broadcast_to(carried, self.row_lower.shape)

    @cached_property
    def entries(self) -> Floats:
        """The values of the matrix's random entries."""
        return self.template.matrix.random_entries(self.data)

    def pick(self, scenarios: Ints) -> "Batch":
        """Some of the scenarios, in rising order."""
        if len(scenarios) == len(self):
            return self
        names = ("data", "cost", "lower", "upper", "row_lower", "row_upper")
        arrays = {name: getattr(self, name) for name in names}
        return replace(
            self,
            **{
                name: own[scenarios] if own.strides[0] else own[: len(scenarios)]
                for name, own in arrays.items()
            },
        )

    def program(self, scenario: int) -> LinearProgram:
        """Its matrix stores every entry of the template's, zero or not, by row and then by column."""
        matrix = self.template.matrix
        values: sparse.csr_array = matrix.with_values(matrix.value.at(self.data[scenario : scenario + 1])[0])
        values.sort_indices()
        bounds = (self.cost[scenario], self.lower[scenario], self.upper[scenario])
        rows = (values, self.row_lower[scenario], self.row_upper[scenario])
        return LinearProgram(*bounds, *rows, self.integer, 0.0, self.carried[scenario], self.leniency)


def _by_rows(vector: Affine, data: Floats) -> Floats:
    """Like `vector.at`, laid out so that one scenario's numbers are next to each other."""
    if not vector.varies:
        return vector.at(data)
    return np.ascontiguousarray(vector.at(data))
