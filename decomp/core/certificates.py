"""What a point, some duals or a ray prove about a program, whoever found them.

Each function takes one program and vectors, or a batch of programs and one row of each array a program.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from decomp.core.tolerances import (
    DESCENT,
    DUST,
    FEASIBLE,
    FEASIBLE_BY_INTEGERS,
    NEGLIGIBLE,
    NO_LIMIT,
    REDUCED_COST,
    ROUNDING,
    SMALL_DUAL,
    SOLVER,
    STEEP,
    TIGHT,
)
from scenarios.base import Flags, Floats

_REBALANCINGS = 4


class Products(Protocol):
    def by_row(self, point: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The matrix times `point`, and the sizes of its entries times `sizes`."""

    def by_column(self, duals: Floats) -> tuple[Floats, Floats]:
        """`duals` times the matrix, and the same in sizes."""


class Checkable(Protocol):
    """See `LinearProgram`."""

    @property
    def cost(self) -> Floats: ...
    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def row_lower(self) -> Floats: ...
    @property
    def row_upper(self) -> Floats: ...
    @property
    def integer(self) -> Flags | None: ...
    @property
    def carried(self) -> Floats | float: ...
    @property
    def leniency(self) -> Floats | float: ...
    @property
    def coefficients(self) -> Products: ...


class DualBound(NamedTuple):
    """No feasible point has `cost @ v` below `value`, from which `margin` for rounding is already taken."""

    value: Any
    margin: Any
    duals: Floats
    reduced: Floats

    def is_near(self, cost: Any) -> Any:
        """Whether a point of this cost is as good as this bound can show."""
        return (self.value > -np.inf) & (cost - self.value <= TIGHT * (1 + np.abs(cost)) + 4 * self.margin)


def tolerated_sizes(values: Floats, integer: Flags | None) -> Floats:
    """The sizes of variables as they count towards the tolerance of their rows."""
    sizes = np.abs(values)
    return sizes if integer is None else sizes * np.where(integer, FEASIBLE_BY_INTEGERS / FEASIBLE, 1.0)


def row_tolerances(lp: Checkable, point: Floats) -> tuple[Floats, Floats]:
    """Each row's activity, and by how much it may be missed."""
    activity, terms = lp.coefficients.by_row(point, tolerated_sizes(point, lp.integer))
    return activity, lp.leniency * (FEASIBLE * (terms + lp.carried) + NEGLIGIBLE)


def is_feasible(lp: Checkable, point: Floats) -> Any:
    """Whether a point lies within its bounds exactly, and meets each row within that row's tolerance."""
    activity, allowed = row_tolerances(lp, point)
    meets_rows = (np.maximum(lp.row_lower - activity, activity - lp.row_upper) <= allowed).all(axis=-1)
    return meets_rows & ((point >= lp.lower) & (point <= lp.upper)).all(axis=-1)


def within_bounds(lp: Checkable, point: Floats) -> Floats:
    return np.minimum(np.maximum(point, lp.lower), lp.upper)


def without_dust(lp: Checkable, point: Floats) -> Floats:
    """The point within its bounds, and paying no penalty for a rounding error. It may have become infeasible."""
    point = within_bounds(lp, point)
    if not (is_steep := np.abs(lp.cost) > STEEP).any():
        return point
    cheaper = np.where(lp.cost > 0, lp.lower, lp.upper)
    return np.where(is_steep & (np.abs(point - cheaper) <= DUST), cheaper, point)


def is_blurred(lp: Checkable, value: Any, bound: Any) -> Any:
    """Whether a bound is weak in a program with penalties, which may be the cause."""
    is_weak = np.asarray(value - bound > 10 * TIGHT * (1 + np.abs(value)))
    return is_weak & (np.abs(lp.cost).max(initial=0) > STEEP) if is_weak.any() else is_weak


def without_noise(duals: Floats, share: float = SMALL_DUAL) -> Floats:
    sizes = np.abs(duals)
    return duals * (sizes > share * np.minimum(sizes.max(axis=-1, keepdims=True, initial=0), 1.0))


def reduced_costs(cost: Floats, products: Products, duals: Floats) -> tuple[Floats, Floats, Floats]:
    """The reduced costs without those that are rounding, the size of those, and each column's own terms."""
    paid, terms = products.by_column(duals)
    reduced, terms = cost - paid, terms + np.abs(cost)
    sizes = np.abs(reduced)
    is_real = sizes > REDUCED_COST * terms
    return reduced * is_real, sizes * ~is_real, terms


def dual_bound(lp: Checkable, duals: Floats, point: Floats, cost: Floats | None = None) -> DualBound:
    """The bound of Neumaier and Shcherbina, which holds for any duals π: π·b + the least of (c − Aᵀπ)·v.

    The margin for rounding is taken at `point`. With a `cost` of zero, a bound above zero proves infeasibility.
    """
    limit = np.where(duals > 0, lp.row_lower, lp.row_upper)
    is_limited = np.isfinite(limit) & (np.where(duals > 0, limit, -limit) > -NO_LIMIT)
    duals = duals * is_limited
    by_row = duals * np.where(is_limited, limit, 0.0)
    reduced, rounding, terms = reduced_costs(lp.cost if cost is None else cost, lp.coefficients, duals)
    at = np.where(reduced == 0, point, np.where(reduced > 0, lp.lower, lp.upper))
    margin = ROUNDING * np.abs(by_row).sum(axis=-1) + _dot(ROUNDING * terms + rounding, np.abs(at))
    return DualBound(by_row.sum(axis=-1) + _dot(reduced, at) - margin, margin, duals, reduced)


def rebalanced(lp: Checkable, bound: DualBound, point: Floats) -> DualBound:
    """Mends one program's bound of −inf, where the duals very nearly pay for each column that has no bound.

    The duals of such a column's rows are stretched until they do.
    """
    for _ in range(_REBALANCINGS):
        if bound.value > -np.inf:
            break
        is_open = np.isinf(np.where(bound.reduced > 0, lp.lower, np.where(bound.reduced < 0, lp.upper, 0.0)))
        if (np.abs(bound.reduced) > SOLVER * np.abs(lp.cost))[is_open].any():
            break
        stretch = np.divide(bound.reduced, lp.cost - bound.reduced, out=np.zeros(len(point)), where=is_open)
        total, weight = (lp.coefficients.by_row(point, own)[1] for own in (stretch, is_open * 1.0))
        bound = dual_bound(lp, bound.duals * (1 + total / np.where(weight > 0, weight, 1.0)), point)
    return bound


def infeasibility(lp: Checkable, ray: Floats) -> DualBound:
    """By how much a mix of the rows is missed at the least. A value above zero proves that no point is feasible."""
    return dual_bound(lp, ray, within_bounds(lp, np.zeros_like(lp.cost)), np.zeros_like(lp.cost))


def is_clearly_infeasible(lp: Checkable, missed: DualBound) -> Any:
    """Whether the rows are missed by more than their tolerances could mend."""
    limits = np.where(missed.duals > 0, lp.row_lower, np.where(missed.duals < 0, lp.row_upper, 0.0))
    allowed = lp.leniency * (FEASIBLE * (np.abs(limits) + lp.carried) + NEGLIGIBLE)
    return missed.value > _dot(np.abs(missed.duals), allowed)


def is_endless_descent(lp: Checkable, ray: Floats) -> bool:
    """Whether a point can go along `ray` for ever, at a cost that falls."""
    ray = np.where(np.where(ray > 0, lp.upper, -lp.lower) >= NO_LIMIT, ray, 0.0)
    change, terms = lp.coefficients.by_row(ray, np.abs(ray))
    is_free = np.where(change > 0, lp.row_upper, -lp.row_lower) >= NO_LIMIT
    keeps_rows = (is_free | (np.abs(change) <= REDUCED_COST * terms)).all()
    return bool(keeps_rows and lp.cost @ ray < -DESCENT * (np.abs(lp.cost) @ np.abs(ray)))


def _dot(left: Floats, right: Floats) -> Any:
    return left @ right if left.ndim == right.ndim == 1 else np.einsum("...j,...j->...", left, right)
