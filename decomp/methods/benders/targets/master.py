"""The master problem under targets. It shares out the allowed excess among the groups of scenarios:

    minimise c·x + Σ_g θ_g   with   a·x + Σ_g v_g + margin ≤ 0   and cuts   θ_g + λ·v_g ≥ L_g(x̂, λ) + slope·(x − x̂).

Here v_g is group g's part of the expected excess, a·x the plan's own part, and L_g the group's optimum when its
excess costs λ. Cuts of any prices λ ≥ 0 hold together. A margin aims a little inside the targets; bounds have none.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program, Units
from decomp.methods.benders.master import Master
from decomp.methods.benders.pass_result import PassResult
from decomp.methods.benders.start import Start
from decomp.recourse.feasibility import FeasibilityCut
from decomp.recourse.joint import Box
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats

_POOLED_CUT_LIFE = 12


class Step(NamedTuple):
    """As a `Proposal`. `parts` are the groups' parts of the excess, and `prices` the relaxation's multipliers."""

    plan: Floats | None
    value: float
    bound: float
    parts: Floats
    prices: Floats


class TargetMaster:
    """`sure` is a. `ceiling` is about the highest price of each target, and no margin is below `least`."""

    def __init__(
        self,
        stages: TwoStage,
        sure: Floats,
        groups: int,
        start: Start,
        ceiling: Floats,
        least: Floats,
        clock: Clock,
    ) -> None:
        self._count, self._targets, self._groups = len(start.plan), len(ceiling), groups
        self._extra = (groups + 1) * self._targets
        scale = np.append(start.scale, np.tile(start.unit / ceiling, groups + 1))
        own = TwoStage(_with_shares(stages, sure, groups, least))
        self.inner = Master(own, groups, Start(self._padded(start.plan), scale, start.unit, 0), clock)
        self.box = Box(*(side[: self._count] for side in self.inner.box))
        self.integer = stages.first_integer

    def add_cuts(self, plan: Floats, prices: Floats, found: PassResult, parts: Floats | None = None) -> None:
        """Pooled cuts come with the `parts` at which they must say something new.

        All groups get a cut or none does: a group whose excess is cheaper than the others' could take it all.
        """
        if not np.isfinite(found.relaxed).all():
            return
        slopes = np.hstack([found.slope, -np.kron(np.eye(self._groups, self._groups + 1), prices)])
        if parts is None:
            self.inner.add_optimality_cuts(self._padded(plan), found.relaxed, slopes, always=True)
        else:
            point = np.concatenate([plan, parts.ravel(), np.zeros(self._targets)])
            self.inner.add_optimality_cuts(point, found.relaxed - parts @ prices, slopes, _POOLED_CUT_LIFE)

    def add_feasibility_cuts(self, cuts: list[FeasibilityCut]) -> None:
        self.inner.add_feasibility_cuts([cut._replace(slope=self._padded(cut.slope)) for cut in cuts])

    def centre_on(self, plan: Floats, cost: float) -> None:
        self.inner.centre_on(self._padded(plan), np.array([cost]))

    def solve(self, box: Box | None, margin: Floats, tolerance: float | None) -> Step:
        """See `Master.solve`."""
        lower, upper = (side.copy() for side in self.inner.box)
        if box is not None:
            lower[: self._count], upper[: self._count] = box
        lower[-self._targets :] = margin
        point, value, bound = self.inner.solve(Box(lower, upper), tolerance)
        prices = np.maximum(-self.inner.duals[-self._targets :], 0.0)
        if point is None:
            return Step(None, value, bound, np.zeros(0), prices)
        parts = point[self._count : -self._targets].reshape(self._groups, -1)
        return Step(point[: self._count], value, bound, parts, prices)

    def holding_integers(self, plan: Floats, box: Box | None = None) -> Box:
        return Box(*(np.where(self.integer, plan, side) for side in box or self.box))

    def nearest(self, plan: Floats, scale: Floats, integral: bool) -> Floats | None:
        """The closest plan that meets the first stage's rows and the feasibility cuts."""
        point = self._padded(plan)
        found = self.inner.nearest(
            point, self.inner.box, np.append(scale, np.full(self._extra, math.inf)), integral
        )
        return None if found is None else found[: self._count]

    def _padded(self, plan: Floats) -> Floats:
        return np.append(plan, np.zeros(self._extra))


def _with_shares(stages: TwoStage, sure: Floats, groups: int, least: Floats) -> Program:
    """The first stage, then v group by group, then the margins. The targets' rows come last."""
    first, targets = stages.first, len(sure)
    extra = (groups + 1) * targets
    blocks = [[first.matrix, None], [sparse.csr_array(sure), np.tile(np.eye(targets), groups + 1)]]
    matrix = sparse.coo_array(sparse.block_array(blocks))

    def fixed(own: Floats, more: Floats) -> Affine:
        return Affine.fixed(np.append(own, more), 1)

    rows, columns = matrix.shape
    return Program(
        column_names=("",) * columns,
        stage=np.zeros(columns, dtype=np.int64),
        integer=np.append(stages.first_integer, np.zeros(extra, dtype=bool)),
        cost=fixed(first.cost, np.zeros(extra)),
        offset=Affine.fixed(0.0, 1),
        lower=fixed(first.lower, np.append(np.full(groups * targets, -np.inf), least)),
        upper=fixed(first.upper, np.full(extra, np.inf)),
        row_names=("",) * rows,
        matrix=Matrix(
            (rows, columns),
            matrix.row.astype(np.int64),
            matrix.col.astype(np.int64),
            Affine.fixed(matrix.data, 1),
        ),
        row_lower=fixed(first.row_lower, np.full(targets, -np.inf)),
        row_upper=fixed(first.row_upper, np.zeros(targets)),
        metrics=Forms.none(columns, 1),
        units=Units(
            np.append(stages.program.unit.column[stages.first_columns], np.ones(extra)), np.ones(rows), 1.0
        ),
    )
