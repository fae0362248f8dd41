"""The directions in which a problem has no end."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.core.solution import Solution
from decomp.core.tolerances import ENDLESS_GAIN, NO_LIMIT, USUAL
from scenarios.base import Floats


def recession_cone(program: Program) -> Program:
    """The program of the directions in which all decisions can go for ever, each at most `USUAL` long.

    Its data are the program's own, and then the same with every finite number 0, for the limits.
    """
    width, columns = program.width, len(program.stage)

    def kept(vector: Affine) -> Affine:
        slope = sparse.hstack([vector.slope, sparse.csr_array(vector.slope.shape)], format="csr")
        return Affine(vector.base, sparse.csr_array(slope))

    def cone(limits: Affine) -> Affine:
        slope = sparse.hstack([sparse.csr_array(limits.slope.shape), limits.slope], format="csr")
        return Affine(np.where(np.isfinite(limits.base), 0.0, limits.base), sparse.csr_array(slope))

    def to_data(values: Floats) -> Floats:
        data = program.to_data(values)
        return np.hstack([data, np.where(np.abs(data) >= NO_LIMIT, np.copysign(np.inf, data), 0.0)])

    # A bound that depends on the scenario becomes a row, so that the limit on the length can take its place.
    bounded = np.flatnonzero(program.lower.is_random | program.upper.is_random)
    bounds = Matrix(
        (len(bounded), columns),
        np.arange(len(bounded)),
        bounded,
        Affine.fixed(np.ones(len(bounded)), 2 * width),
    )
    lower, upper = (
        Affine.fixed(np.where(own.is_random | np.isinf(own.base), side * USUAL, 0.0), 2 * width)
        for own, side in ((program.lower, -1), (program.upper, 1))
    )
    return Program(
        column_names=program.column_names,
        stage=program.stage,
        integer=np.zeros_like(program.integer),
        cost=kept(program.cost),
        offset=Affine.fixed(0.0, 2 * width),
        lower=lower,
        upper=upper,
        row_names=(*program.row_names, *(program.column_names[column] for column in bounded)),
        matrix=replace(program.matrix, value=kept(program.matrix.value)).below(bounds),
        row_lower=cone(Affine.join(program.row_lower, program.lower[bounded])),
        row_upper=cone(Affine.join(program.row_upper, program.upper[bounded])),
        metrics=Forms.none(columns, 2 * width),
        to_data=to_data,
    )


def shows_endless_descent(best: Solution) -> bool:
    """Whether a solution of the recession cone is a direction that gains more than the rows' tolerances could."""
    return best.objective < -ENDLESS_GAIN * USUAL
