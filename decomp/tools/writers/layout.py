"""A program in the terms of MPS: typed rows, and one list of all its numbers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decomp.core.arrays.affine import Affine
from decomp.core.arrays.program import Program
from decomp.tools.writers.names import safe_names
from scenarios.base import Flags, Floats, Ints


class Place(NamedTuple):
    """Where a number stands: in COLUMNS, RHS, RANGES, LO or UP. Row −1 is the objective."""

    kind: str
    row: int = -1
    column: int = -1


@dataclass(frozen=True)
class Layout:
    """`numbers[i]` stands at `places[i]`, in the model's own sense, for probabilities that sum to 1."""

    columns: list[str]
    column_stage: Ints
    integer: Flags
    rows: list[str]
    row_types: list[str]
    row_stage: Ints
    places: list[Place]
    numbers: Affine
    sign: int


def lay_out(program: Program, total_probability: float, stages: int) -> Layout:
    source, types, ranges = _typed_rows(program)
    every = range(len(program.stage))
    limits = Affine.join(program.row_lower, program.row_upper)
    rhs = limits[source + len(program.row_names) * np.array([kind == "L" for kind in types], dtype=int)]
    copies: dict[int, list[int]] = {}
    for row, original in enumerate(source.tolist()):
        copies.setdefault(original, []).append(row)
    cells = [(at, row) for at, own in enumerate(program.matrix.row.tolist()) for row in copies.get(own, ())]
    # Partial probabilities move into the costs. Fixed first-stage costs keep their weight of 1.
    weight = np.where((program.stage == 0) & ~program.cost.is_random, 1.0, total_probability)
    parts = [
        ([Place("COLUMNS", -1, column) for column in every], program.cost * (weight * program.sign)),
        (
            [Place("COLUMNS", row, program.matrix.column[at]) for at, row in cells],
            program.matrix.value[np.array([at for at, _ in cells], dtype=int)],
        ),
        ([Place("RHS")], program.offset * (-total_probability * program.sign)),
        ([Place("RHS", row) for row in range(len(source))], rhs),
        ([Place("RANGES", row) for row in ranges], Affine.fixed(list(ranges.values()), program.width)),
        ([Place("LO", column=column) for column in every], program.lower),
        ([Place("UP", column=column) for column in every], program.upper),
    ]
    return Layout(
        columns=safe_names(program.column_names, "mps"),
        column_stage=np.minimum(program.stage, stages - 1),
        integer=program.integer,
        rows=safe_names([program.row_names[row] for row in source], "mps"),
        row_types=types,
        row_stage=np.minimum(program.row_stage[source], stages - 1),
        places=[place for places, _ in parts for place in places],
        numbers=Affine.join(*(numbers for _, numbers in parts)),
        sign=program.sign,
    )


def _typed_rows(program: Program) -> tuple[Ints, list[str], dict[int, float]]:
    """The source and type of each row of the file, and the ranges.

    A row with two limits that differ at random becomes two rows, which every reader understands.
    """
    low, high = program.row_lower, program.row_upper
    same: Floats = (low.base == high.base) & (abs(low.slope - high.slope).sum(axis=1) == 0)
    rows: list[tuple[int, str]] = []
    ranges = {}
    for row in range(len(low)):
        kinds = "G" * bool(low.base[row] > -np.inf) + "L" * bool(high.base[row] < np.inf)
        if same[row]:
            kinds = "E"
        elif (
            kinds == "GL"
            and not (low.is_random[row] or high.is_random[row])
            and low.base[row] < high.base[row]
        ):
            kinds, ranges[len(rows)] = "G", high.base[row] - low.base[row]
        rows += [(row, kind) for kind in kinds]
    return np.array([row for row, _ in rows], dtype=int), [kind for _, kind in rows], ranges
