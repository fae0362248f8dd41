"""The values that a layout's random numbers take: as independent blocks if possible, or else by scenario."""

from dataclasses import dataclass

import numpy as np

from decomp.core.arrays.program import Program, unchanged
from decomp.tools.writers.layout import Layout
from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.errors import InputError
from scenarios.product import Product
from scenarios.tree import StagewiseTree

_MOST_VALUES = 100_000_000


@dataclass(frozen=True)
class Outcomes:
    """`values[s, i]` is the layout's number `numbers[i]` in outcome s. It is known at stage `known[i]`.

    `nodes` is given for whole scenarios, and None for one of several independent blocks.
    """

    numbers: Ints
    known: Ints
    values: Floats
    probability: Floats
    nodes: Ints | None = None


def random_outcomes(program: Program, scenarios: ScenarioSet, layout: Layout) -> list[Outcomes]:
    return _blocks(program, scenarios, layout) or [_listed(program, scenarios, layout)]


def _factors(scenarios: ScenarioSet, stage: int = 1) -> list[tuple[ScenarioSet, int]]:
    if type(scenarios) not in (Product, StagewiseTree):
        return [(scenarios, stage)]
    step, parts = isinstance(scenarios, StagewiseTree), getattr(scenarios, "factors", ())
    return [found for at, part in enumerate(parts) for found in _factors(part, stage + at * step)]


def _blocks(program: Program, scenarios: ScenarioSet, layout: Layout) -> list[Outcomes]:
    """A block for each factor of a product, unless a number depends on two, or is needed before it is known."""
    factors = _factors(scenarios)
    if len(factors) < 2 or not (
        program.to_data is unchanged or getattr(program.to_data, "is_identity", False)
    ):
        return []
    blocks, start, taken = [], 0, np.zeros(len(layout.places), dtype=bool)
    for factor, stage in factors:
        slope = layout.numbers.slope[:, start : start + len(factor.names)]
        start += len(factor.names)
        numbers = np.flatnonzero(np.diff(slope.indptr))
        own = [layout.places[number] for number in numbers]
        if taken[numbers].any() or any(
            p.row < 0 <= p.column and layout.column_stage[p.column] < stage for p in own
        ):
            return []
        taken[numbers] = True
        if len(numbers):
            _check_size(factor, len(numbers))
            values, probability = factor.block(0, factor.size)
            values = (slope[numbers] @ values.T).T + layout.numbers.base[numbers]
            blocks.append(
                Outcomes(numbers, np.full(len(numbers), stage), values, probability / probability.sum())
            )
    return blocks


def _listed(program: Program, scenarios: ScenarioSet, layout: Layout) -> Outcomes:
    numbers = np.flatnonzero(layout.numbers.is_random)
    _check_size(scenarios, len(numbers))
    random = layout.numbers[numbers]
    parts = [(random.at(program.to_data(block.values)), block.probability) for block in scenarios.blocks()]
    values, probability = (np.concatenate(part) for part in zip(*parts, strict=True))
    nodes = scenarios.nodes(np.arange(len(values)))
    known = np.full(len(numbers), scenarios.stages - 1)
    for stage in reversed(range(scenarios.stages - 1)):
        _, first, node = np.unique(nodes[:, stage], return_index=True, return_inverse=True)
        for at, number in enumerate(numbers):
            kind, row, column = layout.places[number]
            if row < 0 <= column and layout.column_stage[column] == stage:
                values[:, at] = _settled(kind, values[:, at], probability, first)[node]
        known[(values == values[first[node]]).all(axis=0)] = stage
    return Outcomes(numbers, known, values, probability / probability.sum(), nodes)


def _settled(kind: str, values: Floats, probability: Floats, first: Ints) -> Floats:
    """SMPS needs a variable's cost and bounds when it is decided: in each node, the mean and the tightest."""
    lowest, highest = np.minimum.reduceat(values, first), np.maximum.reduceat(values, first)
    if kind != "COLUMNS":
        return highest if kind == "LO" else lowest
    mean = np.add.reduceat(values * probability, first) / np.add.reduceat(probability, first)
    return np.clip(mean, lowest, highest)


def _check_size(scenarios: ScenarioSet, numbers: int) -> None:
    if scenarios.size * (numbers + 1) > _MOST_VALUES:
        advice = scenarios.sampling_advice if scenarios.stages > 2 else "Use --samples N or --reduce K."
        raise InputError(
            f"{scenarios.size:,} scenarios of {numbers:,} random numbers are more than the limit of"
            f" {_MOST_VALUES:,} values in SMPS. {advice}"
        )
