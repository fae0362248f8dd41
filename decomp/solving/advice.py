"""A method that the user has named, and that stalls, says which other to try."""

import math
from dataclasses import replace

from cluster.resources import free_bytes
from decomp.core.solution import AT_PRECISION, Iteration, Solution, relative_gap
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.run import Run
from decomp.solving.choice import candidates, with_hedging

_FIRST_LOOK, _FIRST_WORD = 0.5, 5.0  # seconds
_MEMORY = 2  # the gap must halve whenever the time has grown by this factor


class Adviser:
    """The method must use `run`, through which it is watched."""

    def __init__(self, method: str, problem: Problem, options: Options, run: Run) -> None:
        self._method, self._problem, self._options, self._plain = method, problem, options, run
        self._began, self._gaps = run.clock.elapsed, [(0.0, math.inf)]
        self._next_look, self.run = self._began + _FIRST_WORD, run
        if run.world.leads and method != "genetic":
            self.run = replace(run, progress=run.progress.heard_by(self._note))
            if run.progress.is_shown:
                self.run = replace(self.run, clock=run.clock.with_pulse(self._look))

    def advised(self, solution: Solution) -> Solution:
        """With the advice in its message, if it ended in a stall."""
        if self.run is self._plain or solution.status != "limit" or solution.lacks_precision:
            return solution
        has_given_up = not self._plain.clock.expired() and solution.message != AT_PRECISION
        if (has_given_up or self._has_stalled()) and (advice := self._advice(has_given_up)):
            solution.message += f"; {advice}"
        return solution

    @property
    def _seconds(self) -> float:
        return self._plain.clock.elapsed - self._began

    def _note(self, row: Iteration) -> Iteration:
        if (gap := relative_gap(row.objective, row.bound)) < 0.99 * self._gaps[-1][1]:
            self._gaps.append((self._seconds, gap))
        return row

    def _look(self) -> None:
        if (now := self._plain.clock.elapsed) > self._next_look:
            self._next_look = now + _FIRST_WORD
            if self._has_stalled() and (advice := self._advice(False)):
                self._next_look = math.inf
                self._plain.progress.say(f"Note: {advice}.")

    def _has_stalled(self) -> bool:
        earlier = [gap for seconds, gap in self._gaps if seconds <= self._seconds / _MEMORY]
        return self._seconds > _FIRST_LOOK and not self._gaps[-1][1] < earlier[-1] / 2

    def _advice(self, has_given_up: bool) -> str:
        """Only a method that fits in memory, and by its size might have finished by now."""
        field = candidates(self._problem, replace(self._options, rho=None, bundle=None, spokes=None))
        others = [
            own.method
            for own in (with_hedging(*field[1:]) if field[0].trial_seconds < math.inf else field)
            if own.method != self._method
            and (has_given_up or own.least_seconds <= 2 * self._seconds)
            and own.bytes < free_bytes()
        ]
        if not others:
            return ""
        named = " or ".join(f"--method {method}" for method in others)
        return f"{self._method} has stalled here, so try {named}, or let --method auto race them"
