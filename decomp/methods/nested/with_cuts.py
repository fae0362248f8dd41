"""A stage's program with one node's cuts as further rows."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.linear import power_of_two
from decomp.core.tolerances import LENIENT, REDUCED_COST, STEEP, STRICT
from decomp.methods.nested.cuts import FEASIBILITY, Cuts
from decomp.methods.nested.stages import Stage
from decomp.recourse.template import Batch, Template
from scenarios.base import Floats


def cut_rows(stage: Stage, cuts: Cuts) -> tuple[Floats, Floats, Floats]:
    """Coefficients, lower limits, and how leniently they must be met."""
    rows, bounds = np.zeros((len(cuts.number), len(stage.template.cost))), cuts.group != FEASIBILITY
    rows[:, stage.passes_on] = -cuts.slope
    rows[bounds, cuts.group[bounds] - stage.terms] = 1.0
    # A penalty's cut is nearly a feasibility cut, and is scaled as one.
    excess = power_of_two(np.maximum(np.abs(rows).max(axis=1, initial=0) / STEEP, 1.0))
    leniency = np.where(bounds, np.where(excess > 1, 1.0, LENIENT), STRICT)
    return rows / excess[:, None], cuts.constant / excess, leniency


class WithCuts:
    """`room` widens the bounds of each column: a term of the cost-to-go is held at 0 until it has a cut."""

    def __init__(self, stage: Stage, cuts: Cuts) -> None:
        self._stage, self.cuts = stage, cuts
        self.room = np.zeros(len(stage.template.cost))
        self.room[cuts.group[cuts.group != FEASIBILITY] - stage.terms] = np.inf

    def template(self) -> Template:
        own, (matrix, limits, _) = self._stage.template, self._rows
        return replace(
            own,
            lower=Affine(own.lower.base - self.room, own.lower.slope),
            upper=Affine(own.upper.base + self.room, own.upper.slope),
            matrix=matrix,
            row_lower=Affine.join(own.row_lower, self._fixed(limits)),
            row_upper=Affine.join(own.row_upper, self._fixed(np.full(len(limits), np.inf))),
        )

    def batch(self, own: Batch) -> Batch:
        """The relaxation, from a batch of the stage's own template."""
        matrix, limits, _ = self._rows
        lower, upper = (
            np.hstack([rows, np.broadcast_to(more, (len(own), len(limits)))])
            for rows, more in ((own.row_lower, limits), (own.row_upper, np.inf))
        )
        template = replace(own.template, matrix=matrix, integer=np.zeros_like(own.integer))
        return Batch(template, own.data, own.cost, own.lower - self.room, own.upper + self.room, lower, upper)

    def slopes(self, batch: Batch, duals: Floats) -> Floats:
        """The reduced costs of the incoming state."""
        technology, on_state = self._stage.technology, self._rows[2]
        own, of_cuts = np.split(duals, [technology.shape[1]], axis=1)
        cost = batch.cost[:, : self._stage.incoming]
        reduced = cost - technology.apply(batch.data, own) - of_cuts @ on_state
        terms = np.abs(cost) + technology.sizes(batch.data, np.abs(own)) + np.abs(of_cuts) @ np.abs(on_state)
        return reduced * (np.abs(reduced) > REDUCED_COST * terms)

    @cached_property
    def _rows(self) -> tuple[Matrix, Floats, Floats]:
        """The whole matrix, the cuts' limits, and their coefficients of the incoming state."""
        rows, limits, _ = cut_rows(self._stage, self.cuts)
        row, column = np.nonzero(rows)
        matrix = self._stage.template.matrix.below(
            Matrix(rows.shape, row, column, self._fixed(rows[row, column]))
        )
        return matrix, limits, rows[:, : self._stage.incoming].copy()

    def _fixed(self, values: Floats) -> Affine:
        return Affine.fixed(values, self._stage.template.cost.slope.shape[1])
