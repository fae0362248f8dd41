"""An interior-point method for master problems whose cuts are many and dense.

It is Mehrotra's predictor and corrector (1992). Each θ_g is eliminated, which centres a group's cuts on their weighted
mean, and leaves one dense factorisation an iteration. Nothing here is believed: a plan is checked against the first
stage, and a bound is proven from the multipliers.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg, sparse

from cluster.clock import Clock
from decomp.core.linear import LinearProgram
from decomp.core.tolerances import SOLVER
from decomp.methods.benders.master import Cuts
from decomp.runtime.endings import Expired
from scenarios.base import Floats

MOST_WORK = 2e10
_MOST_ITERATIONS = 50
_TO_BOUNDARY = 0.995
_FIRST_SLACK = 0.1
_QUICKER_DENSE = 10_000_000  # multiplications that take as long as setting up a sparse product
_REGULAR = 1e-13  # of each diagonal entry, so that dependent rows still factorise

Rows: TypeAlias = sparse.csr_array | Floats
Newton = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Optimum(NamedTuple):
    """`weights` are the cuts' multipliers. `settled` is the point with its nearly active bounds made active."""

    point: Floats
    settled: Floats
    value: float
    weights: Floats


class _Move(NamedTuple):
    point: Floats
    theta: Floats
    slack: Floats
    duals: Floats
    equality_duals: Floats


def work_of_iteration(variables: int, rows: int) -> float:
    """In multiplications."""
    return float(min(variables, rows) ** 2 * max(variables, rows))


def minimise(first: LinearProgram, cuts: Cuts, curvature: float, gap: float, clock: Clock) -> Optimum | None:
    """The least `cost @ x + Σθ + curvature |x|² / 2`, within `gap`. None if the method does not converge.

    Every variable needs two different finite bounds, and every group a cut.
    """
    with np.errstate(all="ignore"):
        try:
            return _Path(first, cuts, curvature, gap).follow(clock)
        except linalg.LinAlgError:
            return None


class _Path:
    """The inequalities are, in this order, the cuts, the first stage's rows, the lower and the upper bounds."""

    def __init__(self, first: LinearProgram, cuts: Cuts, curvature: float, gap: float) -> None:
        self._first, self._cuts, self._curvature, self._gap = first, cuts, curvature, gap
        matrix, is_equality = first.matrix, first.row_lower == first.row_upper
        above, below = (np.isfinite(limit) & ~is_equality for limit in (first.row_lower, first.row_upper))
        rows = sparse.vstack([matrix[above], -matrix[below]], format="csr")
        self._rows: Rows = rows.toarray() if rows.shape[0] * rows.shape[1] ** 2 < _QUICKER_DENSE else rows
        self._columns = self._rows.T
        self._equalities, self._targets = matrix[is_equality].toarray(), first.row_lower[is_equality]
        grouped, groups = np.flatnonzero(cuts.group >= 0), int(cuts.group.max()) + 1
        self._members = sparse.csr_array(
            (np.ones(len(grouped)), (cuts.group[grouped], grouped)), (groups, len(cuts.group))
        )
        self._weighted = self._members.copy()
        highest = np.append(np.full(groups, -np.inf), 0.0)
        np.maximum.at(highest, cuts.group[grouped], cuts.constant[grouped])
        self._offset = highest.sum()  # θ is measured from its value at x = 0
        limits = (first.row_lower[above], -first.row_upper[below], first.lower, -first.upper)
        self._limits = np.concatenate([cuts.constant - highest[cuts.group], *limits])
        ends = np.cumsum([0, len(cuts.group), self._rows.shape[0], len(first.cost), len(first.cost)])
        self._is_wide = ends[2] + len(self._targets) < 0.8 * len(first.cost)
        self._parts = [slice(*ends[at : at + 2]) for at in range(4)]

    def follow(self, clock: Clock) -> Optimum | None:
        last = at = self._start()
        last_error, variables = np.inf, len(at.point)
        for _ in range(_MOST_ITERATIONS):
            if clock.expired():
                raise Expired
            missed, gap = self._residuals(at), float(at.slack @ at.duals)
            if not np.isfinite(gap):
                break
            error = np.abs(missed.point).sum()
            if self._is_wide and error > max(last_error, self._gap / 10):  # digits are being lost
                if work_of_iteration(variables, variables) > MOST_WORK:
                    break
                at, self._is_wide = last, False
                continue
            last, last_error = at, error
            is_feasible = np.abs(np.append(missed.slack, missed.equality_duals)).max() < SOLVER
            if is_feasible and gap < self._gap and error < self._gap / 10:
                return self._optimum(at)
            direction = self._directions(at, missed)
            affine = direction(-at.slack * at.duals)
            reached = self._advanced(at, affine)
            aim = max((reached.slack @ reached.duals / gap) ** 3 * gap, self._gap / 10) / len(at.slack)
            at = self._advanced(at, direction(aim - at.slack * at.duals - affine.slack * affine.duals))
        return None

    def _start(self) -> _Move:
        cuts, sizes = self._cuts, self._members.sum(axis=1)
        weights = self._members.T @ (1 / sizes)
        steepness = weights @ np.abs(cuts.slope) + np.abs(self._first.cost)
        product = max(_FIRST_SLACK * steepness.sum(), self._gap) / len(self._limits)
        point, theta = np.zeros(len(steepness)), product * sizes
        slack = self._activity(point, theta) - self._limits
        is_weighted = np.append(weights > 0, np.zeros(len(slack) - len(weights), bool))
        slack = np.where(is_weighted, slack, np.maximum(slack, _FIRST_SLACK))
        duals = np.maximum(product / slack, _FIRST_SLACK * steepness.mean() / np.maximum(slack, 1.0))
        duals[is_weighted] = weights[weights > 0]
        return _Move(point, theta, slack, duals, np.zeros(len(self._targets)))

    def _split(self, values: Floats) -> list[Floats]:
        return [values[part] for part in self._parts]

    def _activity(self, point: Floats, theta: Floats) -> Floats:
        own = np.append(theta, 0.0)[self._cuts.group] - self._cuts.slope @ point
        return np.concatenate([own, self._rows @ point, point, -point])

    def _priced(self, duals: Floats) -> tuple[Floats, Floats]:
        """The transpose of `_activity`."""
        cuts, rows, lower, upper = self._split(duals)
        return self._columns @ rows - cuts @ self._cuts.slope + lower - upper, self._members @ cuts

    def _residuals(self, at: _Move) -> _Move:
        """By how much each condition of optimality is missed, in the place of the variable that it belongs to."""
        by_point, by_theta = self._priced(at.duals)
        gradient = self._first.cost + self._curvature * at.point
        return _Move(
            gradient - by_point - at.equality_duals @ self._equalities,
            1 - by_theta,
            self._activity(at.point, at.theta) - self._limits - at.slack,
            at.duals,
            self._equalities @ at.point - self._targets,
        )

    def _directions(self, at: _Move, missed: _Move) -> Callable[[Floats], _Move]:
        """Newton's direction, for any wanted change in the products of slacks and duals."""
        slope, members, ratio = self._cuts.slope, self._members, at.duals / at.slack
        cuts, rows, lower, upper = self._split(ratio)
        totals = members @ cuts
        self._weighted.data[:] = cuts[members.indices]
        mean = self._weighted @ slope / totals[:, None]
        centred = np.vstack([mean, 0 * mean[0]])[self._cuts.group]
        centred -= slope
        centred *= np.sqrt(cuts)[:, None]
        solve = (_by_rows if self._is_wide else _by_columns)(
            lower + upper + self._curvature, centred, self._rows * np.sqrt(rows)[:, None], self._equalities
        )

        def direction(change: Floats) -> _Move:
            by_point, by_theta = self._priced(change / at.slack - ratio * missed.slack)
            by_theta = by_theta - missed.theta
            point, equality = solve(by_point - missed.point + by_theta @ mean, -missed.equality_duals)
            theta = by_theta / totals + mean @ point
            slack = self._activity(point, theta) + missed.slack
            return _Move(point, theta, slack, change / at.slack - ratio * slack, equality)

        return direction

    def _advanced(self, at: _Move, move: _Move) -> _Move:
        primal, dual = (
            1 / max(1.0, (-change / now).max() / _TO_BOUNDARY)
            for now, change in ((at.slack, move.slack), (at.duals, move.duals))
        )
        if self._curvature:
            primal = dual = min(primal, dual)
        lengths = (primal, primal, primal, dual, dual)
        return _Move(*(now + length * change for now, length, change in zip(at, lengths, move, strict=True)))

    def _optimum(self, at: _Move) -> Optimum:
        # At the optimum one of each slack and its dual is zero, and here it is already the smaller.
        _, _, lower, upper = self._split(at.slack < at.duals)
        first = self._first
        point = np.clip(at.point, first.lower, first.upper)
        settled = np.where(lower & ~upper, first.lower, np.where(upper & ~lower, first.upper, point))
        value = float(first.cost @ at.point + at.theta.sum() + self._offset)
        return Optimum(point, settled, value, at.duals[self._parts[0]])


def _by_columns(diagonal: Floats, dense: Floats, rows: Rows, equalities: Floats) -> Newton:
    """Solves `K x − Eᵀ y = g` and `E x = h`, where K is the diagonal plus each matrix's product with itself."""
    matrix = linalg.blas.dsyrk(1.0, dense.T, lower=1)
    if rows.shape[0]:
        matrix += _dense(rows.T @ rows)
    factor = _factorised(matrix, diagonal)
    if not len(equalities):
        return lambda gradient, change: (_solved(factor, gradient), change)
    crossed = linalg.solve_triangular(factor, equalities.T, lower=True, check_finite=False)
    schur = _factorised(crossed.T @ crossed, np.zeros(len(equalities)))

    def solve(gradient: Floats, change: Floats) -> tuple[Floats, Floats]:
        half = linalg.blas.dtrsv(factor, gradient, lower=1)
        duals = _solved(schur, change - half @ crossed)
        return linalg.blas.dtrsv(factor, half + crossed @ duals, lower=1, trans=1), duals

    return solve


def _by_rows(diagonal: Floats, dense: Floats, rows: Rows, equalities: Floats) -> Newton:
    """The same, in less work where there are fewer rows than variables."""
    root, count = np.sqrt(diagonal), len(dense) + rows.shape[0]
    every = np.vstack([dense, _dense(rows), equalities])
    every /= root
    matrix = linalg.blas.dsyrk(1.0, every.T, lower=1, trans=1)
    factor = _factorised(matrix, np.append(np.ones(count), np.zeros(len(equalities))))

    def roughly(gradient: Floats, change: Floats) -> tuple[Floats, Floats]:
        wanted = np.append(np.zeros(count), change) - every @ (gradient / root)
        duals = _solved(factor, wanted)
        return (gradient / root + duals @ every) / root, duals[count:]

    def solve(gradient: Floats, change: Floats) -> tuple[Floats, Floats]:
        """Dividing by a small diagonal loses digits, which a second solve wins back."""
        point, duals = roughly(gradient, change)
        products = every @ (root * point)
        left = gradient - diagonal * point - root * (np.append(products[:count], -duals) @ every)
        more, more_duals = roughly(left, change - products[count:])
        return point + more, duals + more_duals

    return solve


def _factorised(matrix: Floats, diagonal: Floats) -> Floats:
    own = matrix.diagonal() + diagonal
    np.fill_diagonal(matrix, np.where(own > 0, own * (1 + _REGULAR), 1.0))
    factor, failure = linalg.lapack.dpotrf(matrix, lower=1, overwrite_a=1)
    if failure:
        raise linalg.LinAlgError
    return np.asarray(factor)


def _solved(factor: Floats, vector: Floats) -> Floats:
    return np.asarray(linalg.lapack.dpotrs(factor, vector, lower=1)[0])


def _dense(matrix: Rows) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
