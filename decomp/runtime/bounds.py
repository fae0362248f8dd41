"""The best plan and the best bound of a run, and their history."""

import math
from dataclasses import replace

from decomp.core.solution import CONFLICT, Iteration, Solution, is_conflict, relative_gap
from decomp.core.tolerances import GAP_AMOUNT, GAP_SHARE
from decomp.runtime.findings import Board, Finding
from decomp.runtime.run import Run
from scenarios.base import Floats
from scenarios.outcomes import Summary

_MOST_ROWS = 500


class Bounds:
    """Accepts only what is proven on the full set. Each gain is posted on the `board`, if there is one.

    A bound beyond a feasible value closes them too, with a `doubt`. Its solution then has no bound.
    """

    def __init__(self, gap: float, run: Run, board: Board | None = None) -> None:
        self.gap, self._run, self._board = gap, run, board
        self.bound, self.objective = -math.inf, math.inf
        self.plan: Floats | None = None
        self.summary: Summary | None = None
        self.doubt = ""
        self._rows: list[Iteration] = []

    @property
    def is_closed(self) -> bool:
        return relative_gap(self.objective, self.bound) <= self.gap

    @property
    def rows(self) -> list[Iteration]:
        return self._rows

    @property
    def trusted_bound(self) -> float:
        return -math.inf if self.doubt else self.bound

    def check(self, bound: float) -> None:
        """Compare the best plan with what is claimed to be a bound on its cost."""
        if is_conflict(bound, self.objective):
            self.doubt = CONFLICT
            self._tell_solution()

    def tolerance(self, value: float | None = None) -> float:
        """The requested gap in the objective's units, near `value` or else near the best plan's."""
        if value is None:
            value = next((known for known in (self.objective, self.bound) if math.isfinite(known)), 0.0)
        return max(max(self.gap, GAP_SHARE) * abs(value), GAP_AMOUNT)

    def propose(self, plan: Floats) -> None:
        """Note a candidate, which is reported if the run ends before any plan is evaluated."""
        if self.objective == math.inf:
            self.plan = plan
            self._tell_solution()

    def offer(self, plan: Floats, objective: float, summary: Summary | None, step: str) -> bool:
        """Record a plan that is feasible in every scenario. True if it is the best so far."""
        if not objective < self.objective:
            return False
        self.plan, self.objective, self.summary = plan, float(objective), summary
        self.check(self.bound)
        self._record(step)
        if self._board:
            self._board.post(Finding(step, self.trusted_bound, self.objective, plan, summary))
        return True

    def raise_bound(self, bound: float, step: str) -> None:
        if bound > self.bound:
            self.check(bound)
            self.bound = float(min(bound, self.objective))
            self._record(step)
            if self._board:
                self._board.post(Finding(step, self.trusted_bound))

    def take(self, found: Finding) -> bool:
        """Adopt what another has found on the same problem. True if any of it is a gain."""
        is_gain = found.bound > self.bound and self.bound < self.objective
        if found.plan is not None:
            is_gain |= self.offer(found.plan, found.objective, found.summary, found.source)
        if self.bound < self.objective or is_conflict(found.bound, self.objective):
            self.raise_bound(found.bound, found.source)
        return is_gain

    def solution(self, solves: int, reason: str) -> Solution:
        """The run's answer. `reason` says why it ended, should the gap still be open."""
        if self._rows:
            self._run.progress.bounds(self._rows[-1], final=True)
        solution = Solution(
            "limit", self.plan, self.objective, self.bound, self.summary, solves, reason, self._rows
        )
        if self.is_closed:
            solution.status, solution.message = "optimal", ""
        if self.doubt:
            solution.withdraw_bound(self.doubt)
        return solution

    def _record(self, step: str) -> None:
        if len(self._rows) >= _MOST_ROWS:
            self._rows = self._rows[::2]
        self._rows.append(
            Iteration(self._run.clock.elapsed, min(self.trusted_bound, self.objective), self.objective, step)
        )
        self._run.progress.bounds(self._rows[-1])
        self._tell_solution()

    def _tell_solution(self) -> None:
        is_elsewhere = self.plan is not None and not len(self.plan)  # a spoke has told only the value
        if not is_elsewhere:
            known = Solution("limit", self.plan, self.objective, self.trusted_bound, self.summary)
            self._run.progress.solution_so_far(replace(known, iterations=self._rows))
