"""A linear relaxation of a convex quadratic objective: each square gives way to the highest of some tangents.

The root y of a square is a centre c plus one bounded piece for each tangent. Piece i spans the values of y at which
the tangent at aᵢ is the highest, and costs that tangent's slope 2aᵢ. The slopes rise, so the pieces fill in order.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program, unchanged
from decomp.model.quadratic import Squares
from scenarios.base import Floats, Ints

_FAN = 8.0 ** np.arange(-2, 3)  # the first tangents on each side, in usual sizes of the root
_AROUND = np.array([-3 / 4, -1 / 4, 0, 1 / 4, 3 / 4])  # new ones, in widths of the gap that they fill


@dataclass(frozen=True)
class Tangents:
    """`points[s, q]` are those of square q in scenario s, in rising order. `centre[s, q]` is one of them."""

    centre: Floats
    points: Floats

    @staticmethod
    def around(centre: Floats, size: Floats | None = None) -> "Tangents":
        """Without each root's usual `size`, the one at the centre alone."""
        offsets = np.zeros(1) if size is None else np.outer(size, [*-_FAN[::-1], 0, *_FAN])
        return Tangents(centre, centre[..., None] + offsets)

    def refined(self, roots: Floats) -> "Tangents":
        """With more at and around these values of the roots."""
        above = self.points - roots[..., None]
        gaps = [np.where(side > 0, side, np.inf).min(axis=-1) for side in (above, -above)]
        width = sum(np.where(np.isfinite(gap), gap, 0.0) for gap in gaps)
        return self._with(roots, roots[..., None] + np.multiply.outer(width, _AROUND))

    def widened(self, factor: float) -> "Tangents":
        ends = self.points[..., [0, -1]] - self.centre[..., None]
        return self._with(self.centre, self.centre[..., None] + factor * ends)

    def _with(self, centre: Floats, points: Floats) -> "Tangents":
        return Tangents(centre, np.sort(np.concatenate([self.points, points], axis=-1)))


def relaxation(
    linear: Program, data: Floats, squares: Squares, stage: Ints, tangents: Tangents, is_boxed: bool = False
) -> tuple[Program, Floats]:
    """A program whose first columns and rows are those of `linear`, and its data in each scenario.

    `stage` is that of each square. If it `is_boxed`, no root may pass its outermost tangents.
    """
    centre, points = tangents.centre[..., None], tangents.points
    ends = points[..., [0, -1]] if is_boxed else np.broadcast_to([-np.inf, np.inf], (*centre.shape[:2], 2))
    edges = np.concatenate([ends[..., :1], (points[..., 1:] + points[..., :-1]) / 2, ends[..., 1:]], axis=-1)
    start = np.clip(centre, edges[..., :-1], edges[..., 1:])
    numbers = (2 * points, edges[..., :-1] - start, edges[..., 1:] - start, centre, (centre**2).sum(axis=1))
    data, (cost, lower, upper, limit, offset, entries) = _as_data(data, *numbers, squares.value)

    def wider(vector: Affine) -> Affine:
        slope = vector.slope
        return Affine(
            vector.base,
            sparse.csr_array((slope.data, slope.indices, slope.indptr), (len(vector), data.shape[1])),
        )

    old, each, count = len(linear.stage), points.shape[-1], len(cost)
    columns, metrics = old + count, linear.metrics
    roots = Matrix(
        (squares.number, columns),
        np.append(squares.square, np.arange(count) // each),
        np.append(squares.column, old + np.arange(count)),
        Affine.join(entries, Affine.fixed(-np.ones(count), data.shape[1])),
    )
    program = replace(
        linear,
        column_names=(*linear.column_names, *(f"square{at // each}_piece{at % each}" for at in range(count))),
        stage=np.append(linear.stage, np.repeat(stage, each)),
        integer=np.append(linear.integer, np.zeros(count, dtype=bool)),
        cost=Affine.join(wider(linear.cost), cost),
        offset=wider(linear.offset) + offset,
        lower=Affine.join(wider(linear.lower), lower),
        upper=Affine.join(wider(linear.upper), upper),
        row_names=(*linear.row_names, *(f"square{at}" for at in range(squares.number))),
        matrix=replace(linear.matrix, value=wider(linear.matrix.value)).below(roots),
        row_lower=Affine.join(wider(linear.row_lower), limit),
        row_upper=Affine.join(wider(linear.row_upper), limit),
        metrics=Forms(
            metrics.names,
            replace(metrics.matrix, shape=(len(metrics.names), columns), value=wider(metrics.matrix.value)),
            wider(metrics.constant),
        ),
        to_data=unchanged,
    )
    return program, data


def _as_data(data: Floats, *arrays: Floats) -> tuple[Floats, list[Affine]]:
    """Each array as a vector, with new columns of data for the numbers that differ between scenarios."""
    tables = [array.reshape(len(array), array[0].size) for array in arrays]
    random = [np.flatnonzero((table != table[0]).any(axis=0)) for table in tables]
    start, width = data.shape[1], data.shape[1] + sum(map(len, random))
    vectors = []
    for table, own in zip(tables, random, strict=True):
        base = table[0].copy()
        base[own] = 0.0
        slope = sparse.csr_array((np.ones(len(own)), (own, start + np.arange(len(own)))), (len(base), width))
        vectors.append(Affine(base, slope))
        start += len(own)
    return np.hstack(
        [data, *(table[:, own] for table, own in zip(tables, random, strict=True) if len(own))]
    ), vectors
