"""One stage's program with the cuts of one node, solved for many data and incoming states."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.certificates import infeasibility, is_blurred, is_clearly_infeasible, reduced_costs
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict, power_of_two
from decomp.core.proving import prove, solve_linear
from decomp.core.solver import WARM, Solver
from decomp.core.tolerances import NO_LIMIT, USUAL
from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.node_simplex import NodeSimplex
from decomp.methods.nested.stages import Stage
from decomp.methods.nested.with_cuts import WithCuts, cut_rows
from decomp.recourse.template import Batch, Template
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints


class Relaxation(NamedTuple):
    """A row for each solve. For every incoming state s, the cost is at least `bound + slope @ (s − state)`.

    Where no point is feasible, that expression is at most 0 for every feasible s, and `row` is at fault.
    Elsewhere `row` is −1. A bound of −inf marks a program that has none, and was solved within a box.
    """

    points: Floats
    bound: Floats
    slope: Floats
    row: Ints


class NodeSolver:
    """The compiled simplex method solves what it can, and HiGHS the rest. Both keep their basis as cuts come and go."""

    def __init__(self, stage: Stage, clock: Clock) -> None:
        self.stage, self._clock = stage, clock
        self._with_cuts = WithCuts(stage, Cuts.none(len(stage.passes_on)))
        self._held = self._with_cuts.cuts
        self._solver: Solver | None = None
        self._simplex = NodeSimplex(clock)

    @property
    def cuts(self) -> Cuts:
        return self._with_cuts.cuts

    def hold(self, cuts: Cuts) -> None:
        if cuts is not self.cuts:
            self._with_cuts = WithCuts(self.stage, cuts)

    def rest(self) -> None:
        """Give up all memory but the cuts and a basis."""
        self._solver, self._with_cuts = None, WithCuts(self.stage, self.cuts)
        self._held = Cuts.none(len(self.stage.passes_on))
        self._simplex.rest()

    def relax(self, batch: Batch, reach: float, is_compiled: bool) -> Relaxation:
        """`batch` is of the stage's own template. A program without a minimum is boxed, `reach` times its numbers."""
        count, incoming = len(batch), self.stage.incoming
        found = Relaxation(
            np.zeros(batch.lower.shape), np.zeros(count), np.zeros((count, incoming)), np.full(count, -1)
        )
        is_compiled = is_compiled and self._simplex.is_able
        for place in (self._compiled(batch, found) if is_compiled else np.arange(count)).tolist():
            if self._clock.expired():
                raise Expired
            self._alone(batch, place, reach, found)
        return found

    def template(self) -> Template:
        return self._with_cuts.template()

    def program(self, batch: Batch, place: int) -> LinearProgram:
        """With its integers."""
        return replace(self._loaded(batch, place).lp, integer=self.stage.template.integer)

    def _compiled(self, own: Batch, found: Relaxation) -> Ints:
        """Returns the places of those that it has not settled."""
        batch = self._with_cuts.batch(own)
        solved = self._simplex.solve(batch, self.cuts.number)
        value = np.einsum("ij,ij->i", batch.cost, solved.points)
        found.points[:], found.bound[:] = solved.points, np.minimum(solved.bound, value)
        found.slope[:] = self._with_cuts.slopes(batch, solved.duals[solved.dual_of])
        is_settled = np.isfinite(solved.bound) & ~is_blurred(batch, value, solved.bound)
        if len(lost := np.flatnonzero(solved.bound == np.inf)):
            some, sizes = batch.pick(lost), np.abs(solved.duals[lost])
            missed = infeasibility(some, solved.duals[lost] / power_of_two(sizes.max(axis=1, keepdims=True)))
            is_settled[lost] = is_clearly_infeasible(some, missed)
            found.bound[lost], found.slope[lost] = missed.value, missed.reduced[:, : self.stage.incoming]
            found.row[lost] = np.where(is_settled[lost], self._row_at_fault(sizes), -1)
        return np.flatnonzero(~is_settled)

    def _row_at_fault(self, sizes: Floats) -> Ints:
        """The row after the stage's own stands for all feasibility cuts."""
        own_rows = len(self.stage.row_names)
        return np.where(sizes[:, own_rows:].any(axis=1), own_rows, sizes.argmax(axis=1))

    def _alone(self, batch: Batch, place: int, reach: float, found: Relaxation) -> None:
        solver, incoming = self._loaded(batch, place), self.stage.incoming
        proof = prove(solver)
        if proof.verdict is Verdict.UNBOUNDED:
            proof = solve_in_box(solver.lp, self.stage, reach, solve_linear)
        assert proof.duals is not None
        if proof.point is not None:
            found.points[place], found.bound[place] = proof.point, proof.bound
            found.slope[place] = reduced_costs(solver.cost, solver.coefficients, proof.duals)[0][:incoming]
        elif proof.duals.any():
            sizes = np.abs(proof.duals)
            missed = infeasibility(solver, proof.duals / power_of_two(sizes.max()))
            found.bound[place], found.slope[place] = missed.value, missed.reduced[:incoming]
            found.row[place] = self._row_at_fault(sizes[None])[0]
        else:  # limits that cross, which no state can mend
            found.bound[place], found.slope[place], found.row[place] = 1.0, 0.0, len(self.stage.row_names)

    def _loaded(self, batch: Batch, place: int) -> Solver:
        if self._solver is None:
            lp, random = replace(batch.program(place), integer=None), batch.template.matrix.random
            self._solver, stored, width = Solver(lp, WARM), lp.matrix.tocoo(), np.int64(len(lp.cost))
            self._places = np.searchsorted(
                stored.row * width + stored.col, random.row * width + random.column
            )
            self._own_rows = np.arange(len(lp.row_lower))
        solver = self._solver
        if self._held is not self.cuts:
            if len(dropped := np.flatnonzero(~np.isin(self._held.number, self.cuts.number))):
                solver.delete_rows(len(self._own_rows) + dropped)
            if (is_new := ~np.isin(self.cuts.number, self._held.number)).any():
                rows, limits, leniency = cut_rows(self.stage, self.cuts.pick(is_new))
                solver.add_rows(sparse.csr_array(rows), limits, leniency)
            self._held = self.cuts
        room = self._with_cuts.room
        solver.set_bounds(None, batch.lower[place] - room, batch.upper[place] + room)
        if batch.template.row_lower.varies or batch.template.row_upper.varies:
            solver.set_limits(self._own_rows, batch.row_lower[place], batch.row_upper[place])
        if batch.template.cost.varies:
            solver.set_costs(None, batch.cost[place])
        if len(self._places):
            solver.set_entries(self._places, batch.entries[place])
        return solver


def solve_in_box(
    lp: LinearProgram, stage: Stage, reach: float, solve: Callable[[LinearProgram], Proof]
) -> Proof:
    """A point of a program that has no minimum, and so no bound; or the proof that it has no point either."""
    if (feasible := solve(replace(lp, cost=0 * lp.cost))).point is None:
        return feasible
    rows = len(stage.row_names)
    limits = np.abs(np.concatenate([lp.row_lower[:rows], lp.row_upper[:rows]]))
    size = reach * max(limits[limits < NO_LIMIT].max(initial=0), USUAL)
    room = np.where(np.arange(len(lp.cost)) < len(lp.cost) - stage.terms, size, np.inf)
    lower, upper = np.maximum(lp.lower, feasible.point - room), np.minimum(lp.upper, feasible.point + room)
    proof = solve(replace(lp, lower=lower, upper=upper))
    if proof.point is None:
        raise SolverError("a program that has a feasible point has none near it")
    return proof._replace(bound=-np.inf)
