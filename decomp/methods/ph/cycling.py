"""Notices integer variables that go round in circles."""

from collections import deque

import numpy as np

from decomp.methods.ph.bundles import Bundles
from scenarios.base import Flags, Floats

_LONGEST_CYCLE = 8


class CycleWatch:
    """A slot cycles once its entries have twice run through the same changing series of values."""

    def __init__(self, bundles: Bundles) -> None:
        self._bundles = bundles
        self._keys = np.random.default_rng(0).integers(1, 2**30, len(bundles.slot))
        self._prints: deque[Floats] = deque(maxlen=2 * _LONGEST_CYCLE)

    def see(self, points: Floats) -> Flags:
        """Take in an iteration's values, and say which slots cycle."""
        bundles = self._bundles
        self._prints.appendleft(np.bincount(bundles.slot, self._keys * np.round(points), len(bundles.mass)))
        past, cycling = np.array(self._prints), np.zeros(len(bundles.mass), dtype=bool)
        for length in range(2, len(past) // 2 + 1):
            last, before = past[:length], past[length : 2 * length]
            cycling |= (last == before).all(axis=0) & (last != last[0]).any(axis=0)
        return cycling & bundles.integer
