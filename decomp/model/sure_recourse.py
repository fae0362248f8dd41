"""Integer recourse that is the same in every scenario, such as the pieces of a tariff on a first-stage quantity.

It loses nothing by being decided with the plan, and it spares each scenario a search.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays.program import Program


def brought_forward(program: Program) -> Program | None:
    """A program of two stages with such recourse in its first. None if it has none."""
    is_later = program.stage > 0
    if not (program.integer & is_later).any():
        return None
    from scipy.sparse.csgraph import connected_components  # slow to import, and every solve comes here

    matrix, columns = program.matrix, len(is_later)
    links, count = is_later[matrix.column], columns + matrix.shape[0]
    ends = matrix.column[links], columns + matrix.row[links]
    part = connected_components(
        sparse.coo_array((np.ones(links.sum()), ends), (count, count)), directed=False
    )[1]
    is_random = program.cost.is_random | program.lower.is_random | program.upper.is_random
    random_parts = part[np.append(is_random, program.row_is_random)]
    sure_parts = np.setdiff1d(part[:columns][program.integer & is_later], random_parts)
    if not len(sure_parts):
        return None
    return replace(program, stage=np.where(np.isin(part[:columns], sure_parts), 0, program.stage))
