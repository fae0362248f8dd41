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
from decomp.core import tolerances
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict, power_of_two
from decomp.core.proving import find_point, prove
from decomp.core.solver import WARM, Branching, Solver
from decomp.methods.ph.bundles import Bundles
from decomp.methods.ph.iteration_zero import IterationZero
from decomp.methods.ph.subproblem import BundleSolution
from decomp.runtime.checkpoints import State
from scenarios.base import Floats

_MONEY_UNIT = 1e-4
_LEAST_MASS = 1e-4
_FEASIBILITY_WEIGHT = 16.0  # so that the least distance worth a cut is near HiGHS's tolerance
_IDLE_ROUNDS = 3
_CUTS_PER_COLUMN, _FEWEST_KEPT = 2, 200
_BRIEFLY = Branching(relative_gap=tolerances.CONFLICT_SHARE, nodes=500)


class CutModel:
    """Columns: the slots over their sizes, each bundle's cost, and the slots' distances above and below a target.
    Rows: those distances, the sum of the costs, the shared constraints, and then the cuts."""

    def __init__(self, bundles: Bundles, start: IterationZero, clock: Clock) -> None:
        self._bundles, self._shared, self._clock = bundles, start.shared, clock
        self._unit = np.where(bundles.integer, 1.0, power_of_two(start.sizes))
        self._money = float(power_of_two(_MONEY_UNIT * start.money))
        self._slots = slots = len(self._unit)
        lp = self._program()
        self._is_integral, self._width = lp.is_mixed_integer, len(lp.cost)
        distance = np.maximum(bundles.mass, _LEAST_MASS) * self._unit / start.sizes
        self._lowest = Solver(lp, WARM)
        self._nearest = Solver(
            replace(lp, cost=np.concatenate([np.zeros(slots + len(bundles)), distance, distance])), WARM
        )
        self._first_cut = len(lp.row_lower)
        self._limits, self._idle = np.zeros(0), np.zeros(0)

    def add(self, solutions: Sequence[BundleSolution], with_costs: bool) -> None:
        """Take in the cuts of one solution from each bundle: all of them, or those on feasibility alone."""
        columns, values, limits, idle = [], [], [], []
        for number, solution in enumerate(solutions):
            slots, is_cost = self._bundles.slots(number), solution.verdict is Verdict.OPTIMAL
            if (
                solution.cut is None
                or not math.isfinite(solution.cut.constant)
                or (is_cost and not with_costs)
            ):
                continue
            factor = self._bundles.share[number] / self._money if is_cost else _FEASIBILITY_WEIGHT
            columns.append(np.append(slots, self._slots + number))
            values.append(np.append(-factor * solution.cut.slope * self._unit[slots], float(is_cost)))
            limits.append(factor * solution.cut.constant)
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
        if not len(self._limits):
            return {}
        rows = self._lowest.coefficients.matrix[self._first_cut :]
        entries = {"starts": rows.indptr[:-1], "columns": rows.indices, "values": rows.data}
        return entries | {"limits": self._limits, "idle": self._idle}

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
        return self._solve(self._lowest).bound * self._money

    def nearest(self, target: Floats, level: float = math.inf) -> Floats | None:
        """The plan closest to `target` that meets all known constraints, and that may cost `level` or less."""
        scaled = target / self._unit
        limits = np.append(scaled, -np.inf), np.append(scaled, level / self._money)
        self._nearest.set_limits(np.arange(self._slots + 1), *limits)
        point = self._solve(self._nearest, needs_bound=False).point
        return None if point is None else point[: self._slots] * self._unit + 0.0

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
        # A penalty's cut is nearly a feasibility cut, and is scaled as one.
        excess = power_of_two(np.maximum(abs(rows).max(axis=1).toarray() / tolerances.STEEP, 1.0))
        rows, limits = sparse.csr_array(rows / excess[:, None]), limits / excess
        leniency = np.where(np.isinf(idle), tolerances.STRICT, np.where(excess > 1, 1.0, tolerances.LENIENT))
        for solver in (self._lowest, self._nearest):
            solver.add_rows(rows, limits, leniency)
        self._limits, self._idle = np.append(self._limits, limits), np.append(self._idle, idle)

    def _solve(self, solver: Solver, needs_bound: bool = True) -> Proof:
        try:
            if self._is_integral:
                proof = solve_integer(solver.lp, replace(_BRIEFLY, needs_bound=needs_bound), self._clock)
            else:
                proof = (prove if needs_bound else find_point)(solver, self._clock)
        except SolverError:
            return Proof(Verdict.STOPPED)
        if proof.point is not None:
            slack = (solver.coefficients.matrix @ proof.point)[self._first_cut :] - self._limits
            self._idle = np.where(slack < tolerances.ACTIVE, np.minimum(self._idle, 0), self._idle)
        return proof

    def _drop_idle(self) -> None:
        """Past a number of cuts, forget those unused for longest. Cuts that keep a plan out stay for good."""
        self._idle += 1
        room = max(_CUTS_PER_COLUMN * (self._slots + len(self._bundles)), _FEWEST_KEPT)
        oldest = np.argsort(self._idle, kind="stable")[room:]
        dropped = np.sort(oldest[self._idle[oldest] > _IDLE_ROUNDS])
        if len(dropped):
            for solver in (self._lowest, self._nearest):
                solver.delete_rows(self._first_cut + dropped)
            self._limits, self._idle = np.delete(self._limits, dropped), np.delete(self._idle, dropped)
