"""Independent sets, combined."""

import copy
import math
from collections import Counter

import numpy as np

from scenarios.base import Block, Floats, Ints, ScenarioSet, index_type
from scenarios.errors import InputError


class Product(ScenarioSet):
    """Every scenario of each factor paired with every scenario of the others. The last varies fastest.

    >>> from scenarios import Table
    >>> Product(Table(["a"], [1, 2]), Table(["b"], [5, 6, 7])).count
    6
    """

    def __init__(self, *factors: ScenarioSet) -> None:
        self.factors = factors
        self.names = tuple(name for factor in factors for name in factor.names)
        if repeated := [name for name, times in Counter(self.names).items() if times > 1]:
            raise InputError(f'"{repeated[0]}" has two distributions.')
        self._counts = [factor.count or 0 for factor in factors]
        self.count = math.prod(self._counts) or None
        self.dimensions = sum(factor.dimensions for factor in factors)
        self.total_probability = math.prod(factor.total_probability for factor in factors)
        self.origin = "; ".join(factor.origin for factor in factors if factor.origin)
        self.warnings = tuple(warning for factor in factors for warning in factor.warnings)
        self.file = ", ".join(dict.fromkeys(factor.file for factor in factors if factor.file))
        self.unread = {name: sheet for factor in factors for name, sheet in factor.unread.items()}
        self.as_released = self._as_released if any(factor.as_released for factor in factors) else None

    def _as_released(self) -> ScenarioSet:
        product = copy.copy(self)
        Product.__init__(product, *(own.as_released() if own.as_released else own for own in self.factors))
        return product

    def split(self, index: Ints) -> list[Ints]:
        """Each factor's own indices for these scenarios."""
        digits: list[Ints] = []
        for count in reversed(self._counts):
            digits.append((index % count).astype(index_type(count)))
            index = index // count
        return digits[::-1]

    def take(self, index: Ints) -> Block:
        parts = [factor.take(own) for factor, own in zip(self.factors, self.split(index), strict=True)]
        probability = np.ones(len(index))
        for part in parts:
            probability *= part.probability
        return Block(np.hstack([np.empty((len(index), 0)), *(part.values for part in parts)]), probability)

    def draw(self, uniforms: Floats) -> Floats:
        parts, start = [np.empty((len(uniforms), 0))], 0
        for factor in self.factors:
            parts.append(factor.draw(uniforms[:, start : start + factor.dimensions]))
            start += factor.dimensions
        return np.hstack(parts)

    def describe(self, index: int) -> str:
        if len(self.factors) > 4:
            return super().describe(index)
        digits = self.split(np.array([index], dtype=object))
        return "; ".join(f.describe(int(own[0])) for f, own in zip(self.factors, digits, strict=True))
