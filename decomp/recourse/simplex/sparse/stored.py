"""Stored bases to start from: a scenario's own last one, or else that of the most alike among recent scenarios."""

from typing import Any

import numpy as np

from decomp.recourse.simplex.sparse.state import NO_BASIS
from scenarios.base import Floats, Ints

_MOST_OWN_BYTES, _MOST_RECENT_BYTES = 128_000_000, 32_000_000
_KEY_BYTES = 100
_MOST_RECENT = 2048
_LARGEST = 1e15  # its square is still a number in single precision


class OwnBases:
    """Scenarios are known by their data, so a basis also serves in another sample that has the same scenario."""

    def __init__(self, variables: int) -> None:
        self._bases = np.zeros((_MOST_OWN_BYTES // (variables + _KEY_BYTES), variables), dtype=np.int8)
        self._row_of: dict[int, int] = {}

    def make_room(self) -> None:
        """For another set of scenarios."""
        if 2 * len(self._row_of) > len(self._bases):
            self._row_of.clear()

    def rows(self, data: Floats, may_add: bool) -> Ints:
        """Where each scenario's basis is kept, or −1. When there is no more room, the first to come stay."""
        keys, row_of = [hash(own.tobytes()) for own in data], self._row_of
        for key in keys if may_add else ():
            if key not in row_of and len(row_of) < len(self._bases):
                self._bases[len(row_of), 0] = NO_BASIS
                row_of[key] = len(row_of)
        return np.array([row_of.get(key, -1) for key in keys])

    def read(self, rows: Ints) -> Any:
        bases = np.full((len(rows), self._bases.shape[1]), NO_BASIS, dtype=np.int8)
        bases[rows >= 0] = self._bases[rows[rows >= 0]]
        return bases

    def write(self, rows: Ints, bases: Any) -> None:
        self._bases[rows[rows >= 0]] = bases[rows >= 0]


class RecentBases:
    """The last scenarios solved. Distances are in standard deviations of each number in their data."""

    def __init__(self, variables: int, width: int) -> None:
        room = int(np.clip(_MOST_RECENT_BYTES // (variables + 8 * width), 1, _MOST_RECENT))
        self._bases = np.zeros((room, variables), dtype=np.int8)
        self._data, self._squares = np.zeros((2, room, width), dtype=np.float32)
        self._origin: Floats | None = None
        self._count, self._sums = 0, np.zeros((2, width))

    def add(self, data: Floats, bases: Any) -> None:
        moved, rows = self._moved(data), (self._count + np.arange(len(data))) % len(self._bases)
        self._bases[rows], self._data[rows], self._squares[rows] = bases, moved, (squares := moved**2)
        self._count += len(data)
        self._sums += moved.sum(axis=0, dtype=float), squares.sum(axis=0, dtype=float)

    def nearest(self, data: Floats, most: int) -> Any:
        """A basis for each, from the `most` latest. None is given where the scenario just before is nearer."""
        room = len(self._bases)
        if not (count := min(self._count, room, most)):
            return np.full((len(data), self._bases.shape[1]), NO_BASIS, dtype=np.int8)
        mean, mean_square = self._sums / self._count
        variance = mean_square - mean**2
        weight = np.divide(1, variance, out=np.zeros(len(mean)), where=variance > 1 / _LARGEST).astype(
            np.float32
        )
        moved, end = self._moved(data), (self._count - 1) % room + 1
        pull, parts = 2 * weight * moved, (slice(max(end - count, 0), end), slice(room + end - count, room))
        distance = np.hstack([self._squares[part] @ weight - pull @ self._data[part].T for part in parts])
        rows = np.r_[parts][distance.argmin(axis=1)]
        bases = self._bases[rows]
        to_stored, to_last = (moved - self._data[rows]) ** 2 @ weight, np.diff(moved, axis=0) ** 2 @ weight
        bases[1:][to_last <= to_stored[1:], 0] = NO_BASIS
        return bases

    def _moved(self, data: Floats) -> Any:
        data = np.clip(data, -_LARGEST, _LARGEST)
        if self._origin is None:
            self._origin = data[0].copy()
        return (data - self._origin).astype(np.float32)
