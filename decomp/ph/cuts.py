"""All that past solves have shown about the bundles, as one program in the shared variables.

A solve under weights w shows that a bundle costs at least its optimum − w · x at any x. The least sum of such
cuts is the Lagrangian bound of the best mix of all weights so far that sums to zero in every node. It is often
finite where the bound of each single set of weights is not.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp import highs
from decomp.checkpoints import State
from decomp.highs import LinearProgram, SolverError, Verdict
from decomp.ph.bundles import Bundles
from decomp.ph.subproblem import Reply
from decomp.ph.survey import Survey
from scenarios.base import Floats

_MONEY_UNIT = 1e-4
_UNITS = (1e-4, 1e6)  # scaled further, coefficients could leave the range that HiGHS accepts
_FEASIBILITY_WEIGHT = 1e3  # so that the least distance worth a cut is above HiGHS's tolerance
_IDLE_ROUNDS = 3
_CUTS_PER_COLUMN, _FEWEST_KEPT = 2, 200
_MIP = {"mip_max_nodes": 500, "mip_rel_gap": 1e-7, **highs.SMALL_MIP}


class CutModel:
    """Columns: the slots over their sizes, each bundle's cost, and the slots' distances above and below a target.
    Rows: those distances, the sum of the costs, the shared constraints, and then the cuts."""

    def __init__(self, bundles: Bundles, survey: Survey, clock: Clock) -> None:
        self._bundles, self._shared, self._clock = bundles, survey.shared, clock
        self._unit = np.where(bundles.integer, 1.0, np.clip(survey.sizes, *_UNITS))
        self._money = _MONEY_UNIT * survey.money
        self._slots = slots = len(self._unit)
        lp = self._program()
        self._is_whole, self._width = lp.is_mixed_integer, len(lp.cost)
        options = (_MIP if self._is_whole else highs.WARM) | {"small_matrix_value": 1e-12}
        distance = np.maximum(bundles.mass, 1e-4) * self._unit / survey.sizes
        self._lowest = highs.load(lp, **options)
        self._nearest = highs.load(
            replace(lp, cost=np.concatenate([np.zeros(slots + len(bundles)), distance, distance])), **options
        )
        self._first_cut = len(lp.row_lower)
        self._limits, self._idle = np.zeros(0), np.zeros(0)

    def add(self, replies: Sequence[Reply], with_costs: bool) -> None:
        """Take in the cuts of one reply from each bundle: all of them, or those on feasibility alone."""
        columns, values, limits, idle = [], [], [], []
        for number, reply in enumerate(replies):
            slots, is_cost = self._bundles.slots(number), reply.verdict is Verdict.OPTIMAL
            if reply.cut is None or not math.isfinite(reply.cut.constant) or (is_cost and not with_costs):
                continue
            factor = self._bundles.share[number] / self._money if is_cost else _FEASIBILITY_WEIGHT
            columns.append(np.append(slots, self._slots + number))
            values.append(np.append(-factor * reply.cut.slope * self._unit[slots], float(is_cost)))
            limits.append(factor * reply.cut.constant)
            idle.append(0.0 if is_cost else -np.inf)
        if limits:
            starts = np.append(0, np.cumsum([len(row) for row in columns]))
            rows = (np.concatenate(values), np.concatenate(columns), starts)
            self._append(sparse.csr_array(rows, (len(limits), self._width)), np.array(limits), np.array(idle))

    def exclude(self, plan: Floats) -> None:
        """Cut off one plan whose variables are all binary."""
        free = self._shared.lower < self._shared.upper
        row = np.append((1 - 2 * plan) * free, np.zeros(self._width - len(plan)))
        self._append(sparse.csr_array(row[None]), np.array([1 - plan @ free]), np.array([-np.inf]))

    def state(self) -> State:
        rows = self._first_cut + np.arange(len(self._limits), dtype=np.int32)
        if not len(rows):
            return {}
        _, starts, columns, values = self._lowest.getRowsEntries(len(rows), rows)
        return {
            "starts": starts,
            "columns": columns,
            "values": values,
            "limits": self._limits,
            "idle": self._idle,
        }

    def restore(self, state: State) -> None:
        if state:
            entries = (
                state["values"].copy(),
                state["columns"].copy(),
                np.append(state["starts"], len(state["values"])),
            )
            self._append(
                sparse.csr_array(entries, (len(state["limits"]), self._width)), state["limits"], state["idle"]
            )

    def bound(self) -> float:
        """No plan that is not excluded costs less; +inf if there is none."""
        self._drop_idle()
        verdict = self._run(self._lowest)
        if verdict is Verdict.INFEASIBLE:  # which presolve may also say of an unbounded problem
            return math.inf if self._seek(np.zeros(self._slots), math.inf) is verdict else -math.inf
        if verdict is Verdict.STOPPED and self._clock.expired():
            return -math.inf
        if verdict is Verdict.OPTIMAL:
            self._note_use(self._lowest)
        if self._is_whole and verdict in (Verdict.OPTIMAL, Verdict.STOPPED):
            bound = highs.mip_bound(self._lowest)
            return bound * self._money if math.isfinite(bound) else -math.inf
        return self._lowest.getObjectiveValue() * self._money if verdict is Verdict.OPTIMAL else -math.inf

    def nearest(self, target: Floats, level: float = math.inf) -> Floats | None:
        """The plan closest to `target` that meets all known constraints, and that may cost `level` or less."""
        if self._seek(target, level) not in (Verdict.OPTIMAL, Verdict.STOPPED):
            return None
        if not highs.has_solution(self._nearest):
            return None
        self._note_use(self._nearest)
        plan = highs.solution(self._nearest)[: self._slots] * self._unit
        plan = np.clip(plan, self._shared.lower, self._shared.upper)
        return np.where(self._bundles.integer, np.round(plan), plan) + 0.0

    def _seek(self, target: Floats, level: float) -> Verdict | None:
        scaled, rows = target / self._unit, np.arange(self._slots + 1, dtype=np.int32)
        limits = np.append(scaled, -np.inf), np.append(scaled, level / self._money)
        self._nearest.changeRowsBounds(len(rows), rows, *limits)
        return self._run(self._nearest)

    def _program(self) -> LinearProgram:
        shared, slots, count = self._shared, self._slots, len(self._bundles)
        one, free = sparse.eye_array(slots), np.full(slots + 1, np.inf)
        blocks = [
            [one, None, -one, one],
            [None, sparse.csr_array(np.ones((1, count))), None, None],
            [shared.matrix * self._unit, None, None, None],
        ]
        return LinearProgram(
            np.concatenate([np.zeros(slots), np.ones(count), np.zeros(2 * slots)]),
            np.concatenate([shared.lower / self._unit, np.full(count, -np.inf), np.zeros(2 * slots)]),
            np.append(shared.upper / self._unit, np.full(count + 2 * slots, np.inf)),
            sparse.csr_array(sparse.block_array(blocks, format="csr")),
            np.append(-free, shared.row_lower),
            np.append(free, shared.row_upper),
            np.append(self._bundles.integer, np.zeros(count + 2 * slots, dtype=bool)),
        )

    def _append(self, rows: sparse.csr_array, limits: Floats, idle: Floats) -> None:
        rows.eliminate_zeros()
        usable = (abs(rows) @ np.ones(self._width) < 1e14) & (np.abs(limits) < 1e18)  # HiGHS refuses more
        rows, limits, idle = rows[np.flatnonzero(usable)], limits[usable], idle[usable]
        entries = (rows.nnz, rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data)
        for solver in (self._lowest, self._nearest):
            solver.addRows(len(limits), limits, np.full(len(limits), np.inf), *entries)
        self._limits, self._idle = np.append(self._limits, limits), np.append(self._idle, idle)

    def _run(self, solver: highs.Highs) -> Verdict | None:
        try:
            return highs.run_until(solver, self._clock)
        except SolverError:
            return None

    def _note_use(self, solver: highs.Highs) -> None:
        slack = np.array(solver.getSolution().row_value)[self._first_cut :] - self._limits
        self._idle = np.where(slack < 1e-6, np.minimum(self._idle, 0), self._idle)

    def _drop_idle(self) -> None:
        """Past a number of cuts, forget those unused for longest. Cuts that keep a plan out stay for good."""
        self._idle += 1
        room = max(_CUTS_PER_COLUMN * (self._slots + len(self._bundles)), _FEWEST_KEPT)
        oldest = np.argsort(self._idle, kind="stable")[room:]
        dropped = np.sort(oldest[self._idle[oldest] > _IDLE_ROUNDS])
        if len(dropped):
            for solver in (self._lowest, self._nearest):
                solver.deleteRows(len(dropped), (self._first_cut + dropped).astype(np.int32))
            self._limits, self._idle = np.delete(self._limits, dropped), np.delete(self._idle, dropped)
