"""Sparse matrices made from the arrays of others.

SciPy checks the arrays again at each step, which takes far longer than the step itself on a small matrix.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from scenarios.base import Floats, Ints

_BLANK = dict(vars(sparse.csr_array((0, 0))))


def empty(rows: int, columns: int) -> sparse.csr_array:
    return _unchecked(np.zeros(0), np.zeros(0, np.int32), np.zeros(rows + 1, np.int32), columns)


def with_entries(matrix: sparse.csr_array, values: Floats) -> sparse.csr_array:
    """It shares the places of the entries with `matrix`."""
    own = object.__new__(type(matrix))
    vars(own).update(vars(matrix), data=values)
    return own


def picked(matrix: sparse.csr_array, rows: Ints) -> sparse.csr_array:
    """`matrix[rows]`, for rows that are counted from the first."""
    starts = matrix.indptr[rows]
    lengths = matrix.indptr[rows + 1] - starts
    pointers = np.zeros(len(rows) + 1, np.int64)
    lengths.cumsum(out=pointers[1:])
    places = (starts - pointers[:-1]).repeat(lengths) + np.arange(pointers[-1])
    return _unchecked(matrix.data[places], matrix.indices[places], pointers, matrix.shape[1])


def scaled(matrix: sparse.csr_array, by_row: Floats) -> sparse.csr_array:
    """With sorted entries, and without those that are zero."""
    values = matrix.data * by_row.repeat(matrix.indptr[1:] - matrix.indptr[:-1])
    own = _unchecked(values, matrix.indices.copy(), matrix.indptr.copy(), matrix.shape[1])
    own.sum_duplicates()
    if not own.data.all():
        own.eliminate_zeros()
    return own


def stacked(parts: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """One below the other. They must be equally wide."""
    (columns,) = {part.shape[1] for part in parts}
    lengths = np.concatenate([[0], *(part.indptr[1:] - part.indptr[:-1] for part in parts)])
    values, places = (np.concatenate([getattr(part, name) for part in parts]) for name in ("data", "indices"))
    return _unchecked(values, places, lengths.cumsum(), columns)


def _unchecked(values: Floats, places: Ints, pointers: Ints, columns: int) -> sparse.csr_array:
    shape = (len(pointers) - 1, int(columns))
    kind = np.int32 if max(len(values), *shape) < 2**31 else np.int64
    places, pointers = places.astype(kind, copy=False), pointers.astype(kind, copy=False)
    own = object.__new__(sparse.csr_array)
    vars(own).update(_BLANK, data=values, indices=places, indptr=pointers, _shape=shape)
    return own
