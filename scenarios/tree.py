"""Scenario trees: sets whose scenarios share their past."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from scenarios.base import Ints, ScenarioSet
from scenarios.errors import InputError
from scenarios.product import Product
from scenarios.table import Table


class Tree(Table):
    """A tree given leaf by leaf, with any branching.

    `paths` has a row for each scenario and a column for each stage but the first and the last. Scenarios
    are in the same node of a stage if their paths agree up to it. They are put in the order of their paths.

    >>> Tree(["d2", "d3"], [[1, 5], [1, 7], [2, 6]], [0.2, 0.3, 0.5], paths=[["low"], ["low"], ["high"]]).stages
    3
    """

    def __init__(
        self,
        names: Sequence[str],
        values: ArrayLike,
        probability: ArrayLike | None = None,
        *,
        paths: ArrayLike,
        labels: Sequence[str] | None = None,
        keep_impossible: bool = False,
    ) -> None:
        rows, steps = np.asarray(values), np.asarray(paths)
        if steps.ndim != 2 or len(steps) != len(rows):
            raise InputError("a tree needs one path for each scenario, all of the same length.")
        weights = (
            np.full(len(rows), 1 / max(len(rows), 1)) if probability is None else np.asarray(probability)
        )
        # This reports faults by the user's own row numbers.
        self.warnings = Table(names, rows, weights, labels=labels, keep_impossible=keep_impossible).warnings
        first_seen = [np.zeros(len(rows), dtype=np.int64)]
        for step in steps.T:
            _, first, which = np.unique(step, return_index=True, return_inverse=True)
            first_seen.append(first[which])
        order = np.lexsort(first_seen[::-1])
        order = order if keep_impossible else order[weights[order] > 0]
        labels = labels and [labels[row] for row in order]
        super().__init__(names, rows[order], weights[order], labels=labels, keep_impossible=keep_impossible)
        keys = np.column_stack(first_seen)[order]
        parts = np.logical_or.accumulate(np.diff(keys, axis=0, prepend=keys[:1]) != 0, axis=1)
        self._nodes = np.cumsum(parts, axis=0)
        self.stages = steps.shape[1] + 2

    def nodes(self, index: Ints) -> Ints:
        return self._nodes[index]


class StagewiseTree(Product):
    """A tree that branches in the same way at every node of a stage: one set for each stage after the first.

    >>> StagewiseTree(Table(["d2"], [1, 2]), Table(["d3"], [5, 6, 7])).count
    6
    """

    def __init__(self, *branchings: ScenarioSet) -> None:
        if not branchings:
            raise InputError("a tree needs at least one branching.")
        super().__init__(*branchings)
        self.stages = len(branchings) + 1

    @property
    def smallest_sample(self) -> int:
        return self.leaves_within([2] * len(self.factors))

    def leaves_within(self, widths: Sequence[int]) -> int:
        """The count if no branching were wider than this."""
        return math.prod(min(own or width, width) for own, width in zip(self._counts, widths, strict=True))

    def nodes(self, index: Ints) -> Ints:
        leaves_below = [math.prod(self._counts[stage:]) for stage in range(len(self._counts))]
        return np.column_stack([index // leaves for leaves in leaves_below])
