"""The directions in which a problem has no end."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.arrays.affine import Affine, Matrix
from decomp.arrays.program import Forms, Program
from scenarios.base import Floats


def directions(program: Program) -> Program:
    """The program of the directions in which a plan can go for ever, each at most one unit long.

    Its data are the program's own, and then the same with every finite number 0, for the limits.
    """
    width, is_first = program.width, program.stage == 0

    def kept(vector: Affine) -> Affine:
        return Affine(
            vector.base,
            sparse.csr_array(
                sparse.hstack([vector.slope, sparse.csr_array(vector.slope.shape)], format="csr")
            ),
        )

    def cone(limits: Affine) -> Affine:
        slope = sparse.csr_array(
            sparse.hstack([sparse.csr_array(limits.slope.shape), limits.slope], format="csr")
        )
        return Affine(np.where(np.isfinite(limits.base), 0.0, limits.base), slope)

    def to_data(values: Floats) -> Floats:
        data = program.to_data(values)
        return np.hstack([data, np.where(np.isinf(data), data, 0.0)])

    ones = Affine.fixed(np.ones(is_first.sum()), 2 * width)
    lengths = Matrix((len(ones), len(is_first)), np.arange(len(ones)), program.first, ones)
    return Program(
        column_names=program.column_names,
        stage=program.stage,
        integer=np.zeros_like(program.integer),
        cost=kept(program.cost),
        offset=Affine.fixed(0.0, 2 * width),
        lower=cone(program.lower),
        upper=cone(program.upper),
        row_names=(*program.row_names, *(program.column_names[column] for column in program.first)),
        matrix=replace(program.matrix, value=kept(program.matrix.value)).below(lengths),
        row_lower=Affine.join(cone(program.row_lower), ones * -1.0),
        row_upper=Affine.join(cone(program.row_upper), ones),
        metrics=Forms.none(len(is_first), 2 * width),
        to_data=to_data,
    )
