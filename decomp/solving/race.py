"""`--method auto`: methods take turns on one problem, and pool their bounds and plans.

The turn always goes to the method that may still finish in the least time of its own. So as long as those times are
not overrated, no method gets more time than the winner needs, and a hopeless one gets next to none.

The *host* runs on the ranks. Whenever it asks the clock, the leader sees whether it is a rival's turn.
"""

import math
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from decomp.core.solution import CONFLICT, Iteration, Solution, is_conflict, relative_gap
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.findings import Board, Finding
from decomp.runtime.pace import charged, stretch
from decomp.runtime.run import Run
from decomp.solving.choice import Candidate

if TYPE_CHECKING:
    from decomp.solving.rival import Rival

_SHORTEST_TURN, _LONGEST_TURN, _TURNS = 0.05, 0.5, 50
_OUTCLASSED = 5  # the handicap of a method whose bound is useless, beside one whose bound is not
_SIDE_BY_SIDE = 2  # several ranks go on beside a rival, unless they are so many times behind it
_LAST_WORD_SECONDS = 2.0
_PATIENCE, _LEAST_PATIENCE = 20, 60.0  # for rivals, in the time of a host that has given up
_WIDE_GAP, _WITHOUT_PLAN = 0.03, 3
_MOST_ROWS = 500


class Race:
    """The leader's side. `stop` must make the host's clock expire.

    `field` is the host and then its rivals. Their `least_seconds` may include a head start for one of them.
    """

    def __init__(
        self, field: list[Candidate], problem: Problem, options: Options, run: Run, stop: Callable[[], None]
    ) -> None:
        self._host, self._waiting, self._rivals = field[0], field[1:], list["Rival"]()
        self._problem, self._options, self._run, self._stop = problem, options, run, stop
        self.board, self._own, self._rows = Board(), Finding(), list[Iteration]()
        self._began, self._used = time.monotonic(), time.process_time()
        self._next_look, self._host_has_ended = 0.0, False
        self._stack, self.is_over, self.has_given_way = ExitStack(), False, False

    def __enter__(self) -> "Race":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def host_seconds(self) -> float:
        """One rank reads processor time, so that a busy machine does not change who gets the turns."""
        turns = time.monotonic() - self._began - sum(rival.waited for rival in self._rivals)
        return turns if self._run.world.size > 1 else charged(time.process_time() - self._used, turns)

    def seconds_of(self, method: str) -> float:
        return next((rival.spent for rival in self._rivals if rival.name == method), self.host_seconds)

    def overhear(self, row: Iteration) -> Iteration:
        """Takes one of the host's rows of progress, and returns it with the best bounds of all."""
        self._own = Finding(bound=row.bound, objective=row.objective)
        return self._record(row.step)

    def attend(self) -> None:
        """Returns when it is the host's turn, or the race is over."""
        if time.monotonic() < self._next_look or self.is_over:
            return
        if self._gives_way():
            self._stop()
            return
        clock = self._run.clock
        turn = min(max(self.host_seconds / _TURNS, _SHORTEST_TURN), _LONGEST_TURN)
        while self._hear() and not clock.expired() and (rival := self._whose_turn()):
            ranks = self._run.world.size
            rival.go_on(clock.remaining, ranks_alike=ranks == 1)
            if rival.excuse:
                self._run.progress.say(f"The {rival.name} method is left out, as {rival.excuse}.")
            elif ranks > 1 and self._is_beside(rival):
                break
            else:
                self._hear(rival, min(turn, clock.remaining))
        self._next_look = time.monotonic() + turn

    def finish(self, solution: Solution | None) -> tuple[str, Solution]:
        """The winner and its answer, or else the best of all. `solution` is the host's, if it has run."""
        if solution and (solution.status != "limit" or solution.lacks_precision) and not self._winner():
            return self._host.method, self._with_history(solution)
        if solution and not (self.is_over or self.has_given_way or self._run.clock.expired()):
            self._outlast(solution)
        if not self.is_over:
            for unfinished in self._rivals:
                unfinished.finish(_LAST_WORD_SECONDS)
                self._record(unfinished.found.source)
        own = solution or Solution("limit", message=self._run.clock.reason)
        if (rival := self._winner()) and rival.solution:
            method, best = rival.name, replace(rival.solution, solves=rival.solution.solves + own.solves)
            # The rival does not know the scenarios by name.
            if best.status == "infeasible" and not self._options.has_targets:
                best.message = explain_infeasible(self._problem, range(self._problem.scenarios.size))
        else:
            rival, best = self._pooled(own)
            method = rival.name if rival else self._host.method
        if is_conflict(max(best.bound, own.bound), min(best.objective, own.objective)):
            best.withdraw_bound(CONFLICT)
        if rival and self._options.decisions and best.objective < math.inf:
            shutil.move(self._decisions_of(rival.name), self._options.decisions)
        best = self._with_history(best)
        if best.iterations:
            self._run.progress.bounds(best.iterations[-1], final=True)
        return method, best

    def _gives_way(self) -> bool:
        """Decided once. A host on trial gets longer for its first plan, which a stopped run would want."""
        trial = self._host.trial_seconds * (1 if self._own.objective < math.inf else _WITHOUT_PLAN)
        if self.host_seconds > trial and not self._host_has_ended:
            self.has_given_way = relative_gap(self._own.objective, self._own.bound) > _WIDE_GAP
            self._host = self._host._replace(trial_seconds=math.inf)
        return self.has_given_way

    def _whose_turn(self) -> "Rival | None":
        """Of the rivals; None for the host. All the others are paused."""
        least = self._least_for_host()
        for candidate in [own for own in self._waiting if own.least_seconds <= least]:
            self._enter(candidate)
        running = [rival for rival in self._rivals if not rival.is_out]
        best = min(running, key=self._least_for, default=None)
        best = best if best and self._least_for(best) <= least else None
        for rival in running:
            if rival is not best:
                rival.pause()
        return best

    def _is_beside(self, rival: "Rival") -> bool:
        is_busy = self._next_look > 0 and not self._host_has_ended
        return is_busy and self._least_for_host() <= _SIDE_BY_SIDE * self._least_for(rival)

    def _least_for_host(self) -> float:
        if self._host_has_ended:
            return self._host.least_seconds
        handicap = self._host.handicap if -math.inf < self._own.bound < self._best()[0] else 1.0
        return max(self._host.least_seconds, self.host_seconds * self._stretch(self._own) * handicap)

    def _least_for(self, rival: "Rival") -> float:
        """A linear program has no bound until it is solved, which says nothing against it."""
        is_linear = not self._problem.program.integer.any()
        return max(rival.foreseen, rival.spent * (1 if is_linear else self._stretch(rival.found)))

    def _stretch(self, own: Finding) -> float:
        """Each one's bound is measured against the best plan of all."""
        bound, objective = self._best()
        is_outclassed = relative_gap(objective, bound) < 1 <= relative_gap(objective, own.bound)
        return stretch(objective, own.bound, self._options.target) * (_OUTCLASSED if is_outclassed else 1)

    def _enter(self, candidate: Candidate) -> None:
        from decomp.solving.rival import Rival

        self._waiting.remove(candidate)
        options = replace(self._options, checkpoint=None, dask=None, spokes=None)
        if options.decisions:
            if not self._rivals:
                self._folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="decomp-")))
            options = replace(options, decisions=str(self._decisions_of(candidate.method)))
        self._rivals.append(rival := Rival(candidate, self._problem, options))
        self._stack.callback(rival.end)
        if self._next_look:
            self._run.progress.say(f"The {rival.name} method now takes turns with {self._host.method}.")

    def _decisions_of(self, method: str) -> Path:
        return self._folder / f"{method}-{Path(self._options.decisions or '').name}"

    def _hear(self, awaited: "Rival | None" = None, seconds: float = 0.0) -> bool:
        """Take the rivals' news. False once the race is over."""
        for rival in self._rivals:
            if rival.is_out:
                continue
            before = rival.found
            rival.hear(seconds if rival is awaited else 0.0)
            if rival.excuse:
                self._run.progress.say(f"The {rival.name} method has left the race, as {rival.excuse}.")
            if rival.found is not before:
                self._run.progress.bounds(self._record(rival.found.source))
        bound, objective = self._best()
        is_pooled = relative_gap(objective, bound) <= self._options.target and bound > self._own.bound
        self.is_over = is_pooled or self._winner() is not None
        # Until the end the host gets no bound, as its own shows how it is doing.
        is_last = self.is_over or self._run.clock.remaining < _LONGEST_TURN
        for own in map(self._usable, self._rivals):
            self.board.news[own.source] = own if is_last else own._replace(bound=-math.inf)
        if self.is_over:
            self._stop()
        return not self.is_over

    def _usable(self, rival: "Rival") -> Finding:
        """A rival writes its decisions only at its end, so until then its plans cannot be the answer."""
        found = rival.found
        if self._options.decisions and not (rival.solution and rival.solution.objective <= found.objective):
            return Finding(found.source, found.bound)
        return found

    def _best(self) -> tuple[float, float]:
        known = [self._own, *map(self._usable, self._rivals)]
        return max(own.bound for own in known), min(own.objective for own in known)

    def _winner(self) -> "Rival | None":
        """A rival that has settled the problem alone. Beside a feasible plan, `infeasible` settles nothing."""
        settling = ("optimal", "unbounded", *["infeasible"] * (self._own.objective == math.inf))
        return next((own for own in self._rivals if own.solution and own.solution.status in settling), None)

    def _outlast(self, solution: Solution) -> None:
        """The host has given up with time left."""
        patience = _PATIENCE * self.host_seconds + _LEAST_PATIENCE
        self._host, self._host_has_ended = self._host._replace(least_seconds=patience), True
        self._next_look = time.monotonic()
        self._run.progress.say(f"The {self._host.method} method has ended, as {solution.message}.")
        self.attend()

    def _pooled(self, own: Solution) -> tuple["Rival | None", Solution]:
        """The best plan with the best bound, and the rival whose plan that is."""
        finder, best = None, replace(own)
        for rival in self._rivals:
            found = self._usable(rival)
            best.bound, best.solves = max(best.bound, found.bound), best.solves + found.solves
            if found.objective <= best.objective and found.objective < math.inf:
                finder, best.plan, best.objective, best.summary = (
                    rival,
                    found.plan,
                    found.objective,
                    found.summary,
                )
        if finder:
            best.integers = (
                finder.solution.integers if finder.solution and finder.solution.plan is best.plan else None
            )
        if best.doubt:
            best.bound = -math.inf
        elif best.gap <= self._options.target:
            best.status, best.message = "optimal", ""
        return finder, best

    def _record(self, step: str) -> Iteration:
        bound, objective = self._best()
        row = Iteration(self._run.clock.elapsed, min(bound, objective), objective, step)
        if self._rows and self._rows[-1][1:3] == row[1:3]:
            return self._rows[-1]
        if len(self._rows) >= _MOST_ROWS:
            self._rows = self._rows[::2]
        self._rows.append(row)
        return row

    def _with_history(self, solution: Solution) -> Solution:
        if any(rival.found.source for rival in self._rivals) and solution.status in ("optimal", "limit"):
            rows = [row for row in self._rows if row.objective >= solution.objective]
            rows = [row._replace(bound=min(row.bound, solution.bound)) for row in rows]
            last = (min(solution.bound, solution.objective), solution.objective)
            if not rows or rows[-1][1:3] != last:
                rows.append(Iteration(self._run.clock.elapsed, *last, self._rows[-1].step))
            solution.iterations = rows
        solution.timings |= {
            f"{rival.name} method": rival.spent for rival in self._rivals if rival.has_started
        }
        return solution
