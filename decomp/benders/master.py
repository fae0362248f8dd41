"""The master problem: the first stage, with each group's cost bounded from below by cuts."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp import highs
from decomp.benders.master_search import MasterSearch
from decomp.benders.start import Start
from decomp.highs import LinearProgram, SolverError, Verdict
from decomp.recourse.evaluator import Expired
from decomp.recourse.feasibility import FeasibilityCut
from decomp.recourse.joint import Box
from decomp.recourse.search import Found
from decomp.recourse.two_stage import TwoStage
from decomp.whole import TOO_LARGE, run_whole
from scenarios.base import Floats, Ints

_FEASIBILITY = -1  # the group of a feasibility cut
_LIFE = 30
_OUTGROWN = 100.0
_NOISE = 1e-12
_PRECISE = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Proposal(NamedTuple):
    """The master's best plan and its value there. No plan in the box has a value below `bound`.

    Without a plan, both are +inf if the master is infeasible, and −inf if it is unbounded.
    """

    plan: Floats | None
    value: float
    bound: float


class Master:
    """Each cut reads `cost of group ≥ constant + slope @ x`; a feasibility cut has 0 on its left.

    HiGHS sees variables and costs in their usual sizes, so that its absolute tolerances mean the same
    in every model.
    """

    def __init__(self, stages: TwoStage, groups: int, start: Start, clock: Clock) -> None:
        self.first, self.integer, self.groups, self._clock = stages.first, stages.first_integer, groups, clock
        self.box = self.whole(Box(self.first.lower, self.first.upper))
        self._scale, self._unit = np.where(self.integer, 1.0, start.scale), start.unit
        self._group, self._constant = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._slope, self._idle = np.zeros((0, len(self._scale))), np.zeros(0)
        self._life, self.added = np.zeros(0), 0
        self._load()

    def whole(self, box: Box) -> Box:
        """The box with integer variables' bounds rounded inwards."""
        lower, upper = np.ceil(box.lower - 1e-6), np.floor(box.upper + 1e-6)
        return Box(np.where(self.integer, lower, box.lower), np.where(self.integer, upper, box.upper))

    def group_values(self, plan: Floats) -> Floats:
        """What the cuts know of each group's cost under a plan."""
        values = np.full(self.groups + 1, -np.inf)
        np.maximum.at(values, self._group, self._constant + self._slope @ plan)
        return values[:-1]

    def add_cuts(self, plan: Floats, values: Floats, slopes: Floats, life: float = _LIFE) -> None:
        """Add each group's cut through `values` at `plan`, if it says something new there.

        It may be dropped once it has been slack in `life` solves in a row.
        """
        new = np.flatnonzero(np.isfinite(values) & (values > self.group_values(plan) + 1e-10 * self._unit))
        self._fit_units(plan, values[new])
        # Rounding errors beside real slopes would only make the master denser.
        sizes = np.abs(slopes[new]) * self._scale
        slopes = np.where(sizes > _NOISE * sizes.max(axis=1, keepdims=True, initial=0), slopes[new], 0.0)
        self._add(new, values[new] - slopes @ plan, slopes, life)

    def add_feasibility_cuts(self, cuts: list[FeasibilityCut]) -> None:
        if cuts:
            limits, slopes = np.array([cut.limit for cut in cuts]), np.array([cut.slope for cut in cuts])
            self._add(np.full(len(cuts), _FEASIBILITY), -limits, slopes)

    def inherit(self, other: "Master") -> None:
        """Take the feasibility cuts of a sample's master. They hold for the set it was drawn from."""
        rows = other._group == _FEASIBILITY
        self._add(other._group[rows], other._constant[rows], other._slope[rows])

    def state(self) -> dict[str, Floats]:
        idle = np.where(np.isinf(self._life), -np.inf, self._idle)
        cuts = {"group": self._group, "constant": self._constant, "slope": self._slope, "idle": idle}
        return cuts | self.box._asdict()

    def restore(self, state: dict[str, Floats]) -> None:
        self.box = Box(state["lower"], state["upper"])
        self._add(state["group"], state["constant"], state["slope"])
        self._life, self._idle = (
            np.where(np.isinf(state["idle"]), np.inf, _LIFE),
            np.maximum(state["idle"], 0),
        )

    def allows(self, plan: Floats) -> bool:
        """Whether a plan is whole where it must be, and meets the first stage and the feasibility cuts."""
        activity, cuts = self.first.matrix @ plan, self._group == _FEASIBILITY
        misses = (
            self.first.row_lower - activity,
            activity - self.first.row_upper,
            self._constant[cuts] + self._slope[cuts] @ plan,
        )
        is_whole = (plan == plan.round())[self.integer].all()
        return bool(is_whole and self.box.holds(plan) and np.concatenate(misses).max(initial=0) <= 1e-9)

    def solve(self, box: Box | None = None, tolerance: float | None = None) -> Proposal:
        """The best plan within a box: whole and within `tolerance` if one is given, and otherwise relaxed."""
        box = self.box if box is None else box.within(self.box)
        is_bound = bool(np.isin(np.arange(self.groups), self._group).all())  # only once every group has a cut
        whole = tolerance is not None and self.integer.any()
        lp = self._program(self.whole(box) if whole else box, with_rows=False)
        self._lp.changeColsBounds(len(lp.cost), np.arange(len(lp.cost), dtype=np.int32), lp.lower, lp.upper)
        if (verdict := self._run(self._lp)) is not Verdict.OPTIMAL:
            value = math.inf if verdict is Verdict.INFEASIBLE else -math.inf
            return Proposal(None, value, value)
        found = Found(self._lp.getObjectiveValue(), highs.solution(self._lp), self._lp.getObjectiveValue())
        if tolerance is not None and whole:
            is_global = is_bound and np.array_equal(box, self.box)
            found = self._search.best(
                lp, lambda: self._whole_program(box), found.bound, tolerance / self._unit, is_global
            )
        value, bound = found.value * self._unit, found.bound * self._unit
        if found.point is None:
            return Proposal(None, bound, bound)
        plan = np.clip(found.point[: len(self._scale)] * self._scale, *(self.whole(box) if whole else box))
        self._note_use(plan)
        return Proposal(plan, value, min(bound, value)) if is_bound else Proposal(plan, -math.inf, -math.inf)

    def nearest(self, plan: Floats, box: Box, scale: Floats, whole: bool = True) -> Floats | None:
        """The closest plan in the box that meets the first stage's rows and the feasibility cuts."""
        if not len(plan):
            return plan if self.allows(plan) else None
        count, lp = len(plan), self._program(self.whole(box.within(self.box)))
        kept = np.append(np.ones(len(self.first.row_lower), bool), self._group == _FEASIBILITY)
        eye = sparse.eye_array(count)
        rows = [[lp.matrix[kept][:, :count], None, None], [eye, eye, -eye]]
        distance = LinearProgram(
            np.concatenate([np.zeros(count), np.tile(self._scale / scale, 2)]),
            np.append(lp.lower[:count], np.zeros(2 * count)),
            np.append(lp.upper[:count], np.full(2 * count, np.inf)),
            sparse.csr_array(sparse.block_array(rows, format="csr")),
            np.append(lp.row_lower[kept], plan / self._scale),
            np.append(lp.row_upper[kept], plan / self._scale),
            np.append(self.integer & whole, np.zeros(2 * count, bool)),
        )
        solver = highs.load(
            distance, **highs.SMALL_MIP, **_PRECISE, mip_rel_gap=0.1, mip_feasibility_tolerance=1e-8
        )
        verdict, point, _ = run_whole(solver, distance, self._clock)
        if verdict is Verdict.STOPPED:
            raise Expired
        if verdict is Verdict.OPTIMAL and point is None:
            raise SolverError(TOO_LARGE)
        return None if point is None else np.clip(point[:count] * self._scale, *self.box)

    def extremes(self, cutoff: float) -> tuple[Box, list[Floats]]:
        """The smallest box that holds every plan the cuts value at most `cutoff`, and plans on its faces."""
        lp, count = self._program(self.box), len(self._scale)
        solver = highs.load(replace(lp, cost=0 * lp.cost), **highs.WARM, small_matrix_value=1e-12)
        if math.isfinite(cutoff):
            solver.addRow(-np.inf, cutoff / self._unit + 1e-6, len(lp.cost), np.arange(len(lp.cost)), lp.cost)
        box, plans = Box(self.box.lower.copy(), self.box.upper.copy()), []
        for column in np.flatnonzero(self.box.lower < self.box.upper):
            for direction, limits in ((1.0, box.lower), (-1.0, box.upper)):
                solver.changeColCost(column, direction)
                if self._run(solver) is Verdict.OPTIMAL:
                    plans.append(np.clip(highs.solution(solver)[:count] * self._scale, *self.box))
                    limits[column] = plans[-1][column] - direction * 1e-6 * self._scale[column]
            solver.changeColCost(column, 0.0)
        return self.whole(box.within(self.box)), plans

    def drop_idle_cuts(self) -> None:
        idle = self._idle > self._life
        if idle.sum() > len(idle) // 4:
            rows = (np.flatnonzero(idle) + len(self.first.row_lower)).astype(np.int32)
            self._lp.deleteRows(len(rows), rows)
            self._group, self._constant = self._group[~idle], self._constant[~idle]
            self._slope, self._idle = self._slope[~idle], self._idle[~idle]
            self._life = self._life[~idle]

    def _load(self) -> None:
        # It is scaled already, and a few tiny slopes lead HiGHS to factors that cost ten times the pivots.
        self._lp = highs.load(self._program(self.box), **highs.WARM, **_PRECISE, simplex_scale_strategy=0)
        self._search = MasterSearch(self._lp, np.flatnonzero(self.integer), self._clock)

    def _fit_units(self, plan: Floats, values: Floats) -> None:
        """The usual sizes were a first guess. Where plans and costs have far outgrown them, take larger ones."""
        cost = np.abs(values).sum()
        if (
            cost > _OUTGROWN**4 * self._unit
            or (np.abs(plan) > _OUTGROWN**3 * self._scale)[~self.integer].any()
        ):
            self._unit = max(self._unit, cost / _OUTGROWN**2)
            self._scale = np.where(self.integer, 1.0, np.maximum(self._scale, np.abs(plan) / _OUTGROWN))
            self._load()

    def _whole_program(self, box: Box) -> LinearProgram:
        return replace(
            self._program(self.whole(box)), integer=np.append(self.integer, np.zeros(self.groups, bool))
        )

    def _note_use(self, plan: Floats) -> None:
        tight = (
            self._constant + self._slope @ plan >= self.group_values(plan)[self._group] - 1e-7 * self._unit
        )
        self._idle = np.where(tight, 0, self._idle + 1)

    def _run(self, solver: highs.Highs) -> Verdict:
        if self._clock.expired() or (verdict := highs.run_until(solver, self._clock)) is Verdict.STOPPED:
            raise Expired
        return verdict

    def _add(self, group: Ints, constant: Floats, slope: Floats, life: float = math.inf) -> None:
        self.added += len(group)
        matrix, lower = self._rows(group, constant, slope)
        self._lp.addRows(
            len(group),
            lower,
            np.full(len(group), np.inf),
            matrix.nnz,
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        self._group, self._constant = np.append(self._group, group), np.append(self._constant, constant)
        self._slope = np.vstack([self._slope, slope])
        self._idle = np.append(self._idle, np.zeros(len(group)))
        self._life = np.append(self._life, np.full(len(group), life))

    def _rows(self, group: Ints, constant: Floats, slope: Floats) -> tuple[sparse.csr_array, Floats]:
        unit = np.where(group == _FEASIBILITY, 1.0, self._unit)
        dense = np.hstack([-slope * self._scale / unit[:, None], group[:, None] == np.arange(self.groups)])
        return sparse.csr_array(dense), constant / unit

    def _program(self, box: Box, with_rows: bool = True) -> LinearProgram:
        # A group without a cut is held at 0, so that the master has a plan to offer from the start.
        free = np.where(np.isin(np.arange(self.groups), self._group), np.inf, 0.0)
        lp = replace(
            self.first,
            cost=np.append(self.first.cost * self._scale / self._unit, np.ones(self.groups)),
            lower=np.append(box.lower / self._scale, -free),
            upper=np.append(box.upper / self._scale, free),
            integer=None,
        )
        if not with_rows:
            return lp
        own = sparse.hstack(
            [self.first.matrix * self._scale, sparse.csr_array((len(lp.row_lower), self.groups))]
        )
        cuts, lower = self._rows(self._group, self._constant, self._slope)
        return replace(
            lp,
            matrix=sparse.csr_array(sparse.vstack([own, cuts], format="csr")),
            row_lower=np.append(lp.row_lower, lower),
            row_upper=np.append(lp.row_upper, np.full(len(lower), np.inf)),
        )
