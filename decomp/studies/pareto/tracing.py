"""From an extensive form to the points of its front, on all ranks."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import Any

import numpy as np

from decomp.core.solution import Status
from decomp.methods.extensive.goals import Goals
from decomp.methods.extensive.lexicographic import LexicographicSolver
from decomp.model.extensive_form import ExtensiveForm
from decomp.runtime.checkpoints import Checkpoint, Journal
from decomp.runtime.endings import Expired, Unbounded
from decomp.runtime.run import Run
from decomp.studies.pareto import augmecon, nnc
from decomp.studies.pareto.finder import Endless, Finder, Point, point_of, ranges_of, scores_of, settled
from decomp.studies.pareto.selection import undominated
from scenarios.base import Floats
from scenarios.errors import InputError

Search = Callable[[Any], Iterable[Point | None]]

_MOST_CELLS = 10**6
_SLABS = 8
# Points of a grid that differ by less than this share of each range count as one.
_SAME_POINT = 1e-6
_ENDS: dict[type, str] = {Expired: "limit", Unbounded: "unbounded", Endless: "endless"}


@dataclass
class Trace:
    """What a search found. `grid` is the count of points along an objective, or None for the full front."""

    status: Status = "optimal"
    grid: int | None = None
    payoff: list[Point] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)


class Tracer:
    """Every rank makes one and calls `trace`."""

    def __init__(self, form: ExtensiveForm, gap: float, run: Run, journal: Journal) -> None:
        self.goals = Goals.of(form)
        self._form, self._gap, self._run, self._journal = form, gap, run, journal
        self._optimisers: list[LexicographicSolver] = []
        self._found: list[Point] = []
        self._as_result: Callable[[Trace], Any] | None = None

    @property
    def solves(self) -> int:
        """This rank's count."""
        return sum(optimiser.solves for optimiser in self._optimisers)

    def trace(self, method: str, points: int | None) -> Trace:
        """Without `points`, the full front if it is finite, and a grid of the usual size if not."""
        integer = self._form.lp.integer
        continuous = self.goals.matrix if integer is None else self.goals.matrix[:, ~integer]
        if points is None and continuous.any(axis=1).sum() <= 1:
            return self._full_front()
        optimiser = self._optimiser(self._gap)
        payoff, endless = self._payoff(optimiser, self._gap, probe=points is None)
        if payoff.status != "optimal":
            return payoff
        if points is None:
            if not endless:
                try:
                    return self._full_front()
                except Endless:
                    pass
            points = 10 if len(self.goals) == 2 else 5
            self._run.progress.say(f"The front is continuous, so {points} points an objective stand for it.")
        return self._on_grid(method, points, optimiser, payoff.payoff)

    def report_through(self, as_result: Callable[[Trace], Any]) -> None:
        """Keep the points found so far as the result of a job that is lost."""
        self._as_result = as_result

    def _so_far(self, answers: list[dict[str, Any] | None]) -> None:
        def make(reason: str) -> Any:
            points = earlier + _pooled(list(filter(None, answers)))[1]
            trace = _finished(None, [], {"limit"}, points, np.zeros(len(self.goals)))
            return self._as_result and replace(self._as_result(trace), message=reason)

        earlier = self._found
        self._run.progress.result_so_far(make)

    def _full_front(self) -> Trace:
        optimiser = self._optimiser(0.0)
        trace, _ = self._payoff(optimiser, 0.0)
        if trace.status != "optimal":
            return trace
        table = scores_of(trace.payoff)
        resolution = self.goals.resolution(np.abs(table).max(axis=0))
        finder = Finder(optimiser, ranges_of(table, resolution), exact=True)
        slabs = augmecon.slabs(
            self.goals, table, self._journal.settled("slabs", max(_SLABS, self._run.world.size))
        )
        best = table.min(axis=0)
        ends, found = _pooled(
            self._answers("whole front", lambda slab: augmecon.points_in(finder, slab, best), slabs, finder)
        )
        if "endless" in ends:
            raise Endless
        return _finished(
            None, trace.payoff, ends, found, self.goals.resolution(np.abs(table).min(axis=0)) / 2
        )

    def _on_grid(
        self, method: str, points: int, optimiser: LexicographicSolver, payoff: list[Point]
    ) -> Trace:
        goals, table = self.goals, scores_of(payoff)
        _check_size(method, points, len(goals))
        resolution = goals.resolution(np.abs(table).max(axis=0))
        ranges = ranges_of(table, resolution)
        if method == "nnc":
            planes = nnc.normals(table, ranges)
            tilted, origins = self._optimiser(self._gap, planes), nnc.origins(table, points)
            ends, found = self._share("points", lambda at: [nnc.point_from(tilted, at, planes)], origins)
        else:
            finder = Finder(optimiser, ranges)
            finder.remember(optimiser.no_limits, payoff[0])
            ends, found = self._in_waves(finder, augmecon.grid(goals, table, points), points)
        tolerance = np.where(goals.integral, resolution, np.maximum(resolution, _SAME_POINT * ranges))
        return _finished(points, payoff, ends, found, tolerance)

    def _in_waves(self, finder: Finder, cells: list[Floats], length: int) -> tuple[set[str], list[Point]]:
        """A line of the grid at a time. Ranks then pool their answers, so that all can bypass the same cells."""
        waiting, found = (cell for cell in cells if not finder.knows(cell)), []
        for number in count(1):
            if not (wave := list(islice(waiting, max(length, self._run.world.size)))):
                break
            answers = self._answers(f"points, wave {number}", lambda at: [finder.within(at)], wave)
            ends, points = _pooled(answers)
            found += points
            if "limit" in ends:
                return ends, found
            for cell, answer in zip(wave, answers, strict=True):
                finder.remember(cell, next(iter(answer["points"]), None))
        return set(), found

    def _payoff(self, optimiser: LexicographicSolver, gap: float, probe: bool = False) -> tuple[Trace, bool]:
        """One lexicographic optimum for each goal, and with `probe` whether one shows the front is endless."""
        goals = len(self.goals)

        def row(first: int) -> Iterator[Point]:
            order = [first, *(goal for goal in range(goals) if goal != first)]
            if (columns := optimiser.in_turn(order, optimiser.no_limits)) is not None:
                yield point_of(optimiser, columns)
                if probe and settled(optimiser, columns) is None:
                    raise Endless

        self._run.progress.say(f"Finding the best {', '.join(self.goals.names)}.")
        ends, rows = self._share(f"{'probed ' * probe}payoff table, to a gap of {gap:g}", row, range(goals))
        if "unbounded" in ends:
            return Trace("unbounded"), False
        if "limit" in ends:
            return _finished(None, rows, ends, [], np.zeros(goals)), False
        return Trace("optimal" if len(rows) == goals else "infeasible", None, rows), "endless" in ends

    def _share(self, what: str, search: Search, items: Sequence[Any]) -> tuple[set[str], list[Point]]:
        return _pooled(self._answers(what, search, items))

    def _answers(
        self, what: str, search: Search, items: Sequence[Any], finder: Finder | None = None
    ) -> list[dict[str, Any]]:
        """For each item, how its search ended and what it found."""

        def work(item: Any, run: Run) -> dict[str, Any]:
            found: dict[int, Point] = {}  # a search meets the same point many times
            try:
                points = search(item)
                if run.checkpoint and finder is not None:
                    points = _resumably(points, finder, run.checkpoint)
                for point in filter(None, points):
                    found[id(point)] = point
            except (Expired, Unbounded, Endless) as end:
                return {"end": _ENDS[type(end)], "points": list(found.values())}
            return {"end": "done", "points": list(found.values())}

        # Which wave a cell falls in depends on the number of ranks.
        keys = [f"{what.partition(', wave')[0]} {np.asarray(item).tolist()}" for item in items]
        answers = self._journal.share_out(what, work, items, keys, self._so_far)
        self._found = self._found + _pooled(list(filter(None, answers)))[1]
        return [answer or {"end": "limit", "points": []} for answer in answers]

    def _optimiser(self, gap: float, combinations: Floats | None = None) -> LexicographicSolver:
        self._optimisers.append(
            LexicographicSolver(self._form, self.goals, gap, self._run.clock, combinations)
        )
        return self._optimisers[-1]


def _resumably(
    points: Iterable[Point | None], finder: Finder, checkpoint: Checkpoint
) -> Iterator[Point | None]:
    """A long search that starts with the finder's earlier answers, and so runs through them without solving."""
    start = len(finder)
    for limits, known in (checkpoint.load() or {}).get("known", ()):
        finder.remember(np.array(limits), known)
    try:
        for point in points:
            if checkpoint.due():
                checkpoint.save({"known": finder.known(start)})
            yield point
    except Expired:
        checkpoint.save({"known": finder.known(start)})
        raise


def _pooled(answers: list[dict[str, Any]]) -> tuple[set[str], list[Point]]:
    return {answer["end"] for answer in answers}, [point for answer in answers for point in answer["points"]]


def _finished(
    grid: int | None, payoff: list[Point], ends: set[str], found: list[Point], tolerance: Floats
) -> Trace:
    points = payoff + found  # the ends of the front, even if the search was stopped before them
    kept = undominated(scores_of(points), tolerance) if points else []
    return Trace("limit" if "limit" in ends else "optimal", grid, payoff, [points[row] for row in kept])


def _check_size(method: str, points: int, goals: int) -> None:
    cells = math.comb(points + goals - 2, goals - 1) if method == "nnc" else points ** (goals - 1)
    if cells > _MOST_CELLS:
        raise InputError(
            f"--points: {points:,} points for {goals} objectives make {cells:,} problems to solve."
            f" Ask for at most {_MOST_CELLS:,}."
        )
