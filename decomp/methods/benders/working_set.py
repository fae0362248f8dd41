"""The scenarios being solved, cut into groups for the master and chunks for the ranks."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.sampling import Sample

_GROUPS, _GROUPS_WITH_INTEGERS = 64, 16  # a master with integers solves its LP many times over
_CHUNK_NUMBERS = 1_000_000
_LONGEST_CHUNK = 32_768
_LONGEST_INTEGER_CHUNK = 2048
_CACHED_BYTES = 64_000_000
_DEAR_SCENARIOS, _DEAR_ROWS = 5000, 300_000
_SAMPLE_GROWTH = 8
_SMALLEST_SAMPLE, _LARGEST_SAMPLE = 40, 20_000


def sample_sizes(count: int) -> list[int]:
    """The growing samples to solve before a set of `count` scenarios."""
    sizes, size = [], min(count // _SAMPLE_GROWTH, _LARGEST_SAMPLE)
    while size >= _SMALLEST_SAMPLE:
        sizes.append(size)
        size //= _SAMPLE_GROWTH
    return sizes[::-1]


@dataclass(frozen=True)
class Chunk:
    """Consecutive scenarios. `by_group @ values` sums values by group, weighted by probability."""

    index: Ints
    probability: Floats
    data: Floats
    by_group: sparse.csr_array


class WorkingSet:
    """The full set, or a sample of it. Every rank makes the same one."""

    def __init__(self, stages: TwoStage, scenarios: ScenarioSet, sample: int | None) -> None:
        self.is_full_set = sample is None
        self.scenarios = scenarios if sample is None else Sample(scenarios, sample, seed=sample)
        self.count = self.scenarios.size
        self.groups = min(self.count, _GROUPS_WITH_INTEGERS if stages.first_integer.any() else _GROUPS)
        self.is_dear = (
            self.count > _DEAR_SCENARIOS or self.count * stages.recourse.matrix.shape[0] > _DEAR_ROWS
        )
        self._to_data = stages.program.to_data
        numbers = sum(stages.recourse.matrix.shape) + stages.program.width + len(stages.first_columns)
        longest = _LONGEST_INTEGER_CHUNK if stages.has_integer_recourse else _LONGEST_CHUNK
        self.length = int(np.clip(_CHUNK_NUMBERS // numbers, 16, longest))
        self._cache: dict[range, Chunk] = {}
        self._room = _CACHED_BYTES

    def ranges(self, fewest: int) -> list[range]:
        """All scenarios in chunks. They are shuffled, so that any part of a pass is a fair sample of it."""
        count = min(max(math.ceil(self.count / self.length), fewest), self.count)
        ends = [self.count * place // count for place in range(count + 1)]
        return [range(ends[place], ends[place + 1]) for place in np.random.default_rng(0).permutation(count)]

    def ranges_of(self, groups: Ints, fewest: int) -> list[range]:
        """The scenarios of some groups, each in at least `fewest` chunks if it has so many."""
        found = []
        for group in groups.tolist():
            start, stop = (-(-own * self.count // self.groups) for own in (group, group + 1))
            count = min(max(math.ceil((stop - start) / self.length), fewest), stop - start)
            found += [
                range(*own)
                for own in pairwise(start + (stop - start) * at // count for at in range(count + 1))
            ]
        return found

    def shares(self, ranks: int) -> list[list[range]]:
        """Each rank's fixed part of the set, for work that costs the same in every scenario."""
        ranges = self.ranges(math.ceil(self.count / self.length / ranks) * ranks)
        return [ranges[rank::ranks] for rank in range(ranks)]

    def group_of(self, index: Ints) -> Ints:
        return index * self.groups // self.count

    def chunk(self, scenarios: range, keep: bool = False) -> Chunk:
        if scenarios in self._cache:
            return self._cache[scenarios]
        index = np.arange(scenarios.start, scenarios.stop)
        values, probability = self.scenarios.take(index)
        starts = np.searchsorted(self.group_of(index), np.arange(self.groups + 1))
        by_group = sparse.csr_array(
            (probability, np.arange(len(index)), starts), shape=(self.groups, len(index))
        )
        chunk = Chunk(index, probability, self._to_data(values), by_group)
        if keep and (size := chunk.data.nbytes + 32 * len(index)) <= self._room:
            self._cache[scenarios], self._room = chunk, self._room - size
        return chunk
