"""The interface of a scenario set."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.notes import MOST_LISTED, listed

# These names tell the reader what an array holds; numpy's stubs lose track of that too often to check it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]

MOST_VISITED = 10**9
PROBABILITY_TOLERANCE = 1e-6
_LARGEST_ADVISED = 10**6


class Block(NamedTuple):
    """Some scenarios: one row of `values` and one probability each."""

    values: Floats
    probability: Floats


class ScenarioSet(ABC):
    """A function from indices to scenarios. The same index gives the same scenario in any process.

    Attributes:
        names: what each column of a block's values is called.
        count: the number of scenarios, or None if a distribution is continuous.
        dimensions: how many uniform numbers `draw` turns into one scenario.
        total_probability: the sum of all probabilities; 1 unless weights are partial on purpose.
        stages: 2, or more for a tree.
        origin: how the set was sampled or reduced, in words for the result; empty if it is whole.
        warnings: what the user should know about how the set was read.
        file: the table that the set was read from, for messages; empty if there is none.
        unread: for names in a workbook that were not read but may belong to the set, the sheet of each.
        kinds: for the names of a table that are a region's `level` or a `failure`, that word.
    """

    names: tuple[str, ...]
    count: int | None
    dimensions: int = 1
    total_probability: float = 1.0
    stages: int = 2
    origin: str = ""
    warnings: tuple[str, ...] = ()
    file: str = ""
    unread: Mapping[str, str] = MappingProxyType({})
    kinds: Mapping[str, str] = MappingProxyType({})
    # The set as the first release read it, if that differs: only to recognise that release's checkpoints.
    as_released: "Callable[[], ScenarioSet] | None" = None

    @abstractmethod
    def take(self, index: Ints) -> Block:
        """The scenarios at these indices."""

    @abstractmethod
    def draw(self, uniforms: Floats) -> Floats:
        """Turn rows of `dimensions` uniform numbers in [0, 1) into values with the set's distribution."""

    def nodes(self, index: Ints) -> Ints:
        """The tree node of each scenario at every stage but the last, one column a stage.

        Nodes are numbered from 0 within a stage, in the order of the scenarios, so the scenarios
        under a node have consecutive indices.
        """
        return np.zeros((len(index), 1), dtype=np.int64)

    def describe(self, index: int) -> str:
        """A scenario in words, for messages and reports."""
        return self.describe_values(self.block(index, index + 1).values[0])

    def describe_values(self, values: Floats) -> str:
        """One row of values in words."""
        shown = [f"{name} = {value:g}" for name, value in zip(self.names[:6], values, strict=False)]
        return ", ".join(shown) + (", …" if len(self.names) > len(shown) else "")

    @property
    def can_be_visited(self) -> bool:
        return self.count is not None and self.count <= MOST_VISITED

    @property
    def smallest_sample(self) -> int:
        """The fewest scenarios that a sample can have. That of a tree must branch at every stage."""
        return 1

    @property
    def sampling_advice(self) -> str:
        """What to tell a user who needs fewer scenarios."""
        if (fewest := self.smallest_sample) <= _LARGEST_ADVISED:
            return f"Use --samples N{f', of at least {fewest:,}' * (fewest > 1)}."
        return (
            f"Even a sample of this tree has {count_in_words(fewest)} leaves, so try fewer stages."
            " `solve --policy FILE` takes the tree as it is, and `evaluate --policy FILE` then draws paths."
        )

    @property
    def size(self) -> int:
        """The count, for callers about to visit every scenario. Refuses a set too large for that."""
        if self.count is None:
            raise InputError(
                f"a distribution is continuous, so the scenarios are endless. {self.sampling_advice}"
            )
        if self.count > MOST_VISITED:
            raise InputError(
                f"{count_in_words(self.count)} scenarios are too many to visit. {self.sampling_advice}"
            )
        return self.count

    def block(self, start: int, stop: int) -> Block:
        """The scenarios from `start` up to, but without, `stop`."""
        if self.count is None or not 0 <= start <= stop <= self.count:
            raise IndexError(f"no scenarios {start} to {stop} in a set of {self.count}")
        return self.take(np.arange(start, stop, dtype=index_type(self.count)))

    def blocks(self, length: int = 4096) -> Iterator[Block]:
        """Every scenario, `length` at a time."""
        for start in range(0, self.size, length):
            yield self.block(start, min(start + length, self.size))


def index_type(count: int) -> type:
    """The array type that can index so many scenarios: Python's integers once 64 bits are too few."""
    return np.int64 if count < 2**62 else object


def count_in_words(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.4e}"


def left_out_warning(rows: Ints, name: Callable[[int], str]) -> tuple[str, ...]:
    """What to tell a user who listed these scenarios with probability zero."""
    if not len(rows):
        return ()
    shown = listed([name(row) for row in rows[:MOST_LISTED].tolist()], len(rows))
    return (
        f"left out for a probability of 0: {shown}. The plan need not be feasible there."
        " If it must be, give a small probability.",
    )


def check_probabilities(probability: Floats, partial: bool = False) -> None:
    """Refuse probabilities that are no distribution. `partial` allows a sum below 1."""
    if not (np.isfinite(probability) & (probability >= 0)).all():
        raise InputError("probabilities must be numbers from 0 to 1.")
    total = float(probability.sum())
    if total > 1 + PROBABILITY_TOLERANCE or total <= 0 or (not partial and total < 1 - PROBABILITY_TOLERANCE):
        raise InputError(f"probabilities sum to {total:.7g}, not 1.")
