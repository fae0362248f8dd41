"""Scenarios of probability zero that a table keeps for their constraints, as mpi-sppy does."""

import copy

import numpy as np

from scenarios.base import Ints, ScenarioSet
from scenarios.table import Table


def impossible_rows(scenarios: ScenarioSet) -> Ints:
    return np.flatnonzero(scenarios.probability == 0 if isinstance(scenarios, Table) else [])


def with_impossible(reduced: ScenarioSet, whole: ScenarioSet) -> ScenarioSet:
    """A reduction, and after it those scenarios of the whole set: it weighs by probability, so it has lost them."""
    rows = impossible_rows(whole)
    if not len(rows) or not isinstance(reduced, Table):
        return reduced
    joined = copy.copy(reduced)
    Table.__init__(
        joined,
        reduced.names,
        np.vstack([reduced.values, whole.take(rows).values]),
        np.concatenate([reduced.probability, np.zeros(len(rows))]),
        labels=[*map(reduced.describe, range(reduced.size)), *map(whole.describe, rows.tolist())],
        partial=True,
        keep_impossible=True,
    )
    joined.total_probability = reduced.total_probability
    return joined
