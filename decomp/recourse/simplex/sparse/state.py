"""The arrays that the sparse method works on. Its program is that of `tableau`: `M v = 0` within limits on v."""

from typing import Any

import numpy as np

from decomp.core.tolerances import FEASIBLE, NEGLIGIBLE, PERTURBATION
from decomp.recourse.simplex.sparse.structs import Bytes, Places, Reals, Struct, Unsigned, Words
from decomp.recourse.simplex.tableau import BASIC, FIXED, Model, Numbers, Relaxed
from decomp.recourse.template import Batch

MOST_UPDATES = 192
NO_BASIS = -128
_LONG_COLUMN = 16
_FILL, _LEAST_FILL, _MOST_FILL = (
    30,
    100_000,
    10_000_000,
)  # room for new entries: times the matrix's, and in all


class Lists(Struct):
    """Sparse vectors that can grow. Vector k has the entries from `start[k]` to `end[k]`, and room up to `limit[k]`.

    `used` has a bit for each that is not empty. The room from `top` on is free, and entries were lost if `is_full`.
    """

    start: Places
    end: Places
    limit: Places
    used: Words
    index: Places
    value: Reals
    top: int
    room: int
    is_full: int

    def make(self, vectors: int, room: int) -> None:
        self.allocate(vectors + 1, "start", "end", "limit")
        self.allocate(vectors // 64 + 1, "used")
        self.allocate(room, "index", "value")
        self.room = room


class Packed(Struct):
    """The nonzeros of a vector."""

    index: Places
    value: Reals
    count: int

    def make(self, length: int) -> None:
        self.allocate(length + 1, "index", "value")


class Factors(Struct):
    """The basis as L U D, in which L and U have unit diagonals. Each is kept by columns and by rows.

    A *slot* is a place on the diagonal, with a row and a basic variable. An update retires one slot and adds one at
    the end, so both factors stay triangular. `scale` is the inverse of D, and like `is_live` 0 in a retired slot.
    `vector` is the one being solved for, with a bit in `marks` for each slot in which it may not be zero.
    Updates have `added` so many entries, and `waste` is about the work that those have cost.
    """

    lower_columns: Lists
    lower_rows: Lists
    upper_columns: Lists
    upper_rows: Lists
    scale: Reals
    is_live: Reals
    is_row: Reals
    basic: Places
    slot_of: Places
    row_at: Places
    slot_of_row: Places
    vector: Reals
    marks: Words
    slots: int
    work: int
    added: int
    waste: int
    # What an update needs from the solves before it.
    spike: Packed
    multipliers: Packed
    # What elimination has still to do: columns, the patterns of rows, and how many open entries each has. Of the
    # `waiting` columns, `singles` have one such entry, and so have the `lone` rows.
    columns: Lists
    rows: Lists
    in_column: Places
    in_row: Places
    waiting: Places
    singles: Places
    seen: Places
    lone: Places
    waiting_count: int
    singles_count: int
    lone_count: int
    cursor: int

    def make(self, rows: int, variables: int, entries: int, fill: int | None) -> None:
        fill = min(_LEAST_FILL + _FILL * entries, _MOST_FILL) if fill is None else fill
        slots, room = rows + MOST_UPDATES + 64, 2 * entries + fill
        for lists in (self.lower_columns, self.lower_rows, self.upper_columns, self.upper_rows, self.rows):
            lists.make(slots, room + 4 * slots)
        self.columns.make(variables, room)
        self.allocate(
            slots,
            "scale",
            "is_live",
            "is_row",
            "basic",
            "row_at",
            "slot_of_row",
            "vector",
            "in_row",
            "seen",
            "lone",
        )
        self.allocate(variables + 1, "slot_of", "in_column", "waiting")
        self.allocate(room + variables, "singles")
        self.allocate(slots // 64 + 1, "marks")
        self.is_row[:rows] = 1.0
        self.spike.make(slots)
        self.multipliers.make(slots)


class State(Struct):
    """A program, as in `Model`, and a basis.

    `price` and `doubt` are those of `Tableau`, and true to the costs if `is_priced`. `reduced` steers the pivots,
    and is perturbed. `weight` is the squared length of a basic variable's row of the inverse, and `merit` its squared
    infeasibility over that. `missed` lists the variables that may have any. `spare` is the part of a row's
    tolerance that its own terms do not give it, and that is not yet used.
    """

    rows: int
    columns: int
    row_start: Unsigned
    row_column: Unsigned
    row_value: Reals
    column_start: Unsigned
    column_row: Unsigned
    column_value: Reals
    cost: Reals
    term_share: Reals
    random_by_row: Unsigned
    random_by_column: Unsigned
    random_entries: int
    jitter: Reals
    lower: Reals
    upper: Reals
    spare: Reals
    factors: Factors
    move: Bytes
    value: Reals
    price: Reals
    doubt: Reals
    reduced: Reals
    weight: Reals
    merit: Reals
    missed: Places
    is_missed: Bytes
    missing: int
    is_factored: int
    is_priced: int
    # How far a solve has come, so that it can pause once the factors' work reaches `last_work`.
    attempt: int
    is_placed: int
    is_dual: int
    is_paused: int
    last_pivot: int
    last_work: int
    # The pivot's column by slot, its row of the inverse by slot, and its row by variable.
    column: Packed
    inverse_row: Packed
    row: Packed
    alpha: Reals
    # The ratio test's candidates.
    candidates: Places
    pull: Reals
    ratio: Reals
    flips: int
    # Counts.
    pivots: int
    pricings: int
    solves: int
    factor_work: int
    pivot_work: int

    @staticmethod
    def of(model: Model, fill: int | None = None) -> "State":
        """`fill` is the room for new entries in the factors. Less is quicker to set up, and may run out."""
        s, rows, variables = State(), model.rows, len(model.cost)
        for name in State.offsets.keys() & model._fields:
            setattr(s, name, getattr(model, name))
        # Ties go to short columns, which keeps the inverse sparse. That can save most of the work.
        lengths = np.clip(np.diff(model.column_start), 1, _LONG_COLUMN)
        s.jitter = PERTURBATION * lengths**3 * np.random.default_rng(0).uniform(1, 2, variables)
        s.random_entries = len(model.random_by_row)
        s.allocate(
            variables, "lower", "upper", "move", "value", "price", "doubt", "reduced", "weight", "merit"
        )
        s.allocate(variables + 1, "missed", "is_missed", "alpha", "candidates", "pull", "ratio")
        s.allocate(rows, "spare")
        s.factors.make(rows, variables, len(model.row_value), fill)
        s.column.make(rows + MOST_UPDATES)
        s.inverse_row.make(rows + MOST_UPDATES)
        s.row.make(variables)
        s.adopt(np.arange(s.columns, variables))
        return s

    def adopt(self, basic: Any) -> None:
        """Make these variables the basis."""
        self.move[:], self.weight[:], self.is_factored = FIXED, 1.0, False
        self.move[basic] = BASIC


class Job(Struct):
    """A batch's `Numbers`, and its `Relaxed` solutions. A `step` is 0 where all scenarios share one row.

    If it `has_bases`, each scenario starts from its row of `bases`, unless that is `NO_BASIS`, and leaves its own
    there. They begin with that of scenario `first`, and so does the `work` of the pivots.
    """

    first: int
    last: int
    lower: Reals
    upper: Reals
    row_lower: Reals
    row_upper: Reals
    cost: Reals
    spare: Reals
    steps: Words
    entries: Reals
    waiting: Bytes
    bound: Reals
    points: Reals
    duals: Reals
    dual_of: Words
    bases: Bytes
    has_bases: int
    work: Words
    scenario: int

    @staticmethod
    def of(batch: Batch, found: Relaxed) -> "Job":
        job, numbers, carried = Job(), Numbers.of(batch), batch.carried
        carried = np.ascontiguousarray(carried if carried.strides[0] else carried[:1])
        spare = batch.leniency * (FEASIBLE * carried + NEGLIGIBLE) - NEGLIGIBLE
        arrays = (*numbers.limits, numbers.cost, spare)
        job.lower, job.upper, job.row_lower, job.row_upper, job.cost, job.spare = arrays
        job.steps = np.array([own.shape[1] * (len(own) > 1) for own in arrays], dtype=np.int64)
        job.entries, job.waiting = numbers.entries, found.waiting.view(np.int8)
        job.bound, job.points, job.duals, job.dual_of = found.bound, found.points, found.duals, found.dual_of
        return job
