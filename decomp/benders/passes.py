"""The leader's side of the passes over the scenarios."""

import operator
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cluster.team import Team
from decomp.benders.level import Level
from decomp.benders.tally import Tally
from decomp.benders.worker import Effort, Worker
from decomp.recourse.evaluator import Expired
from decomp.recourse.joint import Box, Responses
from scenarios.base import Floats

# Chunks for each rank, so that a slow one does not keep the others waiting.
_LINEAR_CHUNKS, _INTEGER_CHUNKS = 6, 25


class Unbounded(Exception):
    """The problem is unbounded, if it is feasible at all."""


class Passes:
    """Every method here raises `Expired` if the clock stopped the pass."""

    def __init__(self, team: Team[Worker]) -> None:
        self._team = team
        self.solves = 0
        self.seconds: dict[str, float] = defaultdict(float)
        self.suspects: list[int] = []

    @property
    def level(self) -> Level:
        return self._team.worker.level

    @property
    def has_duals(self) -> bool:
        return bool(self._team.worker.recourse.pool)

    def enter(self, sample: int | None) -> None:
        """Move on to a sample of this size, or to the whole set."""
        self._team.call(_nothing, Worker.enter, sample)

    def estimate(self, plan: Floats) -> Tally:
        with self.timed("pool"):
            return self._checked(self._team.call(operator.add, Worker.estimate, plan))

    def solve(self, plan: Floats, effort: Effort) -> Tally:
        ranges = self.level.ranges(_LINEAR_CHUNKS if effort.allowance is None else _INTEGER_CHUNKS)
        with self.timed("subproblems"):
            return self._checked(self._team.call(operator.add, Worker.solve, plan, effort, ranges))

    def strengthen(self, plan: Floats, box: Box, tolerance: float) -> Tally:
        ranges = self.level.ranges(_INTEGER_CHUNKS)
        with self.timed("integer cuts"):
            return self._checked(
                self._team.call(operator.add, Worker.strengthen, plan, box, tolerance, ranges)
            )

    def respond(
        self, plan: Floats, prices: Floats | None, box: Box, tolerance: float
    ) -> tuple[Tally, Floats, Responses]:
        """The cuts, and every scenario's prices and response. For small sets only."""
        ranges = self.level.ranges(_INTEGER_CHUNKS)
        with self.timed("integer cuts"):
            tally, parts = self._team.call(_add_pairs, Worker.respond, plan, prices, box, tolerance, ranges)
        self._checked(tally)
        _, used, answers = zip(*sorted(parts, key=lambda part: part[0][0]), strict=True)
        return tally, np.concatenate(used), Responses(*map(np.concatenate, zip(*answers, strict=True)))

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        started = time.monotonic()
        try:
            yield
        finally:
            self.seconds[name] += time.monotonic() - started

    def _checked(self, tally: Tally) -> Tally:
        self.solves += tally.solves
        if tally.expired:
            raise Expired
        if tally.unbounded is not None:
            raise Unbounded(tally.unbounded if self.level.is_whole else None)
        if self.level.is_whole:
            found = [cut.scenario for cut in tally.cuts] + ([] if tally.stuck is None else [tally.stuck])
            self.suspects = list(dict.fromkeys(found + self.suspects))[:100]
        if (
            tally.count < self.level.count
        ):  # the pass ended at an infeasible scenario, so its sums are partial
            tally.relaxed[:], tally.proven[:], tally.value = np.inf, np.inf, np.inf
        return tally


def _nothing(*_: None) -> None:
    return None


def _add_pairs(one: tuple, other: tuple) -> tuple:
    return one[0] + other[0], one[1] + other[1]
