"""Vectors and matrices whose entries depend on the scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from decomp.core import csr
from scenarios.base import Flags, Floats, Ints


def times(data: Floats, matrix: Any) -> Floats:
    """`data @ matrix.T` for a sparse matrix, with one row of `data` a scenario."""
    product: Floats = (matrix @ data.T).T
    return product


@dataclass(frozen=True)
class Affine:
    """A vector worth `base + slope @ data` in the scenario with that data. `slope` is sparse."""

    base: Floats
    slope: sparse.csr_array

    @staticmethod
    def fixed(values: ArrayLike, width: int) -> "Affine":
        """A vector that is the same in every scenario, among data of this width."""
        base = np.array(values, dtype=float, ndmin=1)
        return Affine(base, csr.empty(len(base), width))

    @staticmethod
    def join(*parts: "Affine") -> "Affine":
        slope = csr.stacked([part.slope for part in parts])
        return Affine(np.concatenate([part.base for part in parts]), slope)

    def __len__(self) -> int:
        return len(self.base)

    def __getitem__(self, index: Any) -> "Affine":
        positions = np.arange(len(self))[index]
        if not self.varies:
            return Affine.fixed(self.base[positions], self.slope.shape[1])
        return Affine(self.base[positions], csr.picked(self.slope, positions))

    def __add__(self, other: "Affine") -> "Affine":
        return Affine(self.base + other.base, self.slope + other.slope)

    def __mul__(self, factor: float | Floats) -> "Affine":
        factors = np.broadcast_to(factor, len(self))
        return Affine(self.base * factors, csr.scaled(self.slope, factors) if self.varies else self.slope)

    def mapped(self, matrix: Any) -> "Affine":
        """The vector `matrix @ self`, for a sparse matrix."""
        if not self.varies:
            return Affine.fixed(matrix @ self.base, self.slope.shape[1])
        return Affine(matrix @ self.base, sparse.csr_array(matrix @ self.slope))

    @cached_property
    def is_random(self) -> Flags:
        return np.diff(self.slope.indptr) > 0

    @cached_property
    def varies(self) -> bool:
        return bool(self.slope.nnz)

    def at(self, data: Floats) -> Floats:
        """The vector in each scenario: one row for each row of `data`. Treat it as read-only."""
        if not self.varies:
            return np.broadcast_to(self.base, (len(data), len(self)))
        return times(data, self.slope) + self.base


@dataclass(frozen=True)
class Matrix:
    """A sparse matrix as a list of entries, at most one for each row and column."""

    shape: tuple[int, int]
    row: Ints
    column: Ints
    value: Affine

    def part(self, rows: Sequence[int] | Ints, columns: Sequence[int] | Ints) -> "Matrix":
        """The chosen rows and columns, numbered anew."""
        new_row, new_column = np.full(self.shape[0], -1), np.full(self.shape[1], -1)
        new_row[rows], new_column[columns] = np.arange(len(rows)), np.arange(len(columns))
        kept = np.flatnonzero((new_row[self.row] >= 0) & (new_column[self.column] >= 0))
        shape = (len(rows), len(columns))
        return Matrix(shape, new_row[self.row[kept]], new_column[self.column[kept]], self.value[kept])

    def below(self, other: "Matrix") -> "Matrix":
        """This matrix with the rows of `other` appended."""
        return Matrix(
            (self.shape[0] + other.shape[0], max(self.shape[1], other.shape[1])),
            np.concatenate([self.row, other.row + self.shape[0]]),
            np.concatenate([self.column, other.column]),
            Affine.join(self.value, other.value),
        )

    def with_values(self, values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, (self.row, self.column)), shape=self.shape)

    @cached_property
    def base(self) -> sparse.csr_array:
        """The matrix at data of zero: all of it where nothing is random."""
        return self.with_values(self.value.base)

    @cached_property
    def random(self) -> "Matrix":
        """The rest: `self` is `base` plus this."""
        kept = np.flatnonzero(self.value.is_random)
        value = Affine(np.zeros(len(kept)), csr.picked(self.value.slope, kept))
        return Matrix(self.shape, self.row[kept], self.column[kept], value)

    @cached_property
    def transposed(self) -> "Matrix":
        return Matrix(self.shape[::-1], self.column, self.row, self.value)

    @cached_property
    def _row_sums(self) -> sparse.csr_array:
        entries = len(self.row)
        return sparse.csr_array((np.ones(entries), (self.row, np.arange(entries))), (self.shape[0], entries))

    def dot(self, vector: Floats) -> Affine:
        """The product with one vector, the same in every scenario."""
        return (self.value * vector[self.column]).mapped(self._row_sums)

    def scaled(self, by_row: Floats, by_column: Floats) -> "Matrix":
        return Matrix(
            self.shape, self.row, self.column, self.value * (by_row[self.row] * by_column[self.column])
        )

    def sizes(self, data: Floats, vectors: Floats) -> Floats:
        """Like `apply`, with the sizes of the entries."""
        product = times(vectors, self._fixed_sizes)
        if self.value.varies:
            random = self.random
            product += times(np.abs(self.random_entries(data)) * vectors[:, random.column], random._row_sums)
        return product

    def random_entries(self, data: Floats) -> Floats:
        """The values of the entries that depend on the scenario."""
        return self._random_values.at(data)

    @cached_property
    def _random_values(self) -> Affine:
        return self.value[self.value.is_random]

    @cached_property
    def _fixed_sizes(self) -> sparse.csr_array:
        return self.with_values(np.where(self.value.is_random, 0.0, np.abs(self.value.base)))

    def apply(self, data: Floats, vectors: Floats) -> Floats:
        """Each scenario's matrix times that scenario's row of `vectors`."""
        product = times(vectors, self.base)
        if self.value.varies:
            random = self.random
            product += times(random.value.at(data) * vectors[:, random.column], random._row_sums)
        return product
