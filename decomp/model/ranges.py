"""The sizes of a problem's numbers, which tell how well a solver will cope with them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from decomp.core.arrays.affine import Affine
from decomp.core.tolerances import REDUCED_COST
from decomp.model.problem import Problem
from scenarios.base import Floats, ScenarioSet

_MOST_SEEN = 1000
_NUMBERS_AT_ONCE = 2_000_000
_WIDE = 1e9  # HiGHS works to 1e-7, and a double holds 16 digits
_LARGE = 1e12


@dataclass(frozen=True)
class Range:
    """The least and greatest size among numbers that are neither 0 nor infinite, and where they are."""

    smallest: float
    largest: float
    smallest_at: str
    largest_at: str


def some_values(scenarios: ScenarioSet) -> Floats:
    """Every scenario of a small set, or else a fixed sample."""
    if scenarios.count is not None and scenarios.count <= _MOST_SEEN:
        return scenarios.block(0, scenarios.count).values
    uniforms = np.random.default_rng(0).random((_MOST_SEEN, scenarios.dimensions))
    return scenarios.draw(uniforms[np.lexsort(uniforms.T[:1])] if uniforms.size else uniforms)


def coefficient_ranges(problem: Problem) -> dict[str, Range]:
    """The ranges over `some_values`, by kind of number. A kind that has none is left out."""
    program = problem.program
    data = program.to_data(some_values(problem.scenarios))
    columns, rows, matrix = program.column_names, program.row_names, program.matrix
    kinds: dict[str, tuple[Affine, Callable[[int], str]]] = {
        "costs": (program.cost, lambda at: columns[at]),
        "matrix": (matrix.value, lambda at: f"{columns[matrix.column[at]]} in {rows[matrix.row[at]]}"),
        "bounds": (Affine.join(program.lower, program.upper), lambda at: columns[at % len(columns)]),
        "right-hand sides": (
            Affine.join(program.row_lower, program.row_upper),
            lambda at: rows[at % len(rows)],
        ),
    }
    ranges = {}
    for kind, (vector, name) in kinds.items():
        least, most = _sizes(vector, data)
        if most.any():
            low, high = int(least.argmin()), int(most.argmax())
            ranges[kind] = Range(float(least[low]), float(most[high]), name(low), name(high))
    return ranges


def range_warnings(ranges: dict[str, Range]) -> list[str]:
    return [
        f"the numbers in the {kind} run from {own.smallest:.3g} ({own.smallest_at}) to {own.largest:.3g}"
        f" ({own.largest_at}). The solver may lose precision: change units, or lower a big constant."
        for kind, own in ranges.items()
        if own.largest > min(_WIDE * own.smallest, _LARGE)
    ]


def _sizes(vector: Affine, data: Floats) -> tuple[Floats, Floats]:
    """Each entry's least and greatest size; inf and 0 if it never has one."""
    least, most = np.full(len(vector), np.inf), np.zeros(len(vector))
    for places, rows in ((~vector.is_random, data[:1]), (vector.is_random, data)):
        part = vector[places]
        step = max(_NUMBERS_AT_ONCE // max(len(part), 1), 1)
        for start in range(0, len(rows), step):
            sizes = np.abs(part.at(rows[start : start + step]))
            # What is left when a random part cancels the fixed one is no number of the model.
            counts = np.isfinite(sizes) & (sizes > REDUCED_COST * np.abs(part.base))
            least[places] = np.minimum(least[places], sizes.min(axis=0, where=counts, initial=np.inf))
            most[places] = np.maximum(most[places], sizes.max(axis=0, where=counts, initial=0))
    return least, most
