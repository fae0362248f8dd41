"""Cuts a scenario tree into bundles, and numbers the decisions that they share."""

import math
from collections.abc import Iterator

import numpy as np

from cluster.world import World
from decomp.model.form_size import form_size
from decomp.model.problem import Problem
from scenarios.base import Floats, Ints

# Larger bundles need fewer iterations, but the time of a solve grows faster than its size.
# In a tree they also leave fewer stages to agree on.
_TWO_STAGE_NONZEROS, _TREE_NONZEROS, _INTEGER_NONZEROS = 20_000, 120_000, 3_000
_FEWEST_BUNDLES, _MOST_BUNDLES = 4, 1_000
BUNDLES_PER_RANK = 2
_GOLDEN = (math.sqrt(5) - 1) / 2
_LEAST_PROBABILITY = 1e-200


def bundle_size(problem: Problem, ranks: int) -> int:
    """The most scenarios in a bundle, when the user names no number."""
    count = problem.scenarios.size
    wanted = _TWO_STAGE_NONZEROS if problem.scenarios.stages == 2 else _TREE_NONZEROS
    if problem.program.integer[problem.program.stage > 0].any():
        wanted = _INTEGER_NONZEROS
    bundles = min(form_size(problem)[2] / wanted, _MOST_BUNDLES)
    return size_for_count(count, max(bundles, _FEWEST_BUNDLES, BUNDLES_PER_RANK * ranks))


def size_for_count(scenarios: int, bundles: float) -> int:
    """Rounded up, as one bundle too many would leave all ranks but one waiting for it."""
    return math.ceil(scenarios / bundles)


class Bundles:
    """Each bundle holds whole subtrees under one node, and at most `size` scenarios. They depend on `size` alone.

    Only the nodes from the root down to that one are shared with other bundles. A *slot* is one variable of
    one shared node; the root's come first. An *entry* is one bundle's copy of a slot.

    Attributes:
        scenarios: the indices in each bundle.
        share: each bundle's part of the whole probability.
        slot, owner: the slot and the bundle of each entry.
        column, mass: the program's column of each slot, and the share of its node.
    """

    def __init__(self, problem: Problem, size: int, world: World) -> None:
        self.size = size
        scenarios, stage = problem.scenarios, problem.program.stage
        nodes = scenarios.nodes(np.arange(scenarios.size))
        self.scenarios, depths = zip(*_split(nodes, 0, len(nodes), 0, size), strict=True)
        masses = np.array(
            world.map(
                lambda index: np.maximum(scenarios.take(index).probability, _LEAST_PROBABILITY).sum(),
                self.scenarios,
            )
        )
        self.share = masses / masses.sum()

        by_stage = [np.flatnonzero(stage == own) for own in range(nodes.shape[1])]
        slots_of: dict[tuple[int, int], Ints] = {}
        paths, count = [], 0
        for index, depth in zip(self.scenarios, depths, strict=True):
            path = list(enumerate(nodes[index[0], : depth + 1].tolist()))
            for node in path:
                if node not in slots_of:
                    slots_of[node] = count + np.arange(len(by_stage[node[0]]))
                    count += len(slots_of[node])
            paths.append(np.concatenate([slots_of[node] for node in path]))
        lengths = [len(path) for path in paths]
        self._starts = np.append(0, np.cumsum(lengths))
        self.slot, self.owner = np.concatenate(paths), np.repeat(np.arange(len(paths)), lengths)
        self.column = np.concatenate([by_stage[own] for own, _ in slots_of])
        self.integer = problem.program.integer[self.column]
        self.root_slots = len(by_stage[0])
        self.mass = np.bincount(self.slot, self.share[self.owner], count)
        self._within_node = self.share[self.owner] / self.mass[self.slot]

    def __len__(self) -> int:
        return len(self.scenarios)

    def entries(self, bundle: int) -> slice:
        return slice(self._starts[bundle], self._starts[bundle + 1])

    def slots(self, bundle: int) -> Ints:
        return self.slot[self.entries(bundle)]

    def mean(self, values: Floats) -> Floats:
        """For each slot, the expectation of its entries' values, given its node."""
        return np.bincount(self.slot, self._within_node * values, len(self.mass)).astype(float)

    def centred(self, values: Floats) -> Floats:
        """The entries' values less their slots' means, so that they sum to zero in every node."""
        return values - self.mean(values)[self.slot]

    def spread(self, values: Floats) -> Floats:
        """For each slot, the standard deviation of its entries' values."""
        return np.sqrt(self.mean(self.centred(values) ** 2))


def _split(nodes: Ints, start: int, stop: int, stage: int, size: int) -> Iterator[tuple[Ints, int]]:
    """The bundles under one node, each with the stage of the last node that it shares."""
    children = nodes[start:stop, stage + 1] if stage + 1 < nodes.shape[1] else np.arange(start, stop)
    edges = start + np.append(np.flatnonzero(np.diff(children, prepend=-1)), stop - start)
    leaves = np.diff(edges)
    for child in np.flatnonzero(leaves > size):
        yield from _split(nodes, edges[child], edges[child + 1], stage + 1, size)
    small = np.flatnonzero(leaves <= size)
    if not len(small):
        return
    # Neighbours tend to be alike. Bundles that each mix all kinds resemble the whole, and agree sooner.
    mixed = small[np.argsort(np.arange(len(small)) * _GOLDEN % 1)]
    groups = 1 if leaves[small].sum() <= size else math.ceil(len(small) / (size // leaves[small].max()))
    for group in sorted(map(np.sort, np.array_split(mixed, groups)), key=lambda group: group[0]):
        before = np.cumsum(leaves[group]) - leaves[group]
        yield np.repeat(edges[group] - before, leaves[group]) + np.arange(leaves[group].sum()), stage
