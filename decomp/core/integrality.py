"""Mixed-integer programs, with solutions that are really feasible and bounds that are taken with care.

A solver takes 1e-7 for 0. Beside a coefficient of 1e8, that lets ten units through a closed door, and its bound
cannot be checked by multipliers. So each solution is confirmed with its integers fixed. Where the numbers are
such that the solver may err, a search of our own, in which every node is proven, gets its turn too.
"""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core import tolerances
from decomp.core.certificates import is_feasible, within_bounds
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict, power_of_two
from decomp.core.propagation import with_smaller_big_m
from decomp.core.proving import find_point, prove, solve_linear
from decomp.core.solution import is_conflict
from decomp.core.solver import WARM, Branching, Listener, Solver
from decomp.core.tolerances import BIG_M, GAP_AMOUNT, GAP_SHARE, SMALLEST_COST, WIDE_RANGE
from scenarios.base import Floats

# Our own search gets so many nodes, fewer on a large program, and more once the solver has been caught out.
_NODES, _NODE_ENTRIES, _MORE_NODES = 400, 2_000_000, 25


def rounded(lp: LinearProgram | Solver, point: Floats) -> Floats | None:
    """The point within its bounds and with its integers rounded, or None if that is not feasible."""
    inside = within_bounds(lp, point)
    integral = inside if lp.integer is None else np.where(lp.integer, np.round(inside), inside)
    return integral if is_feasible(lp, integral) else None


def confirmed(lp: LinearProgram, point: Floats, clock: Clock) -> Floats | None:
    """The best point that has these integers, rounded. None if there is none, or no time to find it."""
    assert lp.integer is not None
    integers = np.round(within_bounds(lp, point))
    lower, upper = (np.where(lp.integer, integers, limits) for limits in (lp.lower, lp.upper))
    try:
        return solve_linear(replace(lp, lower=lower, upper=upper), clock).point
    except SolverError:
        return None


class IntegerSolve:
    """One solve of a program, which may have no integers after all. `iterations` tells how much work it was."""

    def __init__(self, lp: LinearProgram, how: Branching, clock: Clock, start: Floats | None = None) -> None:
        self._lp, self._how, self._clock = lp.with_integral_bounds(), how, clock
        self._point: Floats | None = None
        self._value, self.iterations = math.inf, 0
        if start is not None:
            self._offer(rounded(self._lp, start))

    def run(self, listener: Listener | None = None) -> Proof:
        """`STOPPED` is for the clock and the node limit. `UNBOUNDED` is said of the relaxation.

        The `listener` hears of bounds and feasible points on the way, unless the numbers call for a second opinion.
        """
        lp = self._lp
        if not lp.is_mixed_integer:
            return self._relax(Solver(lp))
        tightened = with_smaller_big_m(lp)
        if not _is_delicate(tightened):
            verdict, bound = self._ask_solver(tightened, self._how, listener)
            if verdict is Verdict.STOPPED or self._bears_out(verdict, bound):
                return self._proof(verdict, bound)
        return self._run_carefully(tightened)

    def _run_carefully(self, lp: LinearProgram) -> Proof:
        nodes = int(np.clip(_NODE_ENTRIES // max(lp.matrix.nnz, 1), 3, _NODES))
        verdict, proven = self._search(lp, nodes)
        has_enough = self._point is not None and not self._how.needs_bound
        if verdict is not Verdict.STOPPED or self._clock.expired() or has_enough:
            return self._proof(verdict, proven)
        strictly = replace(self._how, tolerance=tolerances.SOLVER_PRECISE)
        claims = [self._ask_solver(with_smaller_big_m(lp, self._cutoff), strictly)]
        # A second opinion, on the smaller coefficients that the first one's solution allows.
        claims.append(
            self._ask_solver(with_smaller_big_m(lp, self._cutoff), replace(strictly, presolve=False))
        )
        claimed = min(bound for _, bound in claims)
        if any(verdict is Verdict.STOPPED for verdict, _ in claims):
            is_usable = not is_conflict(claimed, self._value) and not _loses_entries(lp)
            return self._proof(Verdict.STOPPED, max(proven, claimed) if is_usable else proven)
        if all(self._bears_out(*claim) for claim in claims) and not _loses_entries(lp):
            return self._proof(claims[0][0], claimed)
        verdict, proven = self._search(lp, _MORE_NODES * nodes)
        return self._proof(verdict, proven)

    @property
    def _cutoff(self) -> float:
        return self._value + tolerances.BOX_ROOM * (1 + abs(self._value))

    def _relax(self, solver: Solver) -> Proof:
        return (prove if self._how.needs_bound else find_point)(solver, self._clock)

    def _slack(self) -> float:
        """How far below the best value a bound may stay."""
        how = self._how
        return max(how.absolute_gap, max(how.relative_gap, GAP_SHARE / 2) * abs(self._value), GAP_AMOUNT / 2)

    def _bears_out(self, verdict: Verdict | None, bound: float) -> bool:
        """Whether the solver's claim agrees with the solutions that we have confirmed."""
        if verdict is Verdict.INFEASIBLE:
            return self._value >= self._how.cutoff and not self._may_be_unbounded()
        if verdict is not Verdict.OPTIMAL or self._point is None or is_conflict(bound, self._value):
            return False
        return not is_conflict(self._value - self._slack(), bound)

    def _may_be_unbounded(self) -> bool:
        """Presolve can mistake an unbounded program for an infeasible one."""
        lp = self._lp
        is_open = np.isinf(np.where(lp.cost > 0, lp.lower, lp.upper)) & (lp.cost != 0)
        return bool(is_open.any()) and solve_linear(lp, self._clock).verdict is Verdict.UNBOUNDED

    def _proof(self, verdict: Verdict | None, bound: float) -> Proof:
        if verdict is Verdict.UNBOUNDED:
            return Proof(verdict)
        if self._point is None and verdict is not Verdict.STOPPED:
            return Proof(Verdict.INFEASIBLE, bound=self._how.cutoff)
        verdict = Verdict.STOPPED if verdict is Verdict.STOPPED else Verdict.OPTIMAL
        if is_conflict(bound, self._value) or not self._how.needs_bound:
            bound = -math.inf
        return Proof(verdict, self._point, self._value, min(bound, self._value))

    def _offer(self, point: Floats | None) -> None:
        if point is not None and (value := float(self._lp.cost @ point + self._lp.offset)) < self._value:
            self._point, self._value = point, value

    def _ask_solver(
        self, lp: LinearProgram, how: Branching, listener: Listener | None = None
    ) -> tuple[Verdict | None, float]:
        """The solver's verdict and bound. Its solution is confirmed, and kept if it is the best."""
        lift = _cost_lift(lp.cost)
        how = replace(how, absolute_gap=how.absolute_gap * lift, cutoff=how.cutoff * lift)

        def tell(bound: float, point: Floats | None) -> None:
            if listener and bound < math.inf:
                listener(bound / lift, None if point is None else rounded(self._lp, point))

        try:
            solver = Solver(replace(lp, cost=lp.cost * lift, offset=lp.offset * lift), how)
            if self._point is not None:
                solver.suggest(within_bounds(lp, self._point))
            verdict = solver.search(self._clock, tell) if listener else solver.run(self._clock)
        except SolverError:
            return None, -math.inf
        self.iterations += solver.iterations
        if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
            return verdict, math.inf if verdict is Verdict.INFEASIBLE else -math.inf
        if solver.has_solution:
            point = solver.solution()[0]
            self._offer(as_it_is := rounded(self._lp, point))
            if as_it_is is None or lift > 1 or how.tolerance < tolerances.SOLVER:
                # A solution found just in time is worth a moment more.
                self._offer(confirmed(self._lp, point, Clock(max(self._clock.remaining, 1.0))))
        bound = solver.claimed_bound / lift
        return verdict, bound if math.isfinite(bound) else -math.inf

    def _search(self, lp: LinearProgram, nodes: int) -> tuple[Verdict, float]:
        """Branch and bound, best bound first, and down a branch for as long as no solution is known."""
        assert lp.integer is not None
        solver, columns, order = Solver(lp, WARM), np.flatnonzero(lp.integer), itertools.count(1)
        leverage = 1 + np.log1p(lp.coefficients.by_column(np.ones(len(lp.row_lower)))[1][columns])
        queue, settled = [(-math.inf, 0, lp.lower[columns], lp.upper[columns])], math.inf
        plunge = None
        while plunge or (queue and queue[0][0] < self._enough()):
            bound, _, lower, upper = node = plunge or heapq.heappop(queue)
            solver.set_bounds(columns, lower, upper)
            proof, plunge = self._relax(solver) if nodes else Proof(Verdict.STOPPED), None
            nodes, self.iterations = nodes - 1, self.iterations + 1
            if proof.verdict is Verdict.UNBOUNDED:
                return proof.verdict, -math.inf
            if proof.verdict is Verdict.STOPPED:
                return proof.verdict, min(settled, node[0], queue[0][0] if queue else math.inf)
            if proof.point is None:
                continue
            bound, values = (
                max(bound, proof.bound if self._how.needs_bound else proof.value),
                proof.point[columns],
            )
            self._offer(rounded(self._lp, proof.point))
            distance = np.abs(values - values.round())
            if bound >= self._enough() or not distance.any():
                if not distance.any() and proof.value < self._value:
                    self._offer(confirmed(self._lp, proof.point, self._clock))
                settled = min(settled, bound)
                continue
            at = int((distance * leverage).argmax())
            below, above = upper.copy(), lower.copy()
            below[at], above[at] = math.floor(values[at]), math.ceil(values[at])
            heapq.heappush(queue, (bound, -next(order), lower, below))
            raised = (bound, -next(order), above, upper)
            if self._point is None:
                plunge = raised
            else:
                heapq.heappush(queue, raised)
        bound = min(settled, queue[0][0] if queue else math.inf)
        is_open = self._point is None and bound < self._how.cutoff
        return Verdict.STOPPED if is_open else Verdict.OPTIMAL, bound

    def _enough(self) -> float:
        """A branch with this bound holds nothing of interest."""
        return min(self._how.cutoff, math.inf if self._point is None else self._value - 0.99 * self._slack())


def solve_integer(lp: LinearProgram, how: Branching, clock: Clock, start: Floats | None = None) -> Proof:
    return IntegerSolve(lp, how, clock, start).run()


def _cost_lift(cost: Floats) -> float:
    """Costs times small probabilities sink below the solver's tolerance unless they are lifted."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    return float(power_of_two(max(min(SMALLEST_COST / sizes.min(), tolerances.STEEPEST / sizes.max()), 1.0)))


def _is_delicate(lp: LinearProgram) -> bool:
    assert lp.integer is not None
    entries = np.abs(lp.matrix.data)
    forcing = np.concatenate([lp.row_lower, -lp.row_upper, lp.lower, -lp.upper]).max(initial=0)
    return bool(
        entries[lp.integer[lp.matrix.indices]].max(initial=0) > BIG_M
        or forcing > WIDE_RANGE
        or any(_span(values) > WIDE_RANGE for values in (np.append(entries, 1.0), np.abs(lp.cost)))
    )


def _loses_entries(lp: LinearProgram) -> bool:
    """Whether the solver drops an entry that could matter."""
    entries = np.abs(lp.matrix.data)
    lost = (entries > 0) & (entries <= tolerances.SMALLEST_ENTRY)
    reach = np.maximum(-lp.lower, lp.upper)[lp.matrix.indices[lost]]
    return bool((entries[lost] * reach > tolerances.NEGLIGIBLE).any())


def _span(sizes: Floats) -> float:
    return float(sizes.max() / sizes[sizes > 0].min()) if sizes.any() else 1.0
