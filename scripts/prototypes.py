"""Techniques that the engine does without, in enough detail to time them. Each gives every scenario's cost."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from decomp.arrays.affine import Affine
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.simplex.tableau import BASIC, Relaxed
from decomp.recourse.template import Batch, Template
from decomp.recourse.warm import WarmLP
from scenarios.base import Floats

_BLOCK = 1000


def _started(batch: Batch) -> Simplex:
    lp, simplex = WarmLP(), Simplex(batch.template)
    lp.hold(batch)
    lp.solve()
    simplex.adopt(lp.highs, batch)
    return simplex


def _solved(batch: Batch) -> Floats:
    simplex, found = _started(batch), Relaxed.unsolved(batch)
    while found.waiting.any():
        assert simplex.solve(batch, int(found.waiting.argmax()), found, None)
    return found.points @ batch.cost[0]


def plain(template: Template, data: Floats) -> Floats:
    """What the engine does."""
    return _solved(template.at(data))


def bunching(template: Template, data: Floats) -> Floats:
    """After each solve, one matrix product tests its basis against the rest of a block."""
    matrix, costs = template.matrix.base, []
    whole = np.hstack([matrix.toarray(), -np.eye(matrix.shape[0])])
    simplex, gains = _started(template.at(data[:1])), []
    for batch in (template.at(data[at : at + _BLOCK]) for at in range(0, len(data), _BLOCK)):
        lower, upper = np.hstack([batch.lower, batch.row_lower]), np.hstack([batch.upper, batch.row_upper])
        found, left = Relaxed.unsolved(batch), np.arange(len(batch))
        while len(left) and (len(gains) < 20 or np.mean(gains) > 5):  # it gives up where it finds little
            found.waiting[:] = np.arange(len(batch)) == left[0]
            simplex.solve(batch, int(left[0]), found, None)
            tableau, left = simplex._tableau, left[1:]
            is_basic, at_upper = (
                tableau.move == BASIC,
                (tableau.move == -1) | ((tableau.move == 0) & (tableau.reduced < 0)),
            )
            values = (
                np.nan_to_num(np.where(at_upper, upper[left], lower[left]), posinf=0, neginf=0) * ~is_basic
            )
            values[:, is_basic] = -np.linalg.solve(whole[:, is_basic], whole @ values.T).T
            fits = ((values >= lower[left] - 1e-7) & (values <= upper[left] + 1e-7)).all(axis=1)
            found.points[left[fits]], left = values[fits, : matrix.shape[1]], left[~fits]
            gains.append(fits.sum())
        found.waiting[:] = np.isin(np.arange(len(batch)), left)
        while found.waiting.any():
            simplex.solve(batch, int(found.waiting.argmax()), found, None)
        costs.append(found.points @ batch.cost[0])
    return np.concatenate(costs)


def equal_once(template: Template, data: Floats) -> Floats:
    keys = np.clip(data, -1e30, 1e30) @ np.random.default_rng(0).uniform(1, 2, data.shape[1])
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)  # neighbours stay neighbours
    return plain(template, data[first[order]])[np.argsort(order)[which]]


def independent_parts(template: Template, data: Floats) -> Floats:
    matrix = template.matrix.base
    count, part = connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]))
    of_row, of_column = part[: matrix.shape[0]], part[matrix.shape[0] :]
    parts = [(np.flatnonzero(of_row == own), np.flatnonzero(of_column == own)) for own in range(count)]
    return sum(
        plain(_part(template, rows, columns), data) for rows, columns in parts if len(rows) and len(columns)
    )


def presolved(template: Template, data: Floats) -> Floats:
    """Fixed columns move into the rows' limits, and rows with one entry become bounds."""
    t, matrix = template, template.matrix.base
    is_fixed = (t.lower.base == t.upper.base) & ~t.lower.is_random & ~t.upper.is_random
    level, columns = np.where(is_fixed, t.lower.base, 0.0), np.flatnonzero(~is_fixed)
    shift = Affine.fixed(-(matrix @ level), data.shape[1])
    t, matrix = replace(t, row_lower=t.row_lower + shift, row_upper=t.row_upper + shift), matrix[:, columns]
    lengths = np.diff(matrix.indptr)
    batch, single = _part(t, np.flatnonzero(lengths > 1), columns).at(data), np.flatnonzero(lengths == 1)
    if len(single):
        lower, upper = np.array(batch.lower), np.array(batch.upper)
        for row, low, high in zip(
            single, t.row_lower[single].at(data).T, t.row_upper[single].at(data).T, strict=True
        ):
            column, entry = matrix.indices[matrix.indptr[row]], matrix.data[matrix.indptr[row]]
            lower[:, column] = np.maximum(lower[:, column], (low if entry > 0 else high) / entry)
            upper[:, column] = np.minimum(upper[:, column], (high if entry > 0 else low) / entry)
        batch = replace(batch, lower=lower, upper=upper)
    return _solved(batch) + t.cost.base @ level


def _part(t: Template, rows: Any, columns: Any) -> Template:
    by_column = (t.cost[columns], t.lower[columns], t.upper[columns])
    return Template(
        *by_column, t.matrix.part(rows, columns), t.row_lower[rows], t.row_upper[rows], t.integer[columns]
    )


ALL = {
    "bunching by matrix products": bunching,
    "equal scenarios solved once": equal_once,
    "independent parts solved apart": independent_parts,
    "fixed rows and columns removed": presolved,
}
