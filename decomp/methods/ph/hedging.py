"""The steps of progressive hedging, which mpi-sppy's loop calls on every rank of the hub."""

import math
from collections import deque
from collections.abc import Sequence
from copy import copy

import numpy as np

from decomp.core.tolerances import SAME_PLAN
from decomp.methods.ph import rho as rules
from decomp.methods.ph.bounding import Bounds
from decomp.methods.ph.bundle_solver import Crew
from decomp.methods.ph.cycling import CycleWatch
from decomp.methods.ph.iteration_zero import Survey
from decomp.methods.ph.saved_state import Pass
from decomp.methods.ph.state import State
from decomp.methods.ph.subproblem import Reply, Subproblem
from decomp.runtime import checkpoints
from decomp.runtime.bounds import Ledger
from scenarios.base import Floats

_TIGHTEN = 0.5
_BOUND_EVERY = 2
_SAVED = ("points", "weights", "averages", "rho", "step", "iteration", "whole")
# The iterations in which the gap must lose a part of itself, with and without integrality in the subproblems.
_PATIENCE, _WHOLE_PATIENCE, _RELAXED_PATIENCE, _PROGRESS = 100, 20, 10, 0.02


class Stalled(Exception):
    """The gap has stopped closing."""


class Hedging:
    """`rho` is the user's, or None. With `has_spokes`, bounds are left to them after the first iteration."""

    def __init__(
        self, crew: Crew, survey: Survey, bounds: Bounds, ledger: Ledger, rho: float | None, has_spokes: bool
    ) -> None:
        self._crew, self._bundles, self._survey = crew, crew.bundles, survey
        self._bounds, self._ledger, self._has_spokes = bounds, ledger, has_spokes
        self._is_integer, self._adapts = bool(crew.problem.program.integer.any()), rho is None
        bundles = crew.bundles
        unit = crew.problem.program.unit
        self._first_rho = (
            rules.first_rho(bundles, survey)
            if rho is None
            else rho * unit.column[bundles.column] ** 2 / unit.cost
        )
        self.state = State(
            bundles.size,
            survey.points.copy(),
            np.zeros(len(bundles.slot)),
            bundles.mean(survey.points),
            self._first_rho,
            rules.first_step(bundles, survey),
        )
        self._cycles = CycleWatch(bundles)
        self._history: deque[tuple[float, float]] = deque(maxlen=_PATIENCE + 1)
        if saved := crew.memory.saved("iterate"):
            vars(self.state).update({name: copy(saved[name]) for name in _SAVED})
            self._history.extend(map(tuple, saved["history"]))
            bounds.step = f"iteration {self.state.iteration}"

    def own_root(self) -> tuple[float, Floats]:
        """The probability of this rank's bundles, and the mean of their first-stage values."""
        bundles, own = self._bundles, list(self._crew.own)
        points = [self.state.points[bundles.entries(number)][: bundles.root_slots] for number in own]
        share = float(bundles.share[own].sum())
        return share, bundles.share[own] @ np.array(points) / share if own else np.zeros(bundles.root_slots)

    def update_weights(self, root_average: Floats) -> None:
        """Average each node, and weigh each bundle's distance from the average."""
        state, bundles = self.state, self._bundles
        averages = bundles.mean(state.points)
        averages[: len(root_average)] = root_average
        apart, moved = bundles.spread(state.points), np.abs(averages - state.averages)
        state.weights = state.weights + state.rho[bundles.slot] * (state.points - averages[bundles.slot])
        state.averages, state.iteration = averages, state.iteration + 1
        sizes = self._survey.sizes
        state.step = np.maximum.reduce([apart, moved, _TIGHTEN * state.step, SAME_PLAN * sizes])
        if self._adapts and state.iteration > 1:
            state.rho = rules.adapted(state.rho, self._first_rho, apart, moved, sizes, state.iteration)
        if state.whole:
            self._break_cycles()
        self._bounds.step = f"iteration {state.iteration}"

    def solve_bundles(self) -> None:
        """Move each bundle to its best point under its weights and the pull of the averages."""
        state = self.state
        accuracy = self._bounds.accuracy if state.whole else None
        step = np.where(self._bundles.integer & state.whole, np.maximum(state.step, 1.0), state.step)

        def solve(own: Subproblem) -> Reply:
            terms = state.weights[own.entries], state.averages[own.slots], state.rho[own.slots]
            exact = None if self._adapts or state.whole else own.exact_proximal(*terms)
            return exact or own.proximal(*terms, step[own.slots], accuracy)

        replies = self._crew.each(
            f"iteration {state.iteration}", solve, Pass(f"{state.iteration} {state.whole}")
        )
        self._move_to(replies)
        if not self._has_spokes:
            self._bounds.learn(replies)
        self._crew.memory.settle(self._iterate)

    def review(self) -> None:
        """Renew the bounds now and then, and see whether the method is getting anywhere. Raises Stalled."""
        state, bounds, ledger = self.state, self._bounds, self._ledger
        if not self._has_spokes and (state.whole or state.iteration % _BOUND_EVERY == 0):
            bounds.from_points(state.points, state.whole)
            if state.iteration and not ledger.is_closed:
                bounds.from_weights(state.weights, state.whole)
        if not ledger.is_closed:
            self._watch_progress()
        state.bound, state.incumbent = ledger.bound, bounds.incumbent

    def _iterate(self) -> checkpoints.State:
        return {name: copy(getattr(self.state, name)) for name in _SAVED} | {"history": list(self._history)}

    def _watch_progress(self) -> None:
        state, ledger = self.state, self._ledger
        self._history.appendleft((ledger.bound, ledger.objective))
        if self._is_integer and not state.whole:
            is_solved = self._bounds.relaxed - ledger.bound <= ledger.tolerance() / 2
            if (is_solved and not self._bounds.is_binary) or self._has_stalled(_RELAXED_PATIENCE):
                self._restore_integrality()
        elif self._has_stalled(_WHOLE_PATIENCE if state.whole else _PATIENCE):
            raise Stalled

    def _has_stalled(self, patience: int) -> bool:
        if len(self._history) <= patience:
            return False
        now, before = self._history[0], self._history[patience]
        width = now[1] - now[0] if math.isfinite(now[1] - now[0]) else self._survey.money
        gains = (abs(new - old) if new != old else 0.0 for new, old in zip(now, before, strict=True))
        return sum(gains) <= _PROGRESS * width

    def _restore_integrality(self) -> None:
        """The relaxation has given what it can. Its weights are a good start for the real subproblems."""
        state = self.state
        state.whole, state.rho = True, self._first_rho
        self._history.clear()
        self._move_to(self._bounds.from_weights(state.weights, whole=True))
        if not self._has_spokes:
            self._bounds.from_points(state.points, whole=True)

    def _move_to(self, replies: Sequence[Reply]) -> None:
        """A bundle whose solve failed stays where it was."""
        for number, reply in enumerate(replies):
            if reply.point is not None:
                self.state.points[self._bundles.entries(number)] = reply.point

    def _break_cycles(self) -> None:
        """Pull a cycling variable towards one whole value, and harder."""
        state = self.state
        cycling = self._cycles.see(state.points)
        state.averages = np.where(cycling, np.round(state.averages), state.averages)
        if self._adapts:
            state.rho = np.where(cycling, 2 * state.rho, state.rho)
