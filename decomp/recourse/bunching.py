"""Bunching: one optimal basis solves every scenario in which it stays feasible."""

import numpy as np
from scipy.linalg import lapack

from decomp.arrays.affine import times
from decomp.recourse.duals import finite_data
from decomp.recourse.pool import Pool
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from scenarios.base import Flags, Floats, Ints

_LARGEST_MATRIX = 2_000_000
_FEASIBLE = 1e-7
_FEWEST_CANDIDATES = 3
_SOLVES_A_TRY = 2.0  # what testing a basis costs, in the time of warm solves
_TESTS_A_SOLVE = 40
_LONGEST_REST = 256


class Buncher:
    """Tries a basis only on scenarios where no known dual beats its own, and rests while that does not pay."""

    def __init__(self, stages: TwoStage, pool: Pool) -> None:
        self._stages, self._pool = stages, pool
        self._matrix = stages.recourse.matrix.base
        self._dense = self._matrix.toarray()
        self._credit = 0.0
        self._rest = self._resting = 0

    @staticmethod
    def suits(stages: TwoStage) -> bool:
        rows, columns = stages.recourse.matrix.shape
        return stages.recourse.has_fixed_duals and 0 < rows * columns <= _LARGEST_MATRIX

    def begin(self, plan: Floats, batch: Batch) -> None:
        self._plan, self._batch = plan, batch
        self._best: Floats | None = None

    def spread(
        self, lp: WarmLP, solved: int, row_duals: Floats, point: Floats, waiting: Flags
    ) -> tuple[Ints, Floats]:
        """The waiting scenarios that the basis just found is optimal for, and their solutions."""
        nothing = np.zeros(0, dtype=np.intp), np.zeros((0, len(point)))
        if self._resting:
            self._resting -= 1
            return nothing
        if len(waiting) - solved <= _FEWEST_CANDIDATES:
            return nothing
        candidates = self._candidates(row_duals, waiting)
        if len(candidates) < _FEWEST_CANDIDATES:
            self._account(-_SOLVES_A_TRY / 4)
            return nothing
        points, feasible = self._solutions(lp, solved, row_duals, point, candidates)
        self._account(feasible.sum() - _SOLVES_A_TRY - len(candidates) / _TESTS_A_SOLVE)
        return candidates[feasible], points[feasible]

    def _account(self, gain: float) -> None:
        self._credit = min(self._credit + gain, 200.0)
        if self._credit < -20:
            self._credit = -15.0
            self._resting = self._rest = min(2 * self._rest + 4, _LONGEST_REST)
        elif self._credit > 0:
            self._rest = 0

    def _candidates(self, row_duals: Floats, waiting: Flags) -> Ints:
        if self._best is None:
            data = finite_data(self._batch.data)
            self._best, _ = self._pool.best(self._plan, data)
            self._differs = (data != data[0]).any(axis=0)
            self._data, self._shared = data[:, self._differs], np.where(self._differs, 0.0, data[0])
            use = self._stages.linking_use(self._plan)
            self._use, self._use_slope = use.base, use.slope.T.tocsr()
        dual = self._pool.reader.read(row_duals[None])
        slope = dual.slope[0] - self._use_slope @ dual.linking[0]
        value = self._data @ slope[self._differs] + (
            dual.constant[0] - dual.linking[0] @ self._use + self._shared @ slope
        )
        np.maximum(self._best, value, out=self._best)
        return np.flatnonzero(waiting & (value >= self._best - 1e-9 * (1 + np.abs(self._best))))

    def _solutions(
        self, lp: WarmLP, solved: int, row_duals: Floats, point: Floats, among: Ints
    ) -> tuple[Floats, Flags]:
        batch = self._batch
        _, variables = lp.highs.getBasicVariables()
        basic = variables[variables >= 0]
        is_tight = np.ones(len(row_duals), dtype=bool)
        is_tight[-1 - variables[variables < 0]] = False
        tight = np.flatnonzero(is_tight)

        lower, upper = batch.lower[among], batch.upper[among]
        row_lower, row_upper = batch.row_lower[among], batch.row_upper[among]
        reduced = self._pool.reader.reduced_costs(row_duals[None])[0]
        points = _at_limits(lower, upper, _sides(reduced, point, batch.lower[solved], batch.upper[solved]))
        points[:, basic] = 0.0
        sides = _sides(row_duals, self._matrix @ point, batch.row_lower[solved], batch.row_upper[solved])
        targets = _at_limits(row_lower[:, tight], row_upper[:, tight], sides[tight])
        with np.errstate(invalid="ignore"):  # an infinite limit gives NaN, which fails the test below
            if len(basic):
                rows = self._dense[tight]
                *_, values, singular = lapack.dgesv(rows[:, basic], (targets - points @ rows.T).T)
                points[:, basic] = np.nan if singular else values.T
            activity = times(points, self._matrix)
            feasible = _within(points, lower, upper)
            feasible &= _within(activity, row_lower, row_upper)
            feasible &= _within(activity[:, tight], targets, targets) & np.isfinite(points.sum(axis=1))
        return points, feasible


def _sides(dual: Floats, value: Floats, lower: Floats, upper: Floats) -> Ints:
    """Where nonbasic variables must sit: −1 at the lower limit, 1 at the upper, 0 free at zero."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    nearer = np.where(upper - value < value - lower, 1, -1)
    side = np.where(np.abs(dual) > 1e-9, -np.sign(dual), nearer)
    return np.where(has_lower & has_upper, side, has_upper.astype(int) - has_lower)


def _at_limits(lower: Floats, upper: Floats, sides: Ints) -> Floats:
    values = np.where(sides > 0, upper, lower)
    values[:, sides == 0] = 0.0
    return values


def _within(values: Floats, lower: Floats, upper: Floats) -> Flags:
    return np.maximum(lower - values, values - upper).max(axis=1, initial=0.0) <= _FEASIBLE
