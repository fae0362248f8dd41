"""Each scenario's own cuts from earlier passes, for sets in which few scenarios share a dual solution."""

import numpy as np

from cluster.world import World
from decomp.methods.benders.working_set import WorkingSet
from scenarios.base import Floats, Ints

_MOST_BYTES, _MOST_BYTES_IF_NEEDED = 64_000_000, 256_000_000
_FEWEST_CUTS, _MOST_CUTS = 4, 30


def _depth(bytes_a_pass: float, needed: bool) -> int:
    """How many cuts each scenario keeps. Where the pool misleads, even one saves many passes."""
    if needed:  # those of the pass under way take room too
        return int(np.clip(_MOST_BYTES_IF_NEEDED // bytes_a_pass - 1, 0, _MOST_CUTS))
    fitting = int(_MOST_BYTES // bytes_a_pass)
    return min(fitting, _MOST_CUTS) if fitting >= _FEWEST_CUTS else 0


class OwnCuts:
    """A rank keeps the cuts of the scenarios that it estimates with the pool, whichever rank has solved them."""

    def __init__(self, working_set: WorkingSet, variables: int, world: World, needed: bool = False) -> None:
        self._world = world
        # With a group for each scenario, the master holds these cuts itself.
        is_grouped = working_set.groups < working_set.count
        self._depth = (
            _depth(8 * (variables + 2) * working_set.count / world.size, needed) if is_grouped else 0
        )
        shares = working_set.shares(world.size) if self._depth else []
        owned = sorted((chunk.start, rank) for rank, share in enumerate(shares) for chunk in share)
        self._starts, self._owners = np.array(owned, dtype=np.int64).reshape(-1, 2).T
        self._index = np.array(sorted(at for chunk in shares[world.rank] for at in chunk) if shares else [])
        shape = (self._depth, len(self._index))
        self._constant, self._last_use = np.full(shape, -np.inf), np.zeros(shape, dtype=np.int32)
        self._slope = np.zeros((*shape, variables))
        self._parcels: list[list[tuple[Ints, Floats, Floats]]] = [[] for _ in range(world.size)]
        self._filled = self._time = 0

    def __bool__(self) -> bool:
        return self._filled > 0

    def note(self, index: Ints, plan: Floats, value: Floats, slope: Floats) -> None:
        if not self._depth:
            return
        owner = self._owners[np.searchsorted(self._starts, index, side="right") - 1]
        for rank in np.unique(owner):
            kept = np.isfinite(value) & (owner == rank)
            self._parcels[rank].append((index[kept], value[kept] - slope[kept] @ plan, slope[kept]))

    def exchange(self) -> None:
        """Send the noted cuts to their keepers. Every rank calls this after a pass."""
        if not self._depth:
            return
        parcels, self._parcels, self._time = self._parcels, [[] for _ in self._parcels], self._time + 1
        for parcel in self._world.swap(parcels):
            for index, constant, slope in parcel:
                places = np.searchsorted(self._index, index)
                slots = self._last_use[:, places].argmin(axis=0)
                self._constant[slots, places], self._slope[slots, places] = constant, slope
                self._last_use[slots, places] = self._time
                self._filled = max(self._filled, int(slots.max(initial=-1)) + 1)

    def improve(self, index: Ints, plan: Floats, value: Floats, slope: Floats) -> None:
        """Raise the estimates of consecutive scenarios, in place, where one of their own cuts is higher."""
        first = int(np.searchsorted(self._index, index[0]))
        own = np.s_[: self._filled, first : first + len(index)]
        values = self._constant[own] + self._slope[own] @ plan
        better = np.flatnonzero(values.max(axis=0) > value)
        slots = values.argmax(axis=0)[better]
        value[better], slope[better] = values[slots, better], self._slope[slots, first + better]
        self._last_use[slots, first + better] = self._time
