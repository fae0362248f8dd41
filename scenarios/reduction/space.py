"""Scenarios as points, in coordinates that have no units."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.tasks import Check, Mapper, spans

PAIRS_AT_ONCE = 250_000  # one table of distances stays in the processor's cache
_NUMBERS_A_TASK = 1_000_000
# On this grid squared distances are exact, so neither units nor the order of a sum can break a tie.
_GRID = 2.0**-20


class Points(NamedTuple):
    """Distinct scenarios to choose from. `weight` sums to 1."""

    values: Floats
    weight: Floats
    coordinates: Floats


@dataclass(frozen=True)
class Scale:
    """Measures each value in standard deviations from its mean. Values that never vary drop out."""

    mean: Floats
    deviation: Floats

    def __call__(self, values: Floats) -> Floats:
        varies = self.deviation > 1e-9 * np.abs(self.mean)
        return on_grid((finite(values)[:, varies] - self.mean[varies]) / self.deviation[varies])

    @staticmethod
    def of(scenarios: ScenarioSet, check: Check) -> "Scale":
        shift = finite(scenarios.block(0, 1).values[0])
        weight, first, second = _summed(partial(_moments, scenarios, shift), scenarios, check)
        return Scale(shift + first / weight, np.sqrt(np.maximum(second / weight - (first / weight) ** 2, 0)))


def on_grid(coordinates: Floats) -> Floats:
    return np.round(coordinates / _GRID) * _GRID


def finite(values: Floats) -> Floats:
    """An infinite bound counts as a very large one."""
    return np.clip(values, -1e30, 1e30)


def squared_distances(some: Floats, others: Floats) -> Floats:
    table = some @ (-2 * others.T)
    table += np.einsum("ij,ij->i", some, some)[:, None]
    table += np.einsum("ij,ij->i", others, others)
    return np.maximum(table, 0, out=table)


def nearest(points: Floats, kept: Floats) -> tuple[Ints, Floats]:
    """For each point, the nearest of `kept` and the distance to it."""
    which, lengths = np.empty(len(points), dtype=np.intp), np.einsum("ij,ij->i", kept, kept)
    for start, stop in spans(len(points), max(PAIRS_AT_ONCE // len(kept), 1)):
        table = points[start:stop] @ (-2 * kept.T)
        table += lengths
        which[start:stop] = table.argmin(axis=1)
    return which, np.linalg.norm(points - kept[which], axis=1)


def redistribute(scenarios: ScenarioSet, scale: Scale, kept: Floats, check: Check) -> tuple[Floats, float]:
    """Give each scenario's probability to the nearest kept one: the new weights, and the transport distance."""
    totals = _summed(partial(_moved, scenarios, scale, kept), scenarios, check)
    return totals[:-1] / totals[:-1].sum(), float(totals[-1] / totals[:-1].sum())


def pieces(scenarios: ScenarioSet) -> list[tuple[int, int]]:
    return spans(scenarios.size, int(np.clip(_NUMBERS_A_TASK // max(len(scenarios.names), 1), 1, 32_768)))


def _summed(work: "partial[Floats]", scenarios: ScenarioSet, check: Check) -> Floats:
    answers = Mapper(work, check)(pieces(scenarios))
    return sum(answers, start=next(answers))


def _moments(scenarios: ScenarioSet, shift: Floats, span: tuple[int, int]) -> Floats:
    values, probability = scenarios.block(*span)
    moved = finite(values) - shift
    sums = (np.einsum("i,ij->j", probability, power) for power in (moved, moved**2))
    return np.array([np.full(len(shift), probability.sum()), *sums])


def _moved(scenarios: ScenarioSet, scale: Scale, kept: Floats, span: tuple[int, int]) -> Floats:
    values, probability = scenarios.block(*span)
    which, distance = nearest(scale(values), kept)
    return np.append(np.bincount(which, probability, len(kept)), (probability * distance).sum())
