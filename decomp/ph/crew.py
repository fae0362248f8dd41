"""The ranks of a hub or a spoke, each with its own part of the bundles."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from decomp.extensive.size import form_bytes, free_bytes
from decomp.ph.bundles import Bundles
from decomp.ph.subproblem import Subproblem
from decomp.problem import Problem
from decomp.recourse.evaluator import Expired
from decomp.run import Run

T = TypeVar("T")

_MOST_BYTES = 2**30
_BYTES_PER_SOLVER = 150_000


class Crew:
    """Every rank makes the same calls and gets the same answers, so all take the same turns.

    A rank keeps as many subproblems warm as its memory allows. The others are built anew at each visit,
    and start from their last basis.
    """

    def __init__(self, problem: Problem, bundles: Bundles, run: Run) -> None:
        self.problem, self.bundles, self.run, self.world = problem, bundles, run, run.world
        self.own = range(self.world.rank, len(bundles), self.world.size)
        self.solves = 0
        each = form_bytes(problem) / len(bundles) + _BYTES_PER_SOLVER
        self._room = min(free_bytes() / (4 * self.world.size), _MOST_BYTES) // each
        self._warm: dict[int, Subproblem] = {}
        self._bases: dict[int, Any] = {}

    def each(self, what: str, question: Callable[[Subproblem], T]) -> list[T]:
        """The answer of every bundle. Raises Expired on all ranks if the clock cuts any of them short."""
        started, answers = time.monotonic(), []
        for done, number in enumerate(self.own):
            if self.run.clock.expired():
                break
            self.run.progress.within_pass(what, done / len(self.own), time.monotonic() - started)
            try:
                answers.append(self._ask(number, question))
            except Expired:
                break
        parts = self.world.everyone(answers)
        if sum(map(len, parts)) < len(self.bundles):
            raise Expired
        return [parts[number % len(parts)][number // len(parts)] for number in range(len(self.bundles))]

    def led(self, work: Callable[[], T]) -> T:
        """The leader does `work`, and every rank gets the answer."""
        return self.world.share(work() if self.world.leads else None)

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
