"""A method that races in a process of its own, and what it will take at the least."""

import importlib
import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cluster.resources import free_bytes
from decomp.core.backends.choice import solving_with
from decomp.core.solution import Solution
from decomp.model.form_size import form_size
from decomp.model.listed import listed, part_of
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.findings import Finding
from decomp.runtime.pace import charged
from decomp.runtime.run import Run
from decomp.runtime.sideline import Failure, Line, Sideline, can_fork
from decomp.solving.choice import Candidate

_STEP = 8  # each rehearsal has so many times the scenarios of the last
_LEAST_NONZEROS = 4_000  # a smaller one would measure overheads
_REHEARSAL_GAP = 0.01
_STEEPEST = 1.5  # the power of the size with which time is trusted to grow
_RESERVE_BYTES = 2**27


class Stage(NamedTuple):
    """After `seconds` of processor time, the process turns to a problem `factor` times smaller than the whole."""

    seconds: float
    factor: float


class Rival:
    """It first rehearses on ever larger parts of the scenarios, so a hopeless one is found out at little cost.

    Attributes:
        found: the best that it has reported.
        solution: its answer, once it has ended by itself.
        waited: the seconds for which the host has waited for it.
        excuse: why it has left the race, if it has.
    """

    def __init__(self, candidate: Candidate, problem: Problem, options: Options) -> None:
        self.name, self.found, self.excuse = candidate.method, Finding(), ""
        self.solution: Solution | None = None
        self._candidate, self._problem, self._options = candidate, problem, options
        self._sideline: Sideline | None = None
        self._stages: list[Stage] = []
        self.waited = 0.0

    @property
    def has_started(self) -> bool:
        return self._sideline is not None

    @property
    def is_out(self) -> bool:
        return bool(self.excuse or self.solution)

    @property
    def spent(self) -> float:
        return charged(self._sideline.seconds, self.waited) if self._sideline else 0.0

    @property
    def foreseen(self) -> float:
        """The least seconds that the whole will take, by its size and by the rehearsals."""
        stages, least = self._stages, self._candidate.least_seconds
        if not stages:
            return least
        took = np.diff([stage.seconds for stage in stages]).tolist()
        if took:
            power = 1.0
            if len(took) > 1 and min(took[-2:]) > 0:
                power = math.log(took[-1] / took[-2]) / math.log(stages[-3].factor / stages[-2].factor)
            least = max(least, took[-1] * stages[-2].factor ** min(max(power, 1.0), _STEEPEST))
        return max(least, (self.spent - stages[-1].seconds) * stages[-1].factor)

    def go_on(self, seconds_left: float, ranks_alike: bool) -> None:
        """Start or resume. With `ranks_alike`, the job's other ranks may be starting rivals of their own."""
        if self._sideline:
            self._sideline.resume()
        elif (needed := self._candidate.bytes) > free_bytes(ranks_alike) / 2:
            self.excuse = f"it needs about {needed / 1e9:,.1f} GB, which is over half of the free memory"
        else:
            job = partial(_race, self.name, listed(self._problem), self._options)
            try:
                self._sideline = Sideline(job, seconds_left, can_fork(self._options.solver))
            except OSError as error:
                self.excuse = f"its process cannot be started ({error})"

    def pause(self) -> None:
        if self._sideline:
            self._sideline.pause()

    def hear(self, seconds: float = 0.0) -> None:
        """Wait so long at most for its news."""
        if not (self._sideline and self._sideline.is_running):
            return
        started = time.monotonic()
        for message in self._sideline.hear(seconds):
            if isinstance(message, Stage):
                self._stages.append(message)
            elif isinstance(message, Finding):
                self.found = self.found.updated(message)
            elif isinstance(message, Failure):
                self.excuse = self.excuse or ("" if self.solution else message.cause)
            else:
                self._take(message)
        self.waited += time.monotonic() - started
        if not self.is_out and free_bytes() < _RESERVE_BYTES:
            self.excuse = "memory ran short"
        if self.is_out:
            self.end()

    def finish(self, seconds: float) -> None:
        """Ask for its answer, and wait so long for it. One that still rehearses has none."""
        if self._sideline and not self.is_out and self._stages and self._stages[-1].factor == 1:
            self._sideline.resume()
            self._sideline.tell(None)
            deadline = time.monotonic() + seconds
            while not self.is_out and (left := deadline - time.monotonic()) > 0:
                self.hear(left)

    def end(self) -> None:
        if self._sideline:
            self._sideline.end()

    def _take(self, solution: Solution) -> None:
        """Its last word replaces its reports, some of which a failed proof takes back."""
        self.solution, source = solution, self._candidate.step
        own = Finding(
            source, solution.bound, solution.objective, solution.plan, solution.summary, solution.solves
        )
        self.found = own if solution.doubt else own.updated(self.found._replace(source=source))


def _race(method: str, problem: Problem, options: Options, line: Line) -> None:
    solve = importlib.import_module(f"decomp.methods.{method}.method").solve
    rough = replace(options, gap=max(options.target, _REHEARSAL_GAP), decisions=None)
    with solving_with(options.solver):
        for part in _parts(problem):
            line.post(Stage(time.process_time(), form_size(problem)[2] / form_size(part)[2]))
            solve(part, rough, Run(clock=line.clock))
        line.post(Stage(time.process_time(), 1))
        line.post(solve(problem, options, Run(clock=line.clock, board=line)))


def _parts(problem: Problem) -> list[Problem]:
    """The smallest first. Two-stage scenarios are taken from all over the set, as neighbours tend to be alike."""
    parts, total = list[Problem](), problem.scenarios.size
    count, nonzeros = total, form_size(problem)[2]
    while (count := count // _STEP) > 1:
        spread = total // count if problem.scenarios.stages == 2 else 1
        part = part_of(problem, spread * np.arange(count))
        nonzeros, larger = form_size(part)[2], nonzeros
        if not _LEAST_NONZEROS <= nonzeros < larger / 2:
            break
        parts.insert(0, part)
    return parts
