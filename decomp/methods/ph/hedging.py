"""Progressive hedging (Rockafellar and Wets, 1991), on bundles of scenarios.

Each bundle b has its own copy x_b of the decisions that it shares with others, and a cost f_b. An iteration is

    x̄   = the expectation of the copies, in each node of the scenario tree
    w_b = w_b + ρ (x_b − x̄)
    x_b = the minimiser of f_b(x) + w_b·x + ρ/2 ‖x − x̄‖²

Agreement among the copies proves nothing. So the weights w also give a Lagrangian lower bound, a plan near x̄ gives
an upper bound. Integer variables start out relaxed, and are restored once the relaxation has given what it can.

mpi-sppy's loop calls `update_weights`, `solve_bundles` and `update_bounds` in turn, on every rank of the hub. It stops
when `bounds`, which also holds the best plan, has closed the gap.

A *slot* is one shared variable of one node, and an *entry* is one bundle's copy of it. The proximal term is in linear
pieces, so that bundles stay warm linear programs. Only under the user's own ρ is it exact, as in stock mpi-sppy.
"""

from collections.abc import Sequence

import numpy as np

from decomp.methods.ph.bounding import Bounding
from decomp.methods.ph.bundle_solver import BundleSolver
from decomp.methods.ph.iteration_zero import IterationZero
from decomp.methods.ph.rho import RhoRule
from decomp.methods.ph.saved_state import Pass
from decomp.methods.ph.stalling import Stalled, StallWatch
from decomp.methods.ph.state import Iterate
from decomp.methods.ph.subproblem import BundleSolution, Subproblem
from decomp.runtime.bounds import Bounds
from scenarios.base import Floats

_BOUND_EVERY = 2  # iterations, while integrality is relaxed


class Hedging:
    """`rho` is the user's, or None to choose and adapt it. With `has_spokes`, other ranks seek the bounds."""

    def __init__(
        self,
        solver: BundleSolver,
        start: IterationZero,
        bounding: Bounding,
        bounds: Bounds,
        rho: float | None,
        has_spokes: bool,
    ) -> None:
        self._solver, self._bundles, program = solver, solver.bundles, solver.problem.program
        self._bounding, self._bounds, self._has_spokes = bounding, bounds, has_spokes
        self._rho = RhoRule(solver.bundles, start, rho, program.unit)
        self._watch = StallWatch(bounds, bounding, start.money)
        self._has_integers = bool(program.integer.any())
        self.iterate = Iterate.first(solver.bundles, start.points, self._rho.first, self._rho.first_step)
        if saved := solver.saved_state.saved("iterate"):
            self.iterate.restore(saved)
            self._watch.restore(saved)
            bounding.step = f"iteration {self.iterate.number}"

    def update_weights(self, root_average: Floats) -> None:
        """Average the copies, and move each bundle's weights by its distance from the average."""
        now, slot = self.iterate, self._bundles.slot
        averages = self._bundles.mean(now.points)
        averages[: len(root_average)] = root_average  # mpi-sppy's own, so that the hub and its loop agree
        now.weights = now.weights + now.rho[slot] * (now.points - averages[slot])
        before, now.averages, now.number = now.averages, averages, now.number + 1
        self._rho.adapt(now, moved=np.abs(averages - before))
        self._bounding.step = f"iteration {now.number}"

    def solve_bundles(self) -> None:
        """Move each copy to its best point under its weights and the proximal term."""
        now = self.iterate
        integer_gap = self._bounding.accuracy if now.is_integral else None
        piece_length = np.where(self._bundles.integer & now.is_integral, np.maximum(now.step, 1.0), now.step)

        def solve(own: Subproblem) -> BundleSolution:
            terms = now.weights[own.entries], now.averages[own.slots], now.rho[own.slots]
            exact = None if self._rho.adapts or now.is_integral else own.exact_proximal(*terms)
            return exact or own.proximal(*terms, piece_length[own.slots], integer_gap)

        solutions = self._solver.each(
            f"iteration {now.number}", solve, Pass(f"{now.number} {now.is_integral}")
        )
        self._move_to(solutions)
        if not self._has_spokes:
            self._bounding.add_cuts_from(solutions)
        self._solver.saved_state.end_iteration(lambda: now.state() | self._watch.state())

    def update_bounds(self) -> None:
        """An upper bound from the copies, and a lower one from the weights. Raises Stalled."""
        now, bounds = self.iterate, self._bounds
        if not self._has_spokes and (now.is_integral or now.number % _BOUND_EVERY == 0):
            self._bounding.from_points(now.points, now.is_integral)
            if now.number and not bounds.is_closed:  # iteration zero was itself such a bound
                self._bounding.from_weights(now.weights, now.is_integral)
        if bounds.is_closed:
            return
        self._watch.note_bounds()
        if self._has_integers and not now.is_integral:
            if self._watch.is_relaxation_spent():
                self._restore_integrality()
        elif self._watch.has_stalled(now.is_integral):
            raise Stalled

    def own_root(self) -> tuple[float, Floats]:
        """The probability of this rank's bundles, and the mean of their first-stage values."""
        bundles, own = self._bundles, list(self._solver.own)
        points = [self.iterate.points[bundles.entries(number)][: bundles.root_slots] for number in own]
        share = float(bundles.share[own].sum())
        return share, bundles.share[own] @ np.array(points) / share if own else np.zeros(bundles.root_slots)

    def _restore_integrality(self) -> None:
        """The relaxation's weights are a good start for the real subproblems."""
        now = self.iterate
        now.is_integral, now.rho = True, self._rho.first
        self._watch.restart()
        self._move_to(self._bounding.from_weights(now.weights, integral=True))
        if not self._has_spokes:
            self._bounding.from_points(now.points, integral=True)

    def _move_to(self, solutions: Sequence[BundleSolution]) -> None:
        """A bundle whose solve failed stays where it was."""
        for number, solution in enumerate(solutions):
            if solution.point is not None:
                self.iterate.points[self._bundles.entries(number)] = solution.point
