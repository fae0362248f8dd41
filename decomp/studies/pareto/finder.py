"""Single points of a front: the payoff table's rows, and the best point within limits."""

from typing import Any

import numpy as np

from decomp.methods.extensive.lexicographic import LexicographicSolver
from decomp.model.extensive_form import ExtensiveForm
from scenarios.base import Flags, Floats

# The `scores` of a solution, its `first_stage` and its `metrics`, all fit for JSON.
Point = dict[str, Any]


def plan_and_metrics(form: ExtensiveForm, columns: Floats) -> dict[str, dict[str, float]]:
    """A solution as a result shows it."""
    program, outcomes = form.program, form.outcomes(columns)
    plan = columns[form.columns[0, program.first]]
    names = [program.column_names[column] for column in program.first]
    sums, weight = outcomes.probability @ outcomes.metrics, float(form.probability.sum())
    return {
        "first_stage": dict(zip(names, (plan + 0.0).tolist(), strict=True)),
        "metrics": program.expected_metrics(plan, sums, weight),
    }


def point_of(optimiser: LexicographicSolver, columns: Floats) -> Point:
    return {"scores": optimiser.goals.scores(columns).tolist(), **plan_and_metrics(optimiser.form, columns)}


def scores_of(points: list[Point]) -> Floats:
    return np.array([point["scores"] for point in points])


def ranges_of(payoff: Floats, resolution: Floats) -> Floats:
    """Each goal's range over the payoff table. One that does not vary there counts by its size."""
    ranges = np.ptp(payoff, axis=0)
    return np.where(ranges > resolution, ranges, np.maximum(np.abs(payoff).max(axis=0), 1.0))


def settled(optimiser: LexicographicSolver, columns: Floats) -> Floats | None:
    """The solution with the same integers that is best in every goal at once, if there is one.

    If there is none, the continuous variables trade one goal against another, and the front is endless.
    """
    lp, goals = optimiser.form.lp, optimiser.goals
    fixed = np.zeros(len(columns), dtype=bool) if lp.integer is None else lp.integer
    movable = np.flatnonzero(goals.matrix[:, ~fixed].any(axis=1))
    if not len(movable):
        return columns
    optimiser.bound_columns(np.where(fixed, columns, lp.lower), np.where(fixed, columns, lp.upper))
    try:
        best = optimiser.best(np.ones(len(goals)), optimiser.no_limits)
        best = columns if best is None else best
        floor = goals.scores(best) - goals.resolution(goals.scores(best))
        for goal in movable if len(movable) > 1 else ():
            alone = optimiser.best(np.eye(len(goals))[goal], optimiser.no_limits)
            if alone is not None and goals.scores(alone)[goal] < floor[goal]:
                return None
        return best
    finally:
        optimiser.bound_columns(lp.lower, lp.upper)


class Endless(Exception):
    """The front holds a continuous stretch, so it cannot be listed."""


class Finder:
    """Finds the efficient point that is best in the first goal within limits on the others.

    It remembers its answers, which gives AUGMECON2's bypass and early exit in every direction: a point stays
    the answer to tighter limits for as long as it meets them, and tighter limits than infeasible ones are
    infeasible.
    """

    def __init__(self, optimiser: LexicographicSolver, ranges: Floats, exact: bool = False) -> None:
        self.optimiser, self._ranges, self._exact = optimiser, ranges, exact
        self._answers: list[Point | None] = []
        self._limits = self._least = np.empty((0, len(ranges)))

    def remember(self, limits: Floats, point: Point | None) -> None:
        self._answers.append(point)
        self._limits = np.vstack([self._limits, limits])
        self._least = np.vstack([self._least, self._least_limits(point)])

    def __len__(self) -> int:
        return len(self._answers)

    def known(self, start: int) -> list[tuple[list[float], Point | None]]:
        """The arguments of `remember`, from its call number `start` on."""
        return list(zip(self._limits[start:].tolist(), self._answers[start:], strict=True))

    def knows(self, limits: Floats) -> bool:
        return bool(self._covering(limits).any())

    def within(self, limits: Floats) -> Point | None:
        if (covering := self._covering(limits)).any():
            return self._answers[int(covering.argmax())]
        self.remember(limits, self._solve(limits))
        return self._answers[-1]

    def _covering(self, limits: Floats) -> Flags:
        return np.asarray(((self._least <= limits) & (limits <= self._limits)).all(axis=1))

    def _least_limits(self, point: Point | None) -> Floats:
        """The tightest limits that an answer meets, give or take the solver's noise."""
        if point is None:
            return np.full(len(self._ranges), -np.inf)
        scores = np.array(point["scores"])
        return scores - self.optimiser.goals.resolution(scores) / 2

    def _solve(self, limits: Floats) -> Point | None:
        optimiser = self.optimiser
        columns = optimiser.best(np.eye(len(limits))[0], limits)
        if columns is None:
            return None
        # AUGMECON2 rewards slack with a small weight. A second solve does the same, and needs no weight.
        columns = optimiser.improved(columns, self._ranges)
        if self._exact and (columns := settled(optimiser, columns)) is None:
            raise Endless
        return point_of(optimiser, columns)
