"""A quadratic objective, and the squares whose sum it is if it is convex."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays.affine import Matrix
from decomp.core.arrays.program import Program
from scenarios.base import Floats, Ints
from scenarios.errors import InputError

_CANCELLED = 1e-12  # the share of an entry's size that is rounding, once the earlier squares are taken off


class Squares(NamedTuple):
    """Square q is that of the sum of `value[s, i] * v[column[i]]` over the i with `square[i] == q`, in scenario s."""

    number: int
    square: Ints
    column: Ints
    value: Floats

    def roots(self, variables: Floats) -> Floats:
        """What is squared, with one row a scenario."""
        roots = np.zeros((self.number, len(variables)))
        np.add.at(roots, self.square, (self.value * variables[:, self.column]).T)
        return roots.T


class NotConvex(ArithmeticError):
    def __init__(self, column: int, scenario: int) -> None:
        self.column, self.scenario = column, scenario


@dataclass(frozen=True)
class Quadratic:
    """Minimise the cost of `linear` plus `v · (products @ v)`."""

    linear: Program
    products: Matrix

    @property
    def refusal(self) -> str:
        left, right = (self.linear.column_names[own[0]] for own in (self.products.row, self.products.column))
        term = f"{left}**2" if left == right else f"{left}*{right}"
        return (
            f"the objective is not linear: it has the quadratic term {term}. Only `solve` and `sweep` take that, by"
            " --method extensive or ph. For anything else, write the term as a Piecewise."
        )

    def costs(self, data: Floats, variables: Floats) -> Floats:
        """Each scenario's, with one row of `data` and of `variables` a scenario."""
        slopes = self.linear.cost.at(data) + self.products.apply(data, variables)
        costs: Floats = (slopes * variables).sum(axis=1) + self.linear.offset.at(data)[:, 0]
        return costs

    def squares(self, data: Floats, in_words: Callable[[int], str]) -> Squares:
        """Raises InputError if the objective is not convex in one of these scenarios."""
        value = self.products.value
        values = value.at(data) if value.varies else value.base[None]
        try:
            return sum_of_squares(self.products.row, self.products.column, values, self.linear.stage)
        except NotConvex as error:
            shape = "convex" if self.linear.sign > 0 else "concave"
            where = f" in {in_words(error.scenario)}" if value.varies else ""
            raise InputError(
                f'the objective is not linear, and its quadratic terms in "{self.linear.column_names[error.column]}"'
                f" are not {shape}{where}."
            ) from None


def sum_of_squares(left: Ints, right: Ints, values: Floats, stage: Ints) -> Squares:
    """Completes the square in one variable after another: a sparse Cholesky factor of each row of `values`.

    Later stages go first, so that a square has as early a stage as it can. Raises NotConvex.
    """
    entries: dict[int, dict[int, Any]] = defaultdict(dict)
    for i, j, own in zip(
        left.tolist(), right.tolist(), values.T if len(values) > 1 else values[0], strict=True
    ):
        for row, column in ((i, j), (j, i)):
            entries[row][column] = entries[row].get(column, 0.0) + own / 2
    sizes = {column: np.abs(row.get(column, 0.0)) for column, row in entries.items()}
    waiting = [(-stage[column], len(row), column) for column, row in entries.items()]
    heapq.heapify(waiting)
    found: list[tuple[int, int, Any]] = []
    number = 0
    while waiting:
        column = heapq.heappop(waiting)[2]
        row = entries.pop(column)
        pivot = row.pop(column, 0.0)
        is_real = pivot > _CANCELLED * sizes[column]
        is_wrong = pivot < -_CANCELLED * sizes[column]
        for other, entry in row.items():
            del entries[other][column]
            is_wrong = is_wrong | (~is_real & (entry**2 > _CANCELLED * sizes[column] * sizes[other]))
        if np.any(is_wrong):
            raise NotConvex(column, int(np.argmax(is_wrong)))
        if np.any(is_real):
            factor = is_real / np.sqrt(np.where(is_real, pivot, 1.0))
            square = {other: entry * factor for other, entry in row.items()}
            for i, first in square.items():
                rest = entries[i]
                for j, second in square.items():
                    rest[j] = rest.get(j, 0.0) - first * second
            found += [(number, *term) for term in {column: pivot * factor, **square}.items()]
            number += 1
    places = np.array([term[:2] for term in found], dtype=np.int64).reshape(-1, 2).T
    factors = np.array([np.broadcast_to(term[2], len(values)) for term in found]).reshape(-1, len(values))
    return Squares(number, places[0], places[1], factors.T)
