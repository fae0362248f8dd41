"""Splits a program into one program a stage, each of which hands a state to the next.

The state is whatever later rows need of the past. That is a variable itself, however many stages ahead it reaches,
or else the sum of a row's terms so far. A least cover of the matrix's entries chooses between the two.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Program
from decomp.recourse.template import Template
from scenarios.base import Flags, Ints


@dataclass(frozen=True)
class Stage:
    """One stage's program. Its columns are the incoming state, its own decisions and the terms of its cost-to-go.

    Attributes:
        template, offset: their data are the columns `reads` of the problem's data, and then the incoming state.
        domain: the bounds that the incoming state has on every path, in two rows.
        decides: the program's columns that are decided here. They follow the incoming state.
        passes_on: the columns that make up the outgoing state, which has `state_names`.
        terms: how many columns at the end stand for the cost-to-go. In the template they are held at 0.
    """

    template: Template
    offset: Affine
    reads: Ints
    domain: np.ndarray
    decides: Ints
    passes_on: Ints
    terms: int
    row_names: tuple[str, ...]
    state_names: tuple[str, ...]

    @property
    def incoming(self) -> int:
        return self.domain.shape[1]

    @cached_property
    def technology(self) -> Matrix:
        """The coefficients of the incoming state, with a row for each part of it."""
        matrix = self.template.matrix
        return matrix.part(np.arange(matrix.shape[0]), np.arange(self.incoming)).transposed

    @cached_property
    def has_integers(self) -> bool:
        return bool(self.template.integer[self.incoming :].any())


class _Entries(NamedTuple):
    """The matrix as it is rewritten. Each entry's value is known from the stage `known` on."""

    row: Ints
    column: Ints
    value: Affine
    known: Ints

    def pick(self, chosen: Flags) -> "_Entries":
        return _Entries(*(field[chosen] for field in self))  # type: ignore[arg-type]


def split(program: Program, count: int, known: Ints, is_listed: bool, terms: int) -> list[Stage]:
    """`known` is the stage at which each column of the data is settled.

    Unless the tree `is_listed`, past data that later rows hold move into the state, so that cuts can be shared.
    """
    splitter = _Splitter(program, known, moves_data=not is_listed)
    return [splitter.next_stage(stage, terms if stage < count - 1 else 1) for stage in range(count)]


class _Splitter:
    """Sums of rows so far are further columns, numbered after the program's."""

    def __init__(self, program: Program, known: Ints, moves_data: bool) -> None:
        self._program, self._known, self._moves_data = program, known, moves_data
        # A bound that is not known in time is a row of a later stage.
        late = np.flatnonzero(
            np.maximum(self._when(program.lower), self._when(program.upper)) > program.stage
        )
        ones = Affine.fixed(np.ones(len(late)), program.width)
        matrix = program.matrix.below(Matrix((len(late), 0), np.arange(len(late)), late, ones))
        self._entries = _Entries(matrix.row, matrix.column, matrix.value, self._when(matrix.value))
        self._row_lower = Affine.join(program.row_lower, program.lower[late])
        self._row_upper = Affine.join(program.row_upper, program.upper[late])
        self._row_names = (*program.row_names, *(f"the bounds of {program.column_names[at]}" for at in late))
        self._row_stage = np.maximum(self._when(self._row_lower), self._when(self._row_upper))
        np.maximum.at(
            self._row_stage, matrix.row, np.maximum(self._entries.known, program.stage[matrix.column])
        )
        limits = (self._row_lower.slope.tocoo(), self._row_upper.slope.tocoo())
        self._early_limits = {
            stage for own in limits for stage in known[own.col][known[own.col] < self._row_stage[own.row]]
        }
        self._lower, self._upper = (
            _opened(limits, self._when(limits) > program.stage, side)
            for limits, side in ((program.lower, -np.inf), (program.upper, np.inf))
        )
        self._cost_stage = np.maximum(program.stage, self._when(program.cost))
        self._column_stage, self._names = program.stage, list(program.column_names)
        self._state = np.zeros(0, dtype=np.int64)

    def next_stage(self, stage: int, terms: int) -> Stage:
        program, incoming = self._program, self._state
        own = self._entries.pick(self._row_stage[self._entries.row] == stage)
        rows, decides = np.flatnonzero(self._row_stage == stage), np.flatnonzero(program.stage == stage)
        limits = self._row_lower[rows], self._row_upper[rows]
        summed, folded, past = self._fold(stage)
        sums = len(self._names) - len(summed) + np.arange(len(summed))
        columns = np.concatenate([incoming, decides, sums])
        place = np.full(len(self._names), -1)
        place[columns] = np.arange(len(columns))
        empty = np.setdiff1d(rows, own.row)  # each gets a zero, or it would count as a rule of the plan
        in_sums = np.searchsorted(summed, np.append(folded.row, summed))
        matrix = Matrix(
            (len(rows) + len(summed), len(columns) + terms),
            np.append(np.searchsorted(rows, np.append(empty, own.row)), len(rows) + in_sums),
            np.append(0 * empty, place[np.concatenate([own.column, folded.column, sums])]),
            Affine.join(
                self._fixed(0.0, len(empty)), own.value, folded.value, self._fixed(-1.0, len(summed))
            ),
        )
        # A sum has no cost and no bounds. It stands for a column after the program's last.
        source = np.minimum(columns, len(program.stage))
        is_paid = np.append(self._cost_stage, -1)[source] == stage
        cost = Affine.join(program.cost, self._fixed(0.0, 1))[source] * is_paid.astype(float)
        lower, upper = (
            Affine.join(own, self._fixed(side, 1))[source]
            for own, side in ((self._lower, -np.inf), (self._upper, np.inf))
        )
        is_new, held = np.arange(len(columns)) >= len(incoming), self._fixed(0.0, terms)
        domain = np.array(
            [_opened(lower, lower.is_random, -np.inf).base, _opened(upper, upper.is_random, np.inf).base]
        )
        vectors = {
            "cost": Affine.join(cost, self._fixed(1.0, terms)),
            "lower": Affine.join(self._fixed(0.0, len(incoming)), lower[is_new], held),
            "upper": Affine.join(self._fixed(0.0, len(incoming)), upper[is_new], held),
            "row_lower": Affine.join(limits[0], past),
            "row_upper": Affine.join(limits[1], past),
            "entries": matrix.value,
            "offset": self._offset(stage),
        }
        reads = np.unique(np.concatenate([own.slope.indices for own in vectors.values()])).astype(np.int64)
        vectors = {
            name: _reading(own, reads, len(incoming), is_bound=name in ("lower", "upper"))
            for name, own in vectors.items()
        }
        offset, entries = vectors.pop("offset"), vectors.pop("entries")
        template = Template(
            **vectors,
            matrix=Matrix(matrix.shape, matrix.row, matrix.column, entries),
            integer=np.append(np.append(program.integer, False)[source], np.zeros(terms, dtype=bool)),
        )
        return Stage(
            *(template, offset, reads, domain[:, : len(incoming)], decides, place[self._state], terms),
            row_names=tuple(self._row_names[row] for row in (*rows, *summed)),
            state_names=tuple(self._names[column] for column in self._state),
        )

    def _fold(self, stage: int) -> tuple[Ints, _Entries, Affine]:
        """Choose the outgoing state. Returns the rows that are summed, their terms, and their limits' known part."""
        entries, program = self._entries, self._program
        entries = entries.pick(self._row_stage[entries.row] > stage)
        is_past = self._column_stage[entries.column] <= stage
        is_known = is_past & (entries.known <= stage)
        unpaid = np.flatnonzero((program.stage <= stage) & (self._cost_stage > stage))
        carried = np.union1d(entries.column[is_past & ~is_known], unpaid)
        if program.integer[program.stage > stage].any():  # cuts can be exact only on integer states
            carried = np.union1d(carried, np.flatnonzero(program.integer))
        past = self._take_known_limits(stage)
        summed = np.flatnonzero(past.is_random)
        if self._moves_data:
            summed = np.union1d(summed, entries.row[is_known & (entries.known > 0)])
        is_open = is_known & ~np.isin(entries.column, carried) & ~np.isin(entries.row, summed)
        summed = np.union1d(summed, _rows_of_cover(entries.row[is_open], entries.column[is_open]))
        is_folded = is_known & np.isin(entries.row, summed)
        kept, sums = entries.pick(~is_folded), len(self._names) + np.arange(len(summed))
        self._names += [f"{self._row_names[row]} so far" for row in summed]
        self._column_stage = np.append(self._column_stage, np.full(len(summed), stage))
        self._entries = _Entries(
            *(np.append(kept.row, summed), np.append(kept.column, sums)),
            *(Affine.join(kept.value, self._fixed(1.0, len(summed))), np.append(kept.known, 0 * summed)),
        )
        self._state = np.union1d(
            self._entries.column[self._column_stage[self._entries.column] <= stage], unpaid
        )
        return summed, entries.pick(is_folded), past[summed]

    def _take_known_limits(self, stage: int) -> Affine:
        """Takes out of later rows' limits the terms that this stage reveals, where both limits have the same."""
        lower, upper = self._row_lower, self._row_upper
        if not (self._moves_data and stage and stage in self._early_limits):
            return self._fixed(0.0, len(lower))
        is_later, is_news = (self._row_stage > stage) * 1.0, sparse.diags_array((self._known == stage) * 1.0)
        low, high = (_slope_only(own.slope @ is_news) * is_later for own in (lower, upper))
        has_lower, has_upper = np.isfinite(lower.base), np.isfinite(upper.base)
        agree = ~(_slope_only(low.slope - high.slope) * 1.0).is_random | ~has_lower | ~has_upper
        taken = low * (agree & has_lower).astype(float) + high * (agree & ~has_lower).astype(float)
        self._row_lower = (lower + taken * -has_lower.astype(float)) * 1.0
        self._row_upper = (upper + taken * -has_upper.astype(float)) * 1.0
        return taken

    def _offset(self, stage: int) -> Affine:
        """The objective's constant, term by term as it becomes known. Like a recourse, it is weighted."""
        offset, is_due = self._program.offset, np.maximum(self._known, 1) == stage
        slope = _slope_only(offset.slope @ sparse.diags_array(is_due * 1.0)) * 1.0
        return Affine(offset.base * (stage == 1), slope.slope)

    def _when(self, vector: Affine) -> Ints:
        stage, entries = np.zeros(len(vector), dtype=np.int64), vector.slope.tocoo()
        np.maximum.at(stage, entries.row, self._known[entries.col])
        return stage

    def _fixed(self, value: float, length: int) -> Affine:
        return Affine.fixed(np.full(length, value), self._program.width)


def _slope_only(slope: sparse.sparray) -> Affine:
    return Affine(np.zeros(slope.shape[0]), sparse.csr_array(slope))


def _opened(limits: Affine, chosen: Flags, endless: float) -> Affine:
    return Affine(np.where(chosen, endless, limits.base), (_slope_only(limits.slope) * (~chosen * 1.0)).slope)


def _reading(vector: Affine, reads: Ints, incoming: int, is_bound: bool) -> Affine:
    """On a stage's own data. Both bounds of the first columns are the incoming state."""
    slope, state = vector.slope, np.arange(incoming * is_bound)
    starts = slope.indptr + np.minimum(np.arange(len(vector) + 1), len(state))
    columns = np.append(len(reads) + state, np.searchsorted(reads, slope.indices))
    entries = (np.append(np.ones(len(state)), slope.data), columns, starts)
    return Affine(vector.base, sparse.csr_array(entries, (len(vector), len(reads) + incoming)))


def _rows_of_cover(row: Ints, column: Ints) -> Ints:
    """By König's theorem: the fewest rows and columns that hold every entry, with as few rows as can be."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    if not len(row):
        return row
    (rows, row), (columns, column) = (np.unique(own, return_inverse=True) for own in (row, column))
    entries = sparse.csr_array((np.ones(len(row)), (row, column)), (len(rows), len(columns)))
    partner = maximum_bipartite_matching(entries, perm_type="column")
    is_reached = ~np.isin(np.arange(len(columns)), partner)
    while True:
        is_covered = entries @ is_reached > 0
        if is_reached[partner[is_covered]].all():
            return rows[is_covered]
        is_reached[partner[is_covered]] = True
