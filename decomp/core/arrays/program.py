"""The compiled form of a problem, which every method works on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.tolerances import ROUND_NUMBER
from scenarios.base import Flags, Floats, Ints


@dataclass(frozen=True)
class Forms:
    """Named linear expressions, `matrix @ variables + constant`: metrics, or objectives."""

    names: tuple[str, ...]
    matrix: Matrix
    constant: Affine

    @staticmethod
    def none(columns: int, width: int) -> "Forms":
        empty, nothing = np.zeros(0, dtype=np.int64), Affine.fixed([], width)
        return Forms((), Matrix((0, columns), empty, empty, nothing), nothing)

    def at(self, data: Floats, variables: Floats) -> Floats:
        """Every expression's value, with one row of `data` and of `variables` a scenario."""
        return self.matrix.apply(data, variables) + self.constant.at(data)


class Ratio(NamedTuple):
    """A metric that is one expectation over another. Both are named metrics of the same problem."""

    numerator: str
    denominator: str


class Units(NamedTuple):
    """What 1 stands for in the model's own terms: in each column, in each row, and in costs."""

    column: Floats
    row: Floats
    cost: float


def unchanged(values: Floats) -> Floats:
    return values


@dataclass(frozen=True)
class Program:
    """Minimise the expected `cost @ v + offset`, subject to bounds on `v` and on `matrix @ v`.

    `to_data` turns a block of scenario values into the data that every `Affine` here depends on.
    A column's `stage` counts from 0, and the last stage is decided for each scenario alone.
    A model that maximises has `sign` −1, and its `cost` and `offset` are negated. `objectives` holds
    every objective of a model with several, as written, with its sign in `objective_signs`.

    Where probabilities sum to less than 1, a first-stage term with a fixed coefficient still has
    weight 1. Every other term is weighted by probability, in the objective and in metrics alike.

    A program that has been scaled has `units`. Its metrics and `objectives` still come out in the model's own.
    """

    column_names: tuple[str, ...]
    stage: Ints
    integer: Flags
    cost: Affine
    offset: Affine
    lower: Affine
    upper: Affine
    row_names: tuple[str, ...]
    matrix: Matrix
    row_lower: Affine
    row_upper: Affine
    metrics: Forms
    sign: int = 1
    to_data: Callable[[Floats], Floats] = unchanged
    ratios: dict[str, Ratio] = field(default_factory=dict)
    objectives: Forms | None = None
    objective_signs: tuple[int, ...] = ()
    units: Units | None = None

    @property
    def unit(self) -> Units:
        """`units`, or ones."""
        return self.units or Units(np.ones(len(self.stage)), np.ones(len(self.row_names)), 1.0)

    @property
    def width(self) -> int:
        """How many numbers a scenario's data has."""
        return int(self.cost.slope.shape[1])

    @property
    def first(self) -> Ints:
        """The first-stage columns. A plan has one value for each, in this order."""
        return np.flatnonzero(self.stage == 0)

    @property
    def row_stage(self) -> Ints:
        """The latest stage among each row's columns."""
        stage = np.zeros(len(self.row_names), dtype=np.int64)
        np.maximum.at(stage, self.matrix.row, self.stage[self.matrix.column])
        return stage

    @property
    def row_is_random(self) -> Flags:
        random = self.row_lower.is_random | self.row_upper.is_random
        random[self.matrix.random.row] = True
        return random

    @property
    def sure_cost(self) -> Floats:
        """The first-stage costs that are the same in every scenario, and 0 for the others."""
        return np.where(self.cost.is_random, 0.0, self.cost.base)[self.first]

    def expected_metrics(self, plan: Floats, sums: Floats, weight: float) -> dict[str, float]:
        """Metrics by name, ratios first, from their probability-weighted sums over scenarios."""
        if weight != 1:
            first = self.metrics.matrix.part(np.arange(len(sums)), self.first)
            sure = first.with_values(np.where(first.value.is_random, 0.0, first.value.base)) @ plan
            sums = sums + (1 - weight) * sure
        means = dict(zip(self.metrics.names, map(float, sums), strict=True))
        # Nothing out of nothing counts as all of it: with no demand, service is complete.
        ratios = {name: means[a] / means[b] if means[b] else 1.0 for name, (a, b) in self.ratios.items()}
        return ratios | means

    def tidied(self, values: Floats, columns: Ints) -> Floats:
        """Values of some columns that are round numbers in the model's units, if they nearly are.

        The cuts' margins for rounding would otherwise turn a plan of 20 into 19.99999999999987.
        """
        own = values * (unit := self.unit.column[columns])
        shift = 10.0 ** np.clip(8 - np.floor(np.log10(np.abs(own) + (own == 0))), 0, 22)
        tidy = np.round(own * shift) / shift
        return np.where(np.abs(tidy - own) <= ROUND_NUMBER * np.abs(own), tidy / unit, values)

    def without_costs(self) -> "Program":
        """The question whether any plan is feasible."""
        return replace(self, cost=self.cost * 0.0, offset=self.offset * 0.0)
