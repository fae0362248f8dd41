"""One stage's program with the cuts of one node, solved for many data and incoming states."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.core.certificates import infeasibility, reduced_costs
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict, power_of_two
from decomp.core.proving import prove, solve_linear
from decomp.core.solver import WARM, Solver
from decomp.core.tolerances import LENIENT, NO_LIMIT, STEEP, STRICT, USUAL
from decomp.methods.nested.cuts import FEASIBILITY, Cuts
from decomp.methods.nested.stages import Stage
from decomp.recourse.relaxations import Relaxations
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.template import Batch, Template
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints

_NEW_BLOCK, _BLOCK = 32, 4  # solves that repay setting up a block solver, and using it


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
    """A few solves go to one warm solver, which takes new cuts in its stride. Many go to the block solvers."""

    def __init__(self, stage: Stage, clock: Clock, solves_so_far: Callable[[], int]) -> None:
        self.stage, self._clock, self._solves_so_far = stage, clock, solves_so_far
        self.cuts = self._held = Cuts.none(len(stage.passes_on))
        self._solver: Solver | None = None
        self._blocks: tuple[TwoStage, Relaxations] | None = None

    def hold(self, cuts: Cuts) -> None:
        if cuts is not self.cuts:
            self.cuts, self._blocks = cuts, None

    def relax(self, batch: Batch, reach: float) -> Relaxation:
        """`batch` is of the stage's own template. A program without a minimum is boxed, `reach` times its numbers."""
        count, incoming = len(batch), self.stage.incoming
        found = Relaxation(
            np.zeros(batch.lower.shape), np.zeros(count), np.zeros((count, incoming)), np.full(count, -1)
        )
        is_block = count >= (_BLOCK if self._blocks or not len(self.cuts.number) else _NEW_BLOCK)
        waiting = self._in_block(batch.data, found) if is_block else np.arange(count)
        while len(waiting):
            if self._clock.expired():
                raise Expired
            place, waiting = int(waiting[0]), waiting[1:]
            self._alone(batch, place, reach, found)
            if found.row[place] >= 0 and len(waiting):
                waiting = self._share_ray(batch.data, place, waiting, found) if is_block else waiting
        return found

    def template(self) -> Template:
        """The stage's template with the cuts."""
        own, width = self.stage.template, self.stage.template.cost.slope.shape[1]
        rows, limits, _ = self._rows(self.cuts)
        entries, room = rows.tocoo(), self._room()
        cuts = Matrix(rows.shape, entries.row, entries.col, Affine.fixed(entries.data, width))
        return replace(
            own,
            lower=Affine(own.lower.base - room, own.lower.slope),
            upper=Affine(own.upper.base + room, own.upper.slope),
            matrix=own.matrix.below(cuts),
            row_lower=Affine.join(own.row_lower, Affine.fixed(limits, width)),
            row_upper=Affine.join(own.row_upper, Affine.fixed(np.full(len(limits), np.inf), width)),
        )

    def program(self, batch: Batch, place: int) -> LinearProgram:
        """With its integers."""
        return replace(self._loaded(batch, place).lp, integer=self.stage.template.integer)

    def _in_block(self, data: Floats, found: Relaxation) -> Ints:
        """Returns the places of those that have no optimum."""
        if self._blocks is None:
            template = self.template()
            stages = as_recourse(replace(template, integer=np.zeros_like(template.integer)))
            simplex = Simplex(stages.recourse, self._solves_so_far(), self._clock)
            self._blocks = stages, Relaxations(stages, WarmLP(), simplex, self._check_clock)
        batch, incoming = self._blocks[0].recourse.at(data), self.stage.incoming
        try:
            solved = self._blocks[1].solve(np.zeros(0), batch, None)[0]
        except SolverError:
            return np.arange(len(data))
        found.points[:], found.bound[:] = solved.points, np.minimum(solved.bound, solved.value)
        state = batch.template.matrix.part(np.arange(batch.row_lower.shape[1]), np.arange(incoming))
        duals = solved.duals[solved.dual_of]
        on_state = replace(batch, template=replace(batch.template, matrix=state)).coefficients
        found.slope[:] = reduced_costs(batch.cost[:, :incoming], on_state, duals)[0]
        return np.flatnonzero(np.isinf(solved.bound))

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
            own_rows = len(self.stage.row_names)
            found.row[place] = own_rows if sizes[own_rows:].any() else sizes.argmax()
        else:  # limits that cross, which no state can mend
            found.bound[place], found.slope[place], found.row[place] = 1.0, 0.0, len(self.stage.row_names)

    def _share_ray(self, data: Floats, place: int, waiting: Ints, found: Relaxation) -> Ints:
        """Solves with the same data and other states, which the same cut rules out, need no ray of their own."""
        steps, reads = data[waiting] - data[place], len(self.stage.reads)
        missed = found.bound[place] + steps[:, reads:] @ found.slope[place]
        is_shown = (data[waiting, :reads] == data[place, :reads]).all(axis=1) & (
            missed > found.bound[place] / 2
        )
        shown = waiting[is_shown]
        found.bound[shown], found.slope[shown], found.row[shown] = (
            missed[is_shown],
            *(own[place] for own in found[2:]),
        )
        return waiting[~is_shown]

    def _loaded(self, batch: Batch, place: int) -> Solver:
        if self._solver is None:
            lp, random = replace(batch.program(place), integer=None), batch.template.matrix.random
            self._solver, stored, width = Solver(lp, WARM), lp.matrix.tocoo(), np.int64(len(lp.cost))
            self._places = np.searchsorted(
                stored.row * width + stored.col, random.row * width + random.column
            )
            self._own_rows, self._free = np.arange(len(lp.row_lower)), self._room()
        solver = self._solver
        if self._held is not self.cuts:
            if len(dropped := np.flatnonzero(~np.isin(self._held.number, self.cuts.number))):
                solver.delete_rows(len(self._own_rows) + dropped)
            if (is_new := ~np.isin(self.cuts.number, self._held.number)).any():
                solver.add_rows(*self._rows(self.cuts.pick(is_new)))
            self._held, self._free = self.cuts, self._room()
        solver.set_bounds(None, batch.lower[place] - self._free, batch.upper[place] + self._free)
        if batch.template.row_lower.varies or batch.template.row_upper.varies:
            solver.set_limits(self._own_rows, batch.row_lower[place], batch.row_upper[place])
        if batch.template.cost.varies:
            solver.set_costs(None, batch.cost[place])
        if len(self._places):
            solver.set_entries(self._places, batch.entries[place])
        return solver

    def _room(self) -> Floats:
        """A term of the cost-to-go is held at 0 until it has a cut."""
        room = np.zeros(len(self.stage.template.cost))
        room[self.cuts.group[self.cuts.group != FEASIBILITY] - self.stage.terms] = np.inf
        return room

    def _rows(self, cuts: Cuts) -> tuple[sparse.csr_array, Floats, Floats]:
        """Coefficients, lower limits, and how leniently they must be met."""
        dense, bounds = np.zeros((len(cuts.number), len(self.stage.template.cost))), cuts.group != FEASIBILITY
        dense[:, self.stage.passes_on] = -cuts.slope
        dense[bounds, cuts.group[bounds] - self.stage.terms] = 1.0
        # A penalty's cut is nearly a feasibility cut, and is scaled as one.
        excess = power_of_two(np.maximum(np.abs(dense).max(axis=1, initial=0) / STEEP, 1.0))
        leniency = np.where(bounds, np.where(excess > 1, 1.0, LENIENT), STRICT)
        return sparse.csr_array(dense / excess[:, None]), cuts.constant / excess, leniency

    def _check_clock(self, place: int) -> None:
        if self._clock.expired():
            raise Expired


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


def as_recourse(template: Template) -> TwoStage:
    """A template as the recourse of an empty plan, which is what the block solvers take."""
    rows, columns = template.matrix.shape
    width = template.cost.slope.shape[1]
    program = Program(
        *(("",) * columns, np.ones(columns, dtype=np.int64), template.integer, template.cost),
        *(Affine.fixed(0.0, width), template.lower, template.upper, ("",) * rows, template.matrix),
        *(template.row_lower, template.row_upper, Forms.none(columns, width)),
    )
    return TwoStage(program)
