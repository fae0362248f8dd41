"""Points in the unit cube, by index. Each scheme's weighted mean of any function is unbiased."""

from functools import cached_property

import numpy as np

from scenarios.base import Floats, Ints
from scenarios.errors import InputError

_STREAM = 256  # points per random stream: a point then depends on the seed and its index alone
_BELOW_ONE = 1 - 2.0**-53


class MonteCarlo:
    """Independent points of equal weight."""

    title = "a sample"

    def __init__(self, count: int, dimensions: int, seed: int) -> None:
        self.count, self.dimensions, self.seed = count, dimensions, seed

    def points(self, index: Ints) -> Floats:
        points = np.empty((len(index), self.dimensions))
        for stream in np.unique(index // _STREAM):
            rows = np.flatnonzero(index // _STREAM == stream)
            numbers = np.random.default_rng([self.seed, stream]).random((_STREAM, self.dimensions))
            points[rows] = numbers[index[rows] % _STREAM]
        return points

    def weights(self, index: Ints) -> Floats:
        return np.full(len(index), 1 / self.count)

    def index_at(self, share: Floats) -> Ints:
        """The point at which the weights so far pass this share."""
        return (share * self.count).astype(np.int64)

    def _own_generator(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(1,)))


class LatinHypercube(MonteCarlo):
    """In every dimension, one point in each of `count` equal slices.

    The slices are shuffled by a keyed Feistel network, so no permutation is stored.
    """

    title = "a Latin hypercube sample"
    _ROUNDS = 6

    def points(self, index: Ints) -> Floats:
        generator = self._own_generator()
        keys = generator.integers(2**63, size=(self._ROUNDS, self.dimensions), dtype=np.uint64)
        slices = np.repeat(index.astype(np.uint64), self.dimensions)
        outside = np.arange(len(slices))
        while len(
            outside
        ):  # the network shuffles a power of 4; going on until back in range shuffles `count`
            slices[outside] = self._shuffle(slices[outside], keys[:, outside % self.dimensions])
            outside = outside[slices[outside] >= self.count]
        # A random turn makes each point exactly uniform, however good the shuffle is.
        turned = slices.astype(np.int64).reshape(len(index), self.dimensions)
        turned += generator.integers(self.count, size=self.dimensions)
        return np.minimum((turned % self.count + super().points(index)) / self.count, _BELOW_ONE)

    def _shuffle(self, numbers: Ints, keys: Ints) -> Ints:
        half = max((int(self.count - 1).bit_length() + 1) // 2, 2)
        left, right = numbers >> half, numbers & (2**half - 1)
        for key in keys:
            mixed = (right + key) * 0x9E3779B97F4A7C15
            mixed = (mixed ^ mixed >> 32) * 0xBF58476D1CE4E5B9
            left, right = right, left ^ mixed >> (64 - half)
        return left << half | right


class Sobol(MonteCarlo):
    """SciPy's scrambled Sobol sequence. It is most even when `count` is a power of 2."""

    title = "a scrambled Sobol sample"
    _BITS = 30

    def points(self, index: Ints) -> Floats:
        first, *steps = self._generators
        gray, digits = index ^ index >> 1, np.tile(first, (len(index), 1))
        for bit, step in enumerate(steps):
            digits[gray >> bit & 1 == 1] ^= step
        return (digits + 0.5) / 2**self._BITS

    @cached_property
    def _generators(self) -> list[Ints]:
        """The first point, and what each bit of an index's Gray code changes in it."""
        from scipy.stats import qmc

        if self.dimensions > qmc.Sobol.MAXDIM:
            raise InputError(f"--sampling sobol takes at most {qmc.Sobol.MAXDIM:,} random numbers. Use lhs.")
        engine = qmc.Sobol(self.dimensions, bits=self._BITS, rng=self._own_generator())

        def digits(place: int) -> Ints:
            if place > engine.num_generated:
                engine.fast_forward(place - engine.num_generated)
            return (engine.random(1)[0] * 2**self._BITS).astype(np.int64)

        known = {0: digits(0)}
        bits = range(int(self.count - 1).bit_length())
        for place in sorted({2**bit - before for bit in bits for before in (0, 1)} - {0}):
            known[place] = digits(place)
        return [known[0], *(known[2**bit] ^ known[2**bit - 1] for bit in bits)]


class Stratified(MonteCarlo):
    """One point in each of `count` strata of severity, weighted by its stratum's probability.

    Severity is the sum of a point's normal scores: high levels, failures and large values all raise it.
    Strata narrow towards the severe end, so the worst 1% gets about 6% of the points.
    """

    title = "a stratified sample"
    _EVEN = 0.1  # the narrowest stratum's weight, in units of 1 / count

    def points(self, index: Ints) -> Floats:
        from scipy.special import ndtr, ndtri

        scores = ndtri(np.maximum(super().points(index), 2.0**-53))
        # The mean score is independent of the deviations from it, so it can be drawn anew in its stratum.
        root, mean = np.sqrt(self.dimensions), scores.mean(axis=1)
        above = self._above(index + 1) + ndtr(-root * mean) * self.weights(index)
        severity = -ndtri(np.clip(above, 1e-300, _BELOW_ONE))
        return np.minimum(ndtr(scores + (severity / root - mean)[:, None]), _BELOW_ONE)

    def weights(self, index: Ints) -> Floats:
        return (self._EVEN + (1 - self._EVEN) * (2 - (2 * index + 1) / self.count)) / self.count

    def index_at(self, share: Floats) -> Ints:
        even, rest = self._EVEN, 1 - self._EVEN
        left = (np.sqrt(even**2 + 4 * rest * (1 - share)) - even) / (2 * rest)
        return np.clip(((1 - left) * self.count).astype(np.int64), 0, self.count - 1)

    def _above(self, index: Ints) -> Floats:
        """The probability of this stratum and all that are more severe."""
        left = 1 - index / self.count
        return self._EVEN * left + (1 - self._EVEN) * left**2


SCHEMES = {"mc": MonteCarlo, "lhs": LatinHypercube, "sobol": Sobol, "stratified": Stratified}
