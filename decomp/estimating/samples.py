"""The independent samples of one run."""

import hashlib
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from decomp.model.options import Options
from scenarios.base import Block, Floats, Ints, ScenarioSet
from scenarios.impossible import impossible_rows
from scenarios.sampling import child_seed
from scenarios.strata import Strata
from scenarios.stratified import StratifiedSample


class Use(IntEnum):
    """No two uses share a draw."""

    CANDIDATE = 0
    REPLICATION = 1
    WORTH = 2
    CONTROL = 3
    COMPARISON = 4
    PROBE = 5


@dataclass(frozen=True)
class Samples:
    """`required` are scenarios of the set in which every plan must be feasible, whether or not it draws them."""

    strata: Strata
    seed: int
    scheme: str | None
    required: Floats

    @staticmethod
    def of(source: ScenarioSet, options: Options) -> "Samples":
        """Plans must allow for the rows of probability zero, and for all lowest and all highest outcomes."""
        strata = Strata(source)
        required = np.empty((0, len(source.names)))
        if any(axis.is_listed for axis in strata.axes):
            ends = [axis.extremes[[0, -1]] if axis.is_listed else (0.5, 0.5) for axis in strata.axes]
            required = source.draw(np.array(ends).T)
        if len(rows := impossible_rows(source)):
            required = np.vstack([required, source.take(rows).values])
        return Samples(strata, options.seed, options.sampling, required)

    def draw(self, size: int, use: Use, *key: int) -> StratifiedSample:
        """Only the samples that are solved hold the required scenarios."""
        required = self.required if use in (Use.CANDIDATE, Use.REPLICATION) else None
        return StratifiedSample(self.strata, size, child_seed(self.seed, use, *key), self.scheme, required)

    def requiring(self, values: Floats) -> "Samples":
        return replace(self, required=np.unique(np.vstack([self.required, values]), axis=0))

    def mark(self, plan: Floats | None = None) -> str:
        """Tells apart, in a checkpoint, work on other required scenarios or on another plan."""
        return hashlib.sha256(self.required.tobytes() + (b"" if plan is None else plan.tobytes())).hexdigest()


class Pooled(ScenarioSet):
    """Samples of one size, one after another, as one sample."""

    def __init__(self, parts: list[StratifiedSample]) -> None:
        self.parts, self.length = parts, parts[0].size
        self.names, self.total_probability = parts[0].names, parts[0].total_probability
        self.count = len(parts) * self.length

    def take(self, index: Ints) -> Block:
        part, own = np.divmod(index, self.length)
        values, probability = np.empty((len(index), len(self.names))), np.empty(len(index))
        for number in np.unique(part):
            values[part == number], probability[part == number] = self.parts[number].take(own[part == number])
        return Block(values, probability / len(self.parts))

    def draw(self, uniforms: Floats) -> Floats:
        part, rest = np.divmod(uniforms * len(self.parts), 1.0)
        values = np.empty((len(uniforms), len(self.names)))
        for number in np.unique(part):
            values[part[:, 0] == number] = self.parts[int(number)].draw(rest[part[:, 0] == number])
        return values

    def describe_values(self, values: Floats) -> str:
        return self.parts[0].describe_values(values)
