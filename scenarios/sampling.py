"""Random samples of any scenario set."""

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet

_STREAM = 256  # draws per random stream: a scenario then depends on the seed and its index alone


class Sample(ScenarioSet):
    """`count` independent draws from `source`, with equal weights that keep its total probability."""

    def __init__(self, source: ScenarioSet, count: int, seed: int = 0) -> None:
        self.source, self.count, self.seed = source, count, seed
        self.names = source.names
        self.total_probability = source.total_probability
        self.origin = f"a sample of {count:,} with seed {seed}"

    def take(self, index: Ints) -> Block:
        uniforms = np.empty((len(index), self.source.dimensions))
        for stream in np.unique(index // _STREAM):
            rows = np.flatnonzero(index // _STREAM == stream)
            numbers = np.random.default_rng([self.seed, stream]).random((_STREAM, uniforms.shape[1]))
            uniforms[rows] = numbers[index[rows] % _STREAM]
        return Block(self.source.draw(uniforms), np.full(len(index), self.total_probability / self.size))

    def draw(self, uniforms: Floats) -> Floats:
        return self.take((uniforms[:, 0] * self.size).astype(np.int64)).values

    def describe_values(self, values: Floats) -> str:
        return self.source.describe_values(values)
