"""Labels that tell a block's nodes apart by structure alone, and agree between blocks.

This is colour refinement (Weisfeiler and Leman), run on all blocks at once. The nodes of one label are a *cell*.
A cell is split only as far as the blocks agree, so random data and a few missing nodes do not pull them apart.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from decomp.loading.extensive.labels import count_of, firsts, hashed, numbered, ranks, row_hashes
from scenarios.base import Floats, Ints

# A long chain needs a round for each link. Past this much work, the order in the file decides the rest.
_MOST_ROUNDS, _SMALL_WORK = 40, 3_000_000


def refined_labels(
    block: Ints,
    label: Ints,
    graph: sparse.csr_array,
    plan: sparse.csr_array,
    sides: Ints,
    numbers: Sequence[Floats],
) -> Ints:
    """Split the cells of `label`.

    Args:
        graph: the coefficients that join the nodes, which are rows and columns.
        plan: each node's coefficients on the first-stage columns.
        sides: which of its two limits each node has.
        numbers: costs and limits, which count only where every block has the same.
    """
    cells, every = _Cells(block, label, graph), np.arange(plan.shape[1])
    use = row_hashes(plan, every)
    for feature in (sides, use, row_hashes(plan, every, True)):
        cells.split(feature, unanimous=True)
    cells.spread(unanimous=True)
    for feature in map(hashed, numbers):
        if cells.split(feature, unanimous=True):
            cells.spread(unanimous=True)
    cells.spread()
    if cells.split(use):
        cells.spread()
    while cells.split_smallest():
        cells.spread()
    return cells.label


class _Cells:
    def __init__(self, block: Ints, label: Ints, graph: sparse.csr_array) -> None:
        self.label, self._block, self._graph = numbered(label), block, graph
        self._work_left = max(_MOST_ROUNDS * len(block), _SMALL_WORK)
        self._open = np.arange(len(block))
        self._close_single_cells()

    def spread(self, unanimous: bool = False) -> None:
        """Split cells by their neighbours' cells until that tells no more."""
        while self._work_left > 0 and len(self._open):
            if not any(self.split(self._neighbours(with_values), unanimous) for with_values in (True, False)):
                return

    def _neighbours(self, with_values: bool) -> Ints:
        feature = np.zeros(len(self.label), dtype=np.uint64)
        feature[self._open] = row_hashes(self._graph[self._open], self.label, with_values)
        return feature

    def split_smallest(self) -> bool:
        """Nothing tells the nodes of any cell apart, so any order will do for one cell. The others then follow."""
        if self._work_left <= 0 or not len(self._open):
            return False
        cell = self.label[self._open]
        chosen = self._open[cell == cell[np.bincount(cell)[cell].argmin()]]
        self.label[chosen] = count_of(self.label) + ranks(self._block[chosen])
        self._close_single_cells()
        return True

    def split(self, feature: Ints, unanimous: bool = False) -> bool:
        """Split cells by a feature, in which 0 says nothing. Returns whether any was split.

        A cell has a *seat* for each of its nodes in the block that has most. The features that the blocks agree on
        get seats of their own, and a node with another takes a seat that is left in its block.
        """
        nodes = self._open
        if not len(nodes):
            return False
        self._work_left -= len(nodes) + 1000
        block, cell, feature = self._block[nodes], numbered(self.label[nodes]), feature[nodes]
        rank = ranks(block, cell)
        room, voters = np.zeros(count_of(cell), dtype=np.int64), np.bincount(cell[rank == 0])
        np.maximum.at(room, cell, rank + 1)
        key = numbered(cell, feature)
        wish = numbered(key, ranks(block, key))
        votes, example = np.bincount(wish), firsts(wish)
        of_cell, is_telling = cell[example], feature[example] != 0
        if unanimous:
            is_granted = is_telling & ~np.isin(key[example], key[example][votes < voters[of_cell]])
        else:
            all_fit = np.bincount(of_cell, is_telling) <= room
            is_granted = is_telling & (all_fit[of_cell] | (2 * votes > voters[of_cell]))
        granted = np.flatnonzero(is_granted)[np.argsort(-votes[is_granted], kind="stable")]
        from_end = ranks(of_cell[granted])
        granted, from_end = (
            granted[from_end < room[of_cell[granted]]],
            from_end[from_end < room[of_cell[granted]]],
        )
        seat_of, seat_key = np.full(len(votes), -1), np.full(room.sum(), -1)
        seat_of[granted] = np.cumsum(room)[of_cell[granted]] - 1 - from_end
        seat_key[seat_of[granted]] = key[example[granted]]
        new = numbered(cell, seat_key[_seated(seat_of[wish], block, cell, room)])
        self.label[nodes] = count_of(self.label) + new
        self._close_single_cells()
        return count_of(new) > count_of(cell)

    def _close_single_cells(self) -> None:
        cell = self.label[self._open]
        self._open = self._open[np.isin(cell, cell[ranks(self._block[self._open], cell) > 0])]


def _seated(seat: Ints, block: Ints, cell: Ints, room: Ints) -> Ints:
    """The seats, in which each −1 has become one that was free in its block and cell."""
    is_free, standing = np.ones((count_of(block), room.sum()), dtype=bool), seat < 0
    is_free[block[~standing], seat[~standing]] = False
    free, block, cell = np.flatnonzero(is_free), block[standing], cell[standing]
    start = np.searchsorted(free, block * room.sum() + (np.cumsum(room) - room)[cell])
    seat[standing] = free[start + ranks(block, cell)] % room.sum()
    return seat
