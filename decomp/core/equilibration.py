"""Units for rows and columns in which matrix entries are near 1 and limits near `USUAL`.

In logarithms each entry says how much larger its row's unit is than its column's, and each limit says how large a
unit is. The fit makes the sum of the errors' sizes least, and not of their squares, so that a few odd numbers
move nothing. Rescaling a row or a continuous column beforehand changes the outcome by no more than rounding.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.linear import LinearProgram, power_of_two
from decomp.core.tolerances import NO_LIMIT, USUAL
from scenarios.base import Flags, Floats, Ints

# The weights of a limit that comes out too small, and too large. An entry's is 1. A small limit would drown in a
# solver's tolerance. A large one that the point zero meets is often there only to mean "no limit".
_FORCING, _PERMISSIVE = (0.4, 0.05), (0.1, 0.002)
_NO_SAY = 1e-9  # the pull towards the model's own units, for what nothing else decides
_CLOSE = 1.0  # errors below a factor of two count by their squares
_REWEIGHTINGS, _STEPS = 14, 150


class Sizes(NamedTuple):
    """The usual sizes of a program's numbers, with 0 where there is none. Rows come before columns.

    Attributes:
        limits, forcing: for lower and then upper limits, their size and whether the point zero misses them.
    """

    shape: tuple[int, int]
    row: Ints
    column: Ints
    entries: Floats
    limits: Floats
    forcing: Flags
    integer: Flags


def fit_units(sizes: Sizes) -> tuple[Floats, Floats]:
    """A power of two for each row and column. An integer column keeps the unit 1."""
    rows, columns = sizes.shape
    used = sizes.entries > 0
    row, column, entry = sizes.row[used], sizes.column[used], np.log2(sizes.entries[used])
    is_integer = sizes.integer[column]

    side, node = np.nonzero((sizes.limits > 0) & np.append(np.ones(rows, bool), ~sizes.integer))
    weights = np.where(sizes.forcing[side, node, None], _FORCING, _PERMISSIVE)
    # An integer variable's term acts on its row as a limit does.
    reach = sizes.limits[:, rows:].max(axis=0)[column[is_integer]]
    terms = entry[is_integer] + np.log2(np.where(reach > 0, np.minimum(reach, USUAL**2), USUAL))
    exponent = _least_deviations(
        rows + columns,
        (row[~is_integer], rows + column[~is_integer], entry[~is_integer]),
        np.append(node, row[is_integer]),
        np.append(np.log2(sizes.limits[side, node]), terms) - np.log2(USUAL),
        np.vstack([weights, np.tile(_PERMISSIVE, (len(terms), 1))]),
    ).round()

    # A row of integers alone keeps integer coefficients if it has them, which a solver's cuts make use of.
    smallest = np.full(rows, np.inf)
    np.minimum.at(smallest, row, np.floor(entry))
    is_discrete = np.isfinite(smallest) & (np.bincount(row[~is_integer], minlength=rows) == 0)
    by_row = np.where(is_discrete, np.where((smallest >= 0) & (smallest < 10), 0, smallest), exponent[:rows])
    return np.exp2(by_row), np.where(sizes.integer, 1.0, np.exp2(exponent[rows:]))


def equilibrated(lp: LinearProgram) -> tuple[LinearProgram, Floats, Floats]:
    """One relaxed program in units of its own, and what to multiply its points and duals by."""
    entries = lp.matrix.tocoo()
    limits = np.array([np.append(lp.row_lower, lp.lower), -np.append(lp.row_upper, lp.upper)])
    sizes = np.where(np.isfinite(limits) & (limits > -NO_LIMIT), np.abs(limits), 0.0)
    continuous = np.zeros(len(lp.cost), dtype=bool)
    row, column = fit_units(
        Sizes(entries.shape, entries.row, entries.col, np.abs(entries.data), sizes, limits > 0, continuous)
    )
    costs = np.abs(lp.cost * column)
    money = float(power_of_two(np.median(costs[costs > 0]))) if costs.any() else 1.0
    values = entries.data * column[entries.col] / row[entries.row]
    scaled = replace(
        lp,
        cost=lp.cost * column / money,
        lower=lp.lower / column,
        upper=lp.upper / column,
        matrix=sparse.csr_array((values, (entries.row, entries.col)), entries.shape),
        row_lower=lp.row_lower / row,
        row_upper=lp.row_upper / row,
        carried=lp.carried / row,
        leniency=lp.leniency * np.minimum(1 / row, 1),
    )
    return scaled, column, money / row


def _least_deviations(
    count: int, links: tuple[Ints, Ints, Floats], anchored: Ints, anchors: Floats, weights: Floats
) -> Floats:
    """Values with `value[i] − value[j]` near each link's and `value[anchored]` near `anchors`, by reweighting."""
    upper, lower, difference = links
    values, by_link, by_anchor = np.zeros(count), np.ones(len(difference)), weights.min(axis=1)

    def summed(places: Ints, terms: Floats) -> Floats:
        return np.bincount(places, terms, count)

    for _ in range(_REWEIGHTINGS):
        links_matrix = sparse.csr_array(
            (np.tile(by_link, 2), (np.append(upper, lower), np.append(lower, upper))), (count, count)
        )
        diagonal = summed(upper, by_link) + summed(lower, by_link) + summed(anchored, by_anchor) + _NO_SAY
        pull = by_link * difference
        wanted = summed(upper, pull) - summed(lower, pull) + summed(anchored, by_anchor * anchors)
        before, values = values, _conjugate_gradients(diagonal, links_matrix, wanted, values)
        by_link = 1 / np.maximum(np.abs(values[upper] - values[lower] - difference), _CLOSE)
        error = anchors - values[anchored]
        by_anchor = np.where(error < 0, *weights.T) / np.maximum(np.abs(error), _CLOSE)
        if np.abs(values - before).max(initial=0) < 0.05:
            break
    return values


def _conjugate_gradients(diagonal: Floats, others: sparse.csr_array, wanted: Floats, start: Floats) -> Floats:
    """Solves `(diagonal − others) @ values = wanted`. Importing SciPy's would take longer than running this."""
    values, residual = start.copy(), wanted - diagonal * start + others @ start
    direction = residual / diagonal
    size = residual @ direction
    for _ in range(_STEPS):
        if np.abs(residual / diagonal).max(initial=0) < 1e-5:
            break
        change = diagonal * direction - others @ direction
        step = size / (direction @ change)
        values, residual = values + step * direction, residual - step * change
        size, before = residual @ (residual / diagonal), size
        direction = residual / diagonal + size / before * direction
    return values
