"""The three files, put together as a problem."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isinf
from pathlib import Path

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program, unchanged
from decomp.model.problem import Hints, Problem
from instances.smps.core import Core, Entry, read_core
from instances.smps.finding import find_files
from instances.smps.lines import read_source
from instances.smps.periods import Periods, read_periods
from instances.smps.randomness import Randomness, read_randomness
from scenarios.base import Floats

_MOST_WARNINGS = 10  # for each file

# A constant, and the factor of each column of the data.
Sum = tuple[float, dict[int, float]]


def read_smps(path: Path) -> Problem:
    sources = [read_source(file) for file in find_files(path)]
    core = sources[0].parse(read_core)
    periods = sources[1].parse(lambda source: read_periods(source, core))
    randomness = sources[2].parse(lambda source: read_randomness(source, core, periods))
    warnings = []
    for source in sources:
        # A missing ENDATA must not be lost among other warnings.
        own = sorted(source.warnings, key=lambda warning: "ENDATA" not in warning)
        warnings += own[:_MOST_WARNINGS]
        if len(own) > _MOST_WARNINGS:
            warnings.append(f"{source.path}: {len(own) - _MOST_WARNINGS:,} more warnings are not shown.")
    program = _Assembly(core, randomness).program(periods)
    problem = Problem.from_program(program, randomness.scenarios, str(path), Hints(warnings=tuple(warnings)))
    problem.digest = hashlib.sha256("".join(source.digest for source in sources).encode()).hexdigest()
    return problem


@dataclass(frozen=True)
class _WithRanges:
    """Appends the positive and then the negative parts of random ranges, as a range acts by its sign."""

    columns: list[int]

    def __call__(self, values: Floats) -> Floats:
        ranges = values[:, self.columns]
        return np.hstack([values, np.maximum(ranges, 0), np.minimum(ranges, 0)])


class _Assembly:
    def __init__(self, core: Core, randomness: Randomness) -> None:
        core.values.update(randomness.constant)
        self.core, self.place = core, randomness.place
        self.given = len(randomness.scenarios.names)
        ranges = [entry for entry in self.place if entry.kind == "range"]
        self.ranges = {entry: at for at, entry in enumerate(ranges)}
        self.width = self.given + 2 * len(ranges)

    def program(self, periods: Periods) -> Program:
        core, columns = self.core, range(len(self.core.columns))
        # Free rows other than the objective limit nothing.
        rows = {name: row for name, row in core.rows.items() if core.row_types[row] != "N"}
        limits = [self.limits(row) for row in rows.values()]
        return Program(
            column_names=tuple(core.columns),
            stage=periods.column_stage,
            integer=np.array([column in core.integer for column in columns]),
            cost=self.entries([Entry("matrix", core.objective, column) for column in columns]) * core.sign,
            offset=self.entries([Entry("rhs", core.objective)]) * -core.sign,
            lower=self.entries([Entry("lower", column=column) for column in columns]),
            upper=self.entries([Entry("upper", column=column) for column in columns]),
            row_names=tuple(rows),
            matrix=self.matrix({row: at for at, row in enumerate(rows.values())}),
            row_lower=self.vector([low for low, _ in limits]),
            row_upper=self.vector([high for _, high in limits]),
            metrics=Forms.none(len(columns), self.width),
            sign=core.sign,
            to_data=_WithRanges([self.place[entry] for entry in self.ranges]) if self.ranges else unchanged,
        )

    def matrix(self, rows: dict[int, int]) -> Matrix:
        present = dict.fromkeys([*(entry for entry, value in self.core.values.items() if value), *self.place])
        entries = [entry for entry in present if entry.kind == "matrix" and entry.row in rows]
        return Matrix(
            (len(rows), len(self.core.columns)),
            np.array([rows[entry.row] for entry in entries], dtype=np.int64),
            np.array([entry.column for entry in entries], dtype=np.int64),
            self.entries(entries),
        )

    def limits(self, row: int) -> tuple[Sum, Sum]:
        """A range R stretches an L row down by |R|, a G row up by |R|, and an E row by R."""
        kind, entry = self.core.row_types[row], Entry("range", row)
        down: Sum
        up: Sum
        if entry in self.ranges:
            plus = self.given + self.ranges[entry]
            minus = plus + len(self.ranges)
            down = 0.0, {"L": {plus: -1.0, minus: 1.0}, "E": {minus: 1.0}, "G": {}}[kind]
            up = 0.0, {"G": {plus: 1.0, minus: -1.0}, "E": {plus: 1.0}, "L": {}}[kind]
        else:
            size = self.core.value(entry)
            down = {"L": -abs(size), "E": min(size, 0.0), "G": 0.0}[kind], {}
            up = {"G": abs(size), "E": max(size, 0.0), "L": 0.0}[kind], {}
        constant, terms = self.sum(Entry("rhs", row))
        if isinf(constant):
            return (-inf, {}), (inf, {})
        low, high = ((by, {}) if isinf(by) else (constant + by, terms | more) for by, more in (down, up))
        return low, high

    def sum(self, entry: Entry) -> Sum:
        return (0.0, {self.place[entry]: 1.0}) if entry in self.place else (self.core.value(entry), {})

    def entries(self, entries: Sequence[Entry]) -> Affine:
        return self.vector([self.sum(entry) for entry in entries])

    def vector(self, sums: Sequence[Sum]) -> Affine:
        cells = [(row, at, factor) for row, (_, terms) in enumerate(sums) for at, factor in terms.items()]
        rows, columns, factors = np.array(cells).reshape(-1, 3).T
        slope = sparse.csr_array((factors, (rows.astype(int), columns.astype(int))), (len(sums), self.width))
        return Affine(np.array([constant for constant, _ in sums], dtype=float), slope)
