"""The one program that covers every block, and the table of the numbers in which they differ.

Where a block lacks a column, that is fixed at 0. Where it lacks a row, that has no limits. So neither makes
a coefficient or a cost random.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.loading.extensive.labels import count_of, firsts, numbered
from decomp.loading.extensive.matching import Blocks, Matching
from decomp.loading.extensive.weights import Weights, unfolded
from scenarios.base import Floats, Ints

_MOST_PADDED, _FEW_CELLS = 20, 2 * 10**7


class Template(NamedTuple):
    program: Program
    names: list[str]
    values: Floats
    weights: Weights


def is_worth_it(blocks: Blocks, matching: Matching) -> bool:
    """Whether the blocks are alike enough: else a table of them all would be many times the size of the form."""
    entries = blocks.entries
    places = count_of(numbered(matching.row[entries.row], matching.column[entries.col]))
    cells = blocks.count * (places + count_of(matching.row) + count_of(matching.column))
    return bool(cells <= max(_MOST_PADDED * (entries.nnz + len(blocks.block)), _FEW_CELLS))


def template(blocks: Blocks, matching: Matching, columns: Sequence[str], rows: Sequence[str]) -> Template:
    """`columns` and `rows` name those of the template's later stage."""
    form, lp, table = blocks.form, blocks.form.lp, _Table()
    first, first_rows = np.flatnonzero(blocks.of.column < 0), np.flatnonzero(blocks.of.row < 0)
    by_column = blocks.of.column[blocks.columns], matching.column[blocks.columns] - len(first)
    by_row = blocks.of.row[blocks.rows], matching.row

    def spread(numbers: Floats, places: tuple[Ints, Ints], absent: float) -> Floats:
        found = np.full((blocks.count, count_of(places[1])), absent)
        found[places] = numbers
        return found

    def of_columns(kind: str, numbers: Floats, later: Floats | None = None) -> _Vector:
        later = spread(numbers[blocks.columns], by_column, 0.0) if later is None else later
        return table.add(numbers[first], later, lambda at: f"{kind}({columns[at]})")

    def of_rows(kind: str, numbers: Floats, absent: float) -> _Vector:
        later = spread(numbers[blocks.rows], by_row, absent)
        return table.add(numbers[first_rows], later, lambda at: f"{kind}({rows[at]})")

    weights = unfolded(spread(lp.cost[blocks.columns], by_column, np.nan))
    column_names = (*(form.columns[at] for at in first.tolist()), *columns)
    limits = of_rows("row_lower", lp.row_lower, -np.inf), of_rows("row_upper", lp.row_upper, np.inf)
    bounds = of_columns("lower", lp.lower), of_columns("upper", lp.upper)
    cost = of_columns("cost", lp.cost, weights.cost)
    has_column, has_row = (spread(np.ones(len(own[0])), own, 0.0) > 0 for own in (by_column, by_row))
    has_column = np.hstack([np.ones((blocks.count, len(first)), dtype=bool), has_column])
    row, column, later = _entries(blocks, matching, has_row, has_column)
    own = lp.matrix[first_rows].tocoo()
    entries = table.add(own.data, later, lambda at: f"matrix({column_names[column[at]]} in {rows[row[at]]})")
    integer = np.zeros(len(column_names), dtype=bool)
    integer[matching.column] = lp.integer
    program = Program(
        column_names=column_names,
        stage=(np.arange(len(column_names)) >= len(first)).astype(np.int64),
        integer=integer,
        cost=table.affine(cost),
        offset=Affine.fixed([lp.offset], len(table.names)),
        lower=table.affine(bounds[0]),
        upper=table.affine(bounds[1]),
        row_names=(*(form.rows[at] for at in first_rows.tolist()), *rows),
        matrix=Matrix(
            (len(first_rows) + len(rows), len(column_names)),
            np.append(own.row, row + len(first_rows)),
            np.append(matching.column[own.col], column),
            table.affine(entries),
        ),
        row_lower=table.affine(limits[0]),
        row_upper=table.affine(limits[1]),
        metrics=Forms.none(len(column_names), len(table.names)),
        sign=form.sign,
    )
    return Template(
        program, table.names, np.column_stack([np.empty((blocks.count, 0)), *table.values]), weights
    )


def _entries(
    blocks: Blocks, matching: Matching, has_row: Ints, has_column: Ints
) -> tuple[Ints, Ints, Floats]:
    """The later rows' entries in the template, and their values in each block."""
    entries = blocks.entries
    row, column = matching.row[entries.row], matching.column[entries.col]
    place = numbered(row, column)
    example = firsts(place)
    row, column = row[example], column[example]
    values = np.where(has_row[:, row] & has_column[:, column], 0.0, entries.data[example])
    values[blocks.of.row[blocks.rows][entries.row], place] = entries.data
    return row, column, values


class _Vector(NamedTuple):
    """Its entries at `random` are the table's `columns`, and the others are `base`."""

    base: Floats
    random: Ints
    columns: Ints


class _Table:
    """The scenarios' data. Numbers that are equal in every scenario, as an equation's limits are, share a column."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.values: list[Floats] = []
        self._known: dict[bytes, int] = {}

    def add(self, first: Floats, later: Floats, name: Callable[[int], str]) -> _Vector:
        varies, columns = (later != later[0]).any(axis=0), []
        for at in np.flatnonzero(varies).tolist():
            columns.append(self._known.setdefault(later[:, at].tobytes(), len(self.names)))
            if columns[-1] == len(self.names):
                self.names.append(name(at))
                self.values.append(later[:, at].copy())
        base = np.append(first, np.where(varies, 0.0, later[0]))
        return _Vector(base, len(first) + np.flatnonzero(varies), np.array(columns, dtype=np.int64))

    def affine(self, vector: _Vector) -> Affine:
        shape = len(vector.base), len(self.names)
        return Affine(vector.base, sparse.csr_array((np.ones(len(vector.random)), vector[1:]), shape))
