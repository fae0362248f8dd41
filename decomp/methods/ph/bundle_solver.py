"""The ranks of a hub or a spoke, each with its own part of the bundles."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from cluster.meter import spent_on
from cluster.resources import free_bytes
from decomp.methods.ph.bundles import Bundles
from decomp.methods.ph.saved_state import Pass, SavedState, merged
from decomp.methods.ph.subproblem import Subproblem
from decomp.model.form_size import form_bytes
from decomp.model.problem import Problem
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run

T = TypeVar("T")

_MOST_BYTES = 2**30
_BYTES_PER_SOLVER = 150_000
# For a checkpoint, ranks pool their answers within a pass: seldom enough that waiting costs little.
_STINT_SECONDS, _LEAST_IN_A_STINT = 1.5, 20


class BundleSolver:
    """Every rank makes the same calls and gets the same answers, so all take the same turns.

    A rank keeps as many subproblems warm as its memory allows. The others are built anew at each visit,
    and start from their last basis.
    """

    def __init__(self, problem: Problem, bundles: Bundles, run: Run, saved_state: SavedState) -> None:
        self.problem, self.bundles, self.run, self.world = problem, bundles, run, run.world
        self.own = range(self.world.rank, len(bundles), self.world.size)
        self.saved_state, self.solves = saved_state, 0
        each = form_bytes(problem) / len(bundles) + _BYTES_PER_SOLVER
        self._room = min(free_bytes(for_each_rank=True) / 4, _MOST_BYTES) // each
        self._warm: dict[int, Subproblem] = {}
        self._bases: dict[int, Any] = {}

    def each(self, what: str, question: Callable[[Subproblem], T], saved_as: Pass | None = None) -> list[T]:
        """The answer of every bundle. Raises Expired on all ranks if the clock cuts any of them short."""
        answers: dict[int, T] = self.saved_state.recall(saved_as) if saved_as else {}
        waiting, started = deque(number for number in self.own if number not in answers), time.monotonic()
        count, seconds = len(waiting), _STINT_SECONDS if saved_as and self.saved_state.is_kept else math.inf
        while len(answers) < len(self.bundles):
            self.saved_state.save(only_if_due=True)
            begun, fresh, stopped = time.monotonic(), dict[int, T](), False
            try:
                while waiting and time.monotonic() - begun < seconds:
                    if self.run.clock.expired():
                        raise Expired
                    self.run.progress.within_pass(what, 1 - len(waiting) / count, time.monotonic() - started)
                    with spent_on("subproblems"):
                        fresh[waiting[0]] = self._ask(waiting[0], question)
                    waiting.popleft()
            except Expired:
                stopped = True
            parts = self.world.everyone((fresh, stopped, (time.monotonic() - begun) / max(len(fresh), 1)))
            pooled = {number: answer for own, _, _ in parts for number, answer in own.items()}
            answers |= pooled
            if saved_as and self.saved_state.is_kept:
                self._note(saved_as, pooled, fresh, is_last=len(answers) == len(self.bundles))
            if any(stopped for _, stopped, _ in parts):
                raise Expired
            if self.world.size > 1:
                seconds = max(seconds, _LEAST_IN_A_STINT * max(pace for _, _, pace in parts))
        return [answers[number] for number in range(len(self.bundles))]

    def led(self, work: Callable[[], T]) -> T:
        """The leader does `work`, and every rank gets the answer."""
        with spent_on("master"):
            return self.world.share(work() if self.world.leads else None)

    def _note(self, visit: Pass, pooled: dict[int, T], own: Iterable[int], is_last: bool) -> None:
        """Outcomes are dear to pool, so a pass that has them does not note its last stint, often its only one."""
        if visit.outcomes is None:
            self.saved_state.note(visit, pooled)
        elif not is_last:
            self.saved_state.note(visit, pooled, self.world.reduce(visit.outcomes(own), merged))

    def _ask(self, number: int, question: Callable[[Subproblem], T]) -> T:
        subproblem = self._warm.get(number) or Subproblem(
            self.problem, self.bundles, number, self.run.clock, self._bases.get(number)
        )
        answer = question(subproblem)
        self.solves, subproblem.solves = self.solves + subproblem.solves, 0
        if number in self._warm or len(self._warm) < self._room:
            self._warm[number] = subproblem
        else:
            self._bases[number] = subproblem.basis
        return answer
