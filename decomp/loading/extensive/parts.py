"""The parts that a matrix falls into once its first-stage columns are set aside."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from decomp.loading.extensive.labels import count_of, numbered
from scenarios.base import Flags, Ints


class Parts(NamedTuple):
    """The part of each column and row, from 0. It is −1 for those in none, as the first stage's are."""

    column: Ints
    row: Ints

    @property
    def sizes(self) -> Ints:
        """How many columns each has."""
        return np.bincount(self.column[self.column >= 0])

    def grouped(self, group: Ints) -> "Parts":
        """With each part's group in its place."""
        group = np.append(group, -1)
        return Parts(group[self.column], group[self.row])


def connected_parts(matrix: sparse.csr_array, columns: Flags, rows: Flags | None = None) -> Parts:
    """The components of these columns and rows, in the order of their first columns."""
    entries, width = matrix.tocoo(), matrix.shape[1]
    kept = columns[entries.col] & (True if rows is None else rows[entries.row])
    node = _components(entries.col[kept], entries.row[kept] + width, sum(matrix.shape))
    part = np.full(count_of(node), -1)
    part[node[:width][columns]] = numbered(node[:width][columns])
    return Parts(part[node[:width]], part[node[width:]])


def first_stage_use(matrix: sparse.csr_array, first: Flags, parts: Parts) -> sparse.csr_array:
    """A row for each part, with an entry for each first-stage column in its rows."""
    entries = matrix.tocoo()
    kept = first[entries.col] & (parts.row[entries.row] >= 0)
    places = parts.row[entries.row[kept]], entries.col[kept]
    return sparse.csr_array((np.ones(kept.sum()), places), (count_of(parts.column), len(first)))


def families(use: sparse.csr_array) -> Ints:
    """Parts that share first-stage columns are one thing in different scenarios. A part that has none gets −1."""
    entries, count = use.tocoo(), use.shape[0]
    node = _components(entries.row, entries.col + count, sum(use.shape))
    return np.where(np.diff(use.indptr) > 0, node[:count], -1)


def _components(one: Ints, other: Ints, nodes: int) -> Ints:
    graph = sparse.csr_array((np.ones(len(one)), (one, other)), (nodes, nodes))
    found: Ints = connected_components(graph, directed=False)[1]
    return found
