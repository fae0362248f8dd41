"""Stronger optimality cuts for binary plans, from the rows that a binary variable switches on and off.

Take a row `w·y ≤ b − t·x` with one variable x of the plan. A cut prices it with one multiplier, the best for
the x that was tried. But each of x's two values may have a multiplier of its own. With the other rows' duals held,
the best one solves a continuous knapsack problem, and the gains of rows that share no column add up. The cut
is then as strong as if each y had a row `y ≤ (its bound)·x` of its own.
"""

from typing import NamedTuple

import numpy as np

from decomp.core.arrays.affine import Affine
from decomp.core.certificates import reduced_costs
from decomp.core.linear import integral_bounds
from decomp.core.tolerances import NO_LIMIT, REDUCED_COST, ROUNDING, STEEPEST
from decomp.recourse.implied import ImpliedBounds, shared
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats, Ints

_SLACK = 1e-5  # more than the rounding of sums with `STEEPEST` in them


class _Knapsacks(NamedTuple):
    """Rows of one length. Times `sign`, each has an upper limit. `places` are among the lifted columns."""

    rows: Ints
    sign: Floats
    switch: Ints
    switch_value: Affine
    places: Ints
    value: Affine


class Lifting:
    def __init__(self, stages: TwoStage) -> None:
        recourse, technology = stages.recourse, stages.technology
        matrix, count = recourse.matrix, recourse.matrix.shape[0]
        self._ends = lower, upper = integral_bounds(stages.first.lower, stages.first.upper)
        has_upper, has_lower = recourse.row_upper.base < NO_LIMIT, recourse.row_lower.base > -NO_LIMIT
        suits = (np.bincount(technology.row, minlength=count) == 1) & (has_upper != has_lower)
        switch_at = np.zeros(count, dtype=np.int64)
        switch_at[technology.row] = np.arange(len(technology.row))
        suits[technology.row] &= (stages.first_integer & (upper - lower == 1))[technology.column]
        entries = np.split(
            np.argsort(matrix.row, kind="stable"), np.cumsum(np.bincount(matrix.row, minlength=count))
        )
        is_taken, by_length = np.zeros(matrix.shape[1], dtype=bool), dict[int, list[int]]()
        for row in sorted(np.flatnonzero(suits).tolist(), key=lambda row: -len(entries[row])):
            if len(columns := matrix.column[entries[row]]) and not is_taken[columns].any():
                is_taken[columns] = True
                by_length.setdefault(len(columns), []).append(row)
        self._implied, self._knapsacks = ImpliedBounds(stages, np.flatnonzero(is_taken)), []
        for rows in by_length.values():
            own, at = np.array([entries[row] for row in rows]), switch_at[rows]
            self._knapsacks.append(
                _Knapsacks(
                    *(np.array(rows), np.where(has_upper[rows], 1.0, -1.0)),
                    *(technology.column[at], technology.value[at]),
                    *(np.searchsorted(self._implied.columns, matrix.column[own]), matrix.value[own.ravel()]),
                )
            )

    def __bool__(self) -> bool:
        return bool(self._knapsacks)

    def gains(self, plan: Floats, batch: Batch, duals: Floats) -> tuple[Floats, Floats]:
        """What the cuts from these duals gain at the plan, and in their slopes. They hold for integral plans."""
        columns = self._implied.columns
        reduced, _, terms = (own[:, columns] for own in reduced_costs(batch.cost, batch.coefficients, duals))
        lower, upper = self._implied.of(batch)
        at_ends = np.zeros((2, len(batch), len(plan)))
        for own in self._knapsacks:
            weight = shared(own.value.at(batch.data)).reshape(-1, *own.places.shape) * own.sign[:, None]
            limit = np.where(own.sign > 0, batch.row_upper[:, own.rows], -batch.row_lower[:, own.rows])
            items = _Items(weight, *(values[:, own.places] for values in (reduced, terms, lower, upper)))
            for gain, end in zip(at_ends, self._ends, strict=True):
                step = (end - plan)[own.switch]
                if len(moved := np.flatnonzero(step)):
                    room = limit - own.sign * own.switch_value.at(batch.data) * step
                    multiplier = -own.sign * duals[:, own.rows]
                    found = items.pick(moved).gain(multiplier[:, moved], room[:, moved])
                    np.add.at(gain.T, own.switch[moved], found.T)
        is_lifted = at_ends.any(axis=(0, 1))
        share = np.where(is_lifted, plan - self._ends[0], 0.0)
        return at_ends[0] @ (1 - share) + at_ends[1] @ share, at_ends[1] - at_ends[0]


class _Items(NamedTuple):
    """The columns of some rows: by scenario, row and entry."""

    weight: Floats
    reduced: Floats
    terms: Floats
    lower: Floats
    upper: Floats

    def pick(self, rows: Ints) -> "_Items":
        return self if len(rows) == self.weight.shape[1] else _Items(*(own[:, rows] for own in self))

    def gain(self, multiplier: Floats, limit: Floats) -> Floats:
        """By how much the dual bound rises if each row's multiplier is the best for this limit."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            change = np.maximum(self._best_change(limit), -multiplier)
            shift = change[..., None] * self.weight
            terms = self.terms + np.abs(shift)
            after = self.reduced + shift
            after *= np.abs(after) > REDUCED_COST * terms
            gain = self._least(after) - self._least(self.reduced) - change * limit
            sizes = np.maximum(*(np.where(np.abs(own) < NO_LIMIT, np.abs(own), 0.0) for own in self[3:]))
            gain -= 4 * REDUCED_COST * _dot(terms, sizes) + ROUNDING * np.abs(change * limit)
        return np.where((gain > 0) & (gain < NO_LIMIT), gain, 0.0)

    def _best_change(self, limit: Floats) -> Floats:
        """As the multiplier rises, columns leave one by one. It stops once the rest fit. Any answer is valid."""
        lower, upper = np.maximum(self.lower, -STEEPEST), np.minimum(self.upper, STEEPEST)
        breaks = np.where(self.weight != 0, -self.reduced / self.weight, -np.inf)
        order = breaks.argsort(axis=-1)
        freed = np.take_along_axis(np.abs(self.weight) * (upper - lower), order, axis=-1).cumsum(axis=-1)
        excess = np.maximum(self.weight * lower, self.weight * upper).sum(axis=-1) - limit
        last = np.minimum(
            (freed < (excess - _SLACK)[..., None]).sum(axis=-1, keepdims=True), order.shape[-1] - 1
        )
        best = np.take_along_axis(breaks, np.take_along_axis(order, last, axis=-1), axis=-1)[..., 0]
        return np.where(excess > _SLACK, best, -np.inf)

    def _least(self, reduced: Floats) -> Floats:
        return _dot(reduced, np.where(reduced > 0, self.lower, np.where(reduced < 0, self.upper, 0.0)))


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("...j,...j->...", left, right)
