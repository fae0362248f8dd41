"""Random samples of any scenario set."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet
from scenarios.errors import InputError, suggestion
from scenarios.impossible import impossible_rows
from scenarios.markov import MarkovChain
from scenarios.table import Table
from scenarios.tree import StagewiseTree, Tree
from scenarios.uniforms import SCHEMES

DEFAULT_SCHEME = "lhs"
_NUMBERS_KEPT = 200_000


class Sample(ScenarioSet):
    """`count` draws from `source`, with weights that keep its total probability.

    `scheme` is `mc` (independent draws), `lhs` (Latin hypercube), `sobol` or `stratified`.
    A scenario depends on these arguments and on its index alone.
    """

    def __init__(self, source: ScenarioSet, count: int, seed: int = 0, scheme: str = "mc") -> None:
        check_scheme(scheme)
        self.source, self.count, self.seed = source, count, seed
        self.names = source.names
        self.total_probability = source.total_probability
        self._cube = SCHEMES[scheme](count, max(source.dimensions, 1), seed)
        self.origin = f"{self._cube.title} of {count:,} with seed {seed}"
        self.warnings, self.file, self.unread = source.warnings, source.file, dict(source.unread)
        if source.as_released:
            self.as_released = partial(_sample_as_released, source.as_released, count, seed, scheme)

    def take(self, index: Ints) -> Block:
        small = self._cube.count * max(len(self.names), self.source.dimensions) <= _NUMBERS_KEPT
        values = self._all_values[index] if small else self._values(index)
        return Block(values, self.total_probability * self._cube.weights(index))

    def draw(self, uniforms: Floats) -> Floats:
        return self.take(self._cube.index_at(uniforms[:, 0])).values

    def describe_values(self, values: Floats) -> str:
        return self.source.describe_values(values)

    def _values(self, index: Ints) -> Floats:
        return self.source.draw(self._cube.points(index)[:, : self.source.dimensions])

    @cached_property
    def _all_values(self) -> Floats:
        return self._values(np.arange(self._cube.count))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_all_values"}


class _SampleAndImpossible(Sample):
    """The draws, and after them the rows of probability zero that the table keeps for their constraints."""

    def __init__(self, source: Table, count: int, seed: int, scheme: str) -> None:
        super().__init__(source, count, seed, scheme)
        self._impossible = impossible_rows(source)
        self._drawn, self.count = count, count + len(self._impossible)

    def take(self, index: Ints) -> Block:
        drawn = index < self._drawn
        values, probability = np.empty((len(index), len(self.names))), np.zeros(len(index))
        values[drawn], probability[drawn] = super().take(index[drawn])
        values[~drawn] = self.source.take(self._impossible[index[~drawn] - self._drawn]).values
        return Block(values, probability)

    def describe(self, index: int) -> str:
        if index < self._drawn:
            return super().describe(index)
        return self.source.describe(int(self._impossible[index - self._drawn]))


def _sample_as_released(source: Callable[[], ScenarioSet], count: int, seed: int, scheme: str) -> Sample:
    return Sample(source(), count, seed, scheme)


def check_scheme(scheme: str) -> None:
    if scheme not in SCHEMES:
        raise InputError(f'--sampling: unknown scheme "{scheme}".{suggestion(scheme, SCHEMES)}')


def child_seed(seed: int, *key: int) -> int:
    """A seed whose samples are independent of those of `seed`, and of any other key."""
    return int(np.random.SeedSequence(seed, spawn_key=(2, *key)).generate_state(1, np.uint64)[0] >> 11)


def sample(source: ScenarioSet, count: int, seed: int = 0, scheme: str | None = None) -> ScenarioSet:
    """A sample of any set. That of a tree is a tree, of at most `count` leaves.

    Scenarios that the set keeps with probability zero are never drawn, so they come on top.
    """
    scheme = scheme or DEFAULT_SCHEME
    if source.stages == 2:
        if isinstance(source, Table) and len(impossible_rows(source)):
            return _SampleAndImpossible(source, count, seed, scheme)
        return Sample(source, count, seed, scheme)
    check_scheme(scheme)
    if isinstance(source, StagewiseTree | MarkovChain):
        return _sample_branchings(source, count, seed, scheme)
    return _sample_leaves(source, count, seed, scheme)


def _sample_branchings(
    source: StagewiseTree | MarkovChain, count: int, seed: int, scheme: str
) -> ScenarioSet:
    """About as many branches at every stage. A stage with no more than that stays whole, as do a chain's states."""
    if count < source.smallest_sample:
        kept = " and keep the chain's states" * isinstance(source, MarkovChain)
        raise InputError(
            f"--samples: {count:,} leaves cannot branch at every stage of this tree{kept}. {source.sampling_advice}"
        )
    by_stage = source.sets if isinstance(source, MarkovChain) else [[own] for own in source.factors]
    most = [max(own.count or math.inf for own in sets) for sets in by_stage]
    widths = [int(min(limit, 2)) for limit in most]
    growing = [stage for stage, limit in enumerate(most) if limit > 2]
    while growing:
        widths[stage := growing.pop(0)] += 1
        if source.leaves_within(widths) > count:
            widths[stage] -= 1
        elif widths[stage] < most[stage]:
            growing.append(stage)

    def narrowed(stage: int, own: ScenarioSet) -> ScenarioSet:
        is_whole = own.count is not None and own.count <= widths[stage]
        return own if is_whole else Sample(own, widths[stage], child_seed(seed, stage), scheme)

    tree: ScenarioSet
    if isinstance(source, MarkovChain):
        tree, each = source.with_sets(narrowed), " a state"
    else:
        tree, each = StagewiseTree(*(narrowed(*own) for own in enumerate(source.factors))), ""
    tree.origin = f"a sampled tree of {' × '.join(map(str, widths))} branches{each} with seed {seed}"
    return tree


def _sample_leaves(source: ScenarioSet, count: int, seed: int, scheme: str) -> ScenarioSet:
    """Drawn leaves keep the nodes that they share. A leaf drawn twice is one leaf with both weights."""
    if source.count is None or source.count > 10**7:
        raise InputError(
            "--samples: a tree this large can be sampled only as a StagewiseTree or a MarkovChain."
        )
    cube, draws = SCHEMES[scheme](count, 1, seed), np.arange(count)
    ends = np.cumsum(np.concatenate([block.probability for block in source.blocks()]))
    drawn = np.searchsorted(ends[:-1], cube.points(draws)[:, 0] * ends[-1], side="right")
    leaves, which = np.unique(np.concatenate([drawn, impossible_rows(source)]), return_inverse=True)
    weights = np.bincount(which[:count], cube.weights(draws), len(leaves))
    tree = Tree(
        source.names,
        source.take(leaves).values,
        weights,
        paths=source.nodes(leaves)[:, 1:],
        keep_impossible=True,
    )
    tree.origin = f"the {len(leaves):,} leaves in {cube.title} of {count:,} with seed {seed}"
    return tree
