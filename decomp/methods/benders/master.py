"""The master problem: the first stage, with each group's cost bounded from below by cuts."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core import tolerances
from decomp.core.certificates import is_feasible
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict, integral_bounds, power_of_two
from decomp.core.proving import prove
from decomp.core.solver import WARM, Branching, Solver, Tuning
from decomp.core.tolerances import BOX_ROOM, ROUNDING, STEEP, USUAL
from decomp.methods.benders.master_search import MasterSearch
from decomp.methods.benders.start import COST_UNITS, Start
from decomp.recourse.feasibility import FeasibilityCut
from decomp.recourse.joint import Box
from decomp.recourse.search import Found
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.endings import Expired
from scenarios.base import Flags, Floats, Ints

_FEASIBILITY = -1  # the group of a feasibility cut
_LIFE = 30
_MISFIT, _OUTGROWN = 64.0, 2.0**20
# The program is scaled already, and a few tiny slopes lead HiGHS to factors that cost ten times the pivots.
_PRECISE = Tuning(presolve=False, tolerance=tolerances.SOLVER_PRECISE, rescale=False)
_NEAR_ENOUGH = Branching(relative_gap=0.1, tolerance=tolerances.SOLVER_PRECISE, needs_bound=False)


class Cuts(NamedTuple):
    """Each reads `θ_group ≥ constant + slope @ x`. Group −1 has 0 on its left."""

    group: Ints
    constant: Floats
    slope: Floats


class Proposal(NamedTuple):
    """The master's best plan and its value there. No plan in the box has a value below `bound`.

    Without a plan, both are +inf if the master is infeasible, and −inf if it is unbounded.
    """

    plan: Floats | None
    value: float
    bound: float


class Master:
    """Each cut reads `cost of group ≥ constant + slope @ x`; a feasibility cut has 0 on its left.

    Cuts add up the costs of many rows and scenarios, so the solver sees each variable and cost as a multiple
    of its size at the best plan.
    """

    def __init__(self, stages: TwoStage, groups: int, start: Start, clock: Clock) -> None:
        self.first, self.integer, self.groups, self._clock = stages.first, stages.first_integer, groups, clock
        self._stages, self.box = stages, self.integral(Box(self.first.lower, self.first.upper))
        self._scale, self._unit = np.where(self.integer, 1.0, power_of_two(start.scale)), start.unit
        self._group, self._constant = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._slope, self._idle = np.zeros((0, len(self._scale))), np.zeros(0)
        self._life, self.added, self._loaded = np.zeros(0), 0, 0
        self.duals = np.zeros(len(self.first.row_lower))  # of the first stage's rows, in the last relaxation
        self._load()

    @property
    def cuts(self) -> Cuts:
        return Cuts(self._group, self._constant, self._slope)

    @property
    def has_every_group(self) -> bool:
        """Until each group has a cut, the master's value bounds nothing."""
        return bool(np.isin(np.arange(self.groups), self._group).all())

    @property
    def usual_cost(self) -> float:
        return self._unit * COST_UNITS

    def integral(self, box: Box) -> Box:
        """The box with integer variables' bounds rounded inwards."""
        lower, upper = integral_bounds(*box)
        return Box(np.where(self.integer, lower, box.lower), np.where(self.integer, upper, box.upper))

    def first_stage_cost(self, plan: Floats) -> float:
        return float(self.first.cost @ plan)

    def value_of(self, plan: Floats) -> float:
        """What the cuts know of a plan's cost."""
        return self.first_stage_cost(plan) + float(self.group_values(plan).sum())

    def group_values(self, plan: Floats, room: Floats | None = None) -> Floats:
        """What the cuts know of each group's cost under a plan, or under any within `room` of it."""
        values = np.full(self.groups + 1, -np.inf)
        doubt = 0.0 if room is None else np.abs(self._slope) @ room
        np.maximum.at(values, self._group, self._constant + self._slope @ plan - doubt)
        return values[:-1]

    def add_optimality_cuts(
        self, plan: Floats, values: Floats, slopes: Floats, life: float = _LIFE, always: bool = False
    ) -> int:
        """Add each group's cut through `values` at `plan`, if it says something new there. Returns how many did.

        It may be dropped once it has been slack in `life` solves in a row.
        """
        known = self.group_values(plan) + tolerances.TIGHT * self._unit
        new = np.flatnonzero(np.isfinite(values) & ((values > known) | always))
        if (np.abs(plan) > _OUTGROWN * self._scale)[~self.integer].any():
            self._rescale(np.maximum(self._scale, np.abs(plan) / USUAL), self._unit)
        slopes, lost = self._without_tiny_slopes(slopes[new], values[new])
        margin = lost + ROUNDING * (np.abs(slopes) @ np.abs(plan))
        self._add(new, values[new] - slopes @ plan - margin, slopes, life)
        return len(new)

    def centre_on(self, plan: Floats, values: Floats) -> None:
        """Learn the groups' costs under a new best plan. The usual sizes were a guess, and may be far off."""
        cost = np.abs(self.first.cost) @ np.abs(plan) + np.abs(values).sum()
        unit, most = max(cost, 1.0) / COST_UNITS, np.maximum(np.abs(plan), USUAL)
        is_too_large = (self._scale > COST_UNITS * most) & ~self.integer
        if is_too_large.any() or not 1 / _MISFIT < unit / self._unit < _MISFIT:
            self._rescale(np.where(is_too_large, most, self._scale), unit)

    def add_feasibility_cuts(self, cuts: list[FeasibilityCut]) -> int:
        if cuts:
            limits, slopes = np.array([cut.limit for cut in cuts]), np.array([cut.slope for cut in cuts])
            self._add(np.full(len(cuts), _FEASIBILITY), -limits, slopes)
        return len(cuts)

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

    def allows(self, plan: Floats, integral: bool = True) -> bool:
        """Whether a plan is integral where it must be, and meets the first stage and the feasibility cuts."""
        cuts = self._group == _FEASIBILITY
        is_integral = (plan == plan.round())[self.integer & integral].all()
        terms = np.abs(self._slope[cuts]) @ np.abs(plan)
        room = tolerances.STRICT * (tolerances.FEASIBLE * terms + tolerances.NEGLIGIBLE)
        meets_cuts = (self._constant[cuts] + self._slope[cuts] @ plan <= room).all()
        return bool(is_integral and meets_cuts and self.box.holds(plan) and is_feasible(self.first, plan))

    def solve(self, box: Box | None = None, tolerance: float | None = None) -> Proposal:
        """The best plan within a box: integral and within `tolerance` if one is given, and otherwise relaxed."""
        box = self.box if box is None else box.within(self.box)
        is_bound = self.has_every_group
        integral = tolerance is not None and self.integer.any()
        self._lp.set_bounds(None, *self._bounds(self.integral(box) if integral else box))
        if (proof := self._prove(self._lp)).point is None:
            return Proposal(None, proof.bound, proof.bound)
        if proof.duals is not None:
            self.duals = proof.duals[: len(self.duals)] * self._unit
        found = Found(proof.value, proof.point, proof.bound)
        if tolerance is not None and integral:
            is_global = is_bound and np.array_equal(box, self.box)
            found = self._search.best(found.bound, tolerance / self._unit, is_global)
        value, bound = found.value * self._unit, found.bound * self._unit
        if found.point is None:
            return Proposal(None, bound, bound)
        plan = np.clip(self._plan_of(found.point), *(self.integral(box) if integral else box))
        self.note_use(self.highest_cuts(plan))
        return Proposal(plan, value, min(bound, value)) if is_bound else Proposal(plan, -math.inf, -math.inf)

    def explore(self, tolerance: float, work: float, cutoff: float, aim: float) -> Proposal:
        """See `MasterSearch.explore`. A fractional plan has the value inf. Every group must have a cut."""
        self._lp.set_bounds(None, *self._bounds(self.box))
        found = self._search.explore(tolerance / self._unit, work, cutoff / self._unit, aim / self._unit)
        if (
            plan := None if found.point is None else np.clip(self._plan_of(found.point), *self.box)
        ) is not None:
            self.note_use(self.highest_cuts(plan))
        return Proposal(plan, found.value * self._unit, found.bound * self._unit)

    def bound_from(self, weights: Floats) -> float:
        """The bound that any positive multipliers of the cuts prove: that of their weighted sum alone."""
        is_optimality = self._group != _FEASIBILITY
        totals = np.bincount(self._group[is_optimality], weights[is_optimality])
        weights = np.where(is_optimality, weights / totals[self._group], 0.0)
        lp = self._feasible_plans(self.box)
        cost = (self.first.cost + weights @ self._slope) * self._scale / self._unit
        proof = self._prove(Solver(replace(lp, cost=cost), _PRECISE))
        if proof.point is None:
            return -math.inf
        terms = np.abs(self._constant) + np.abs(self._slope) @ np.abs(proof.point * self._scale)
        return float(proof.bound * self._unit + weights @ (self._constant - ROUNDING * terms))

    def tidied(self, plan: Floats) -> Floats:
        return np.clip(self._plan_of(plan / self._scale), *self.box)

    def recent_cuts(self, solves: int) -> Flags:
        """The feasibility cuts, and those that were new or in use within so many solves."""
        return (self._idle < solves) | (self._group == _FEASIBILITY)

    def highest_cuts(self, plan: Floats) -> Flags:
        """Those that give their group's value under a plan."""
        values = self._constant + self._slope @ plan
        return values >= self.group_values(plan)[self._group] - tolerances.ACTIVE * self._unit

    def note_use(self, is_used: Flags) -> None:
        """Which cuts the last solve rested on."""
        self._idle = np.where(is_used, 0, self._idle + 1)

    def nearest(self, plan: Floats, box: Box, scale: Floats, integral: bool = True) -> Floats | None:
        """The closest plan in the box that meets the first stage's rows and the feasibility cuts."""
        if not len(plan):
            return plan if self.allows(plan) else None
        count, lp = (
            len(plan),
            self._feasible_plans(self.integral(box.within(self.box)) if integral else box.within(self.box)),
        )
        eye = sparse.eye_array(count)
        rows = [[lp.matrix, None, None], [eye, eye, -eye]]
        distance = LinearProgram(
            np.concatenate([np.zeros(count), np.tile(self._scale / scale, 2)]),
            np.append(lp.lower, np.zeros(2 * count)),
            np.append(lp.upper, np.full(2 * count, np.inf)),
            sparse.csr_array(sparse.block_array(rows, format="csr")),
            np.append(lp.row_lower, plan / self._scale),
            np.append(lp.row_upper, plan / self._scale),
            np.append(self.integer & integral, np.zeros(2 * count, bool)),
            leniency=np.append(lp.leniency, np.full(count, tolerances.LENIENT)),
        )
        proof = solve_integer(distance, _NEAR_ENOUGH, self._clock)
        if self._clock.expired():
            raise Expired
        if proof.point is None and proof.verdict is not Verdict.INFEASIBLE:
            raise SolverError("no plan that meets the first stage's constraints bears checking")
        return None if proof.point is None else np.clip(self._plan_of(proof.point), *box.within(self.box))

    def extremes(self, cutoff: float) -> tuple[Box, list[Floats]]:
        """The smallest box that holds every plan the cuts value at most `cutoff`, and plans on its faces."""
        lp, count = self._program(self.box), len(self._scale)
        solver = Solver(replace(lp, cost=0 * lp.cost), WARM)
        if math.isfinite(cutoff):
            most = cutoff / self._unit + BOX_ROOM * (1 + abs(cutoff) / self._unit)
            solver.add_rows(sparse.csr_array(-lp.cost[None]), np.array([-most]), tolerances.LENIENT)
        box, plans = Box(self.box.lower.copy(), self.box.upper.copy()), []
        for column in np.flatnonzero(self.box.lower < self.box.upper):
            for direction, limits in ((1.0, box.lower), (-1.0, box.upper)):
                solver.set_costs(None, direction * (np.arange(len(lp.cost)) == column))
                if (proof := self._prove(solver)).point is not None:
                    plans.append(proof.point[:count] * self._scale)
                    limits[column] = direction * (proof.bound - BOX_ROOM) * self._scale[column]
        return self.integral(box.within(self.box)), plans

    def drop_idle_cuts(self) -> None:
        idle = self._idle > self._life
        if idle.sum() > len(idle) // 4:
            if len(rows := np.flatnonzero(idle[: self._loaded])):
                self._solver.delete_rows(rows + len(self.first.row_lower))
            self._loaded -= len(rows)
            self._group, self._constant = self._group[~idle], self._constant[~idle]
            self._slope, self._idle = self._slope[~idle], self._idle[~idle]
            self._life = self._life[~idle]

    @property
    def _lp(self) -> Solver:
        """The solver gets new cuts only when it is needed, which beside a proximal master is seldom."""
        if self._loaded < len(self._group):
            self._solver.add_rows(*self._rows(*(own[self._loaded :] for own in self.cuts)))
            self._loaded = len(self._group)
        return self._solver

    def _load(self) -> None:
        self._solver, self._loaded = Solver(self._program(self.box), _PRECISE), len(self._group)
        self._search = MasterSearch(self._solver, np.flatnonzero(self.integer), self._clock)

    def _plan_of(self, point: Floats) -> Floats:
        return self._stages.program.tidied(
            point[: len(self._scale)] * self._scale, self._stages.first_columns
        )

    def _rescale(self, scale: Floats, unit: float) -> None:
        self._scale, self._unit = np.where(self.integer, 1.0, power_of_two(scale)), float(power_of_two(unit))
        self._load()

    def _without_tiny_slopes(self, slopes: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Rounding errors would only make the master denser. Also returns what each cut must give up for that."""
        sizes, cost = np.abs(slopes), np.abs(self.first.cost)
        usual = np.minimum(sizes.max(axis=1, keepdims=True, initial=0), 1.0)
        is_rounding = sizes <= np.where(
            cost > 0, tolerances.REDUCED_COST * cost / self.groups, tolerances.SMALL_SLOPE * usual
        )
        reach = sizes * np.minimum(self.first.upper - self.first.lower, tolerances.ENDLESS)
        is_harmless = reach <= ROUNDING * np.abs(values)[:, None]
        return np.where(is_rounding | is_harmless, 0.0, slopes), (reach * is_harmless).sum(axis=1)

    def _prove(self, solver: Solver) -> Proof:
        if self._clock.expired() or (proof := prove(solver, self._clock)).verdict is Verdict.STOPPED:
            raise Expired
        return proof

    def _add(self, group: Ints, constant: Floats, slope: Floats, life: float = math.inf) -> None:
        if not len(group):
            return
        self.added += len(group)
        self._group, self._constant = np.append(self._group, group), np.append(self._constant, constant)
        self._slope = np.vstack([self._slope, slope])
        self._idle = np.append(self._idle, np.zeros(len(group)))
        self._life = np.append(self._life, np.full(len(group), life))

    def _rows(self, group: Ints, constant: Floats, slope: Floats) -> tuple[sparse.csr_array, Floats, Floats]:
        """Cuts as the solver sees them: coefficients, lower limits, and how leniently they must be met."""
        unit = np.where(group == _FEASIBILITY, 1.0, self._unit)
        dense = np.hstack([-slope * self._scale / unit[:, None], group[:, None] == np.arange(self.groups)])
        # A penalty's cut is nearly a feasibility cut, and is scaled as one.
        excess = power_of_two(np.maximum(np.abs(dense).max(axis=1, initial=0) / STEEP, 1.0))
        leniency = np.where(
            group == _FEASIBILITY, tolerances.STRICT, np.where(excess > 1, 1.0, tolerances.LENIENT)
        )
        return sparse.csr_array(dense / excess[:, None]), constant / unit / excess, leniency

    def _bounds(self, box: Box) -> tuple[Floats, Floats]:
        # A group without a cut is held at 0, so that the master has a plan to offer from the start.
        free = np.where(np.isin(np.arange(self.groups), self._group), np.inf, 0.0)
        return np.append(box.lower / self._scale, -free), np.append(box.upper / self._scale, free)

    def _feasible_plans(self, box: Box) -> LinearProgram:
        """The first stage and the feasibility cuts, without costs."""
        first, count = self.first, len(self._scale)
        cuts, lower, leniency = self._rows(*(own[self._group == _FEASIBILITY] for own in self.cuts))
        return LinearProgram(
            np.zeros(count),
            box.lower / self._scale,
            box.upper / self._scale,
            sparse.csr_array(sparse.vstack([first.matrix * self._scale, cuts[:, :count]], format="csr")),
            np.append(first.row_lower, lower),
            np.append(first.row_upper, np.full(len(lower), np.inf)),
            leniency=np.append(np.ones(len(first.row_lower)), leniency),
        )

    def _program(self, box: Box) -> LinearProgram:
        first, rows = self.first, len(self.first.row_lower)
        own = sparse.hstack([first.matrix * self._scale, sparse.csr_array((rows, self.groups))])
        cuts, lower, leniency = self._rows(self._group, self._constant, self._slope)
        return LinearProgram(
            np.append(first.cost * self._scale / self._unit, np.ones(self.groups)),
            *self._bounds(box),
            sparse.csr_array(sparse.vstack([own, cuts], format="csr")),
            np.append(first.row_lower, lower),
            np.append(first.row_upper, np.full(len(lower), np.inf)),
            np.append(self.integer, np.zeros(self.groups, bool)),
            leniency=np.append(np.ones(rows), leniency),
        )
