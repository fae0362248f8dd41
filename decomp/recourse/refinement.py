"""Shares out the integer work on a block of scenarios."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from decomp.core.solution import least_gap
from decomp.core.tolerances import BOX_ROOM
from decomp.recourse.cost_steps import rounded_up
from decomp.recourse.scenario_search import ScenarioSearch
from decomp.recourse.search import Found
from scenarios.base import Floats

_BRIEF_NODES = (150, 1500)


class Costs(Protocol):
    """See `Evaluation`."""

    relaxed: Floats
    value: Floats
    proven: Floats
    points: Floats


class Refinement:
    """A few scenarios take most of the work, and the allowance may well cover what those leave open.

    So all get a brief search before any gets a longer one, those with the largest probability times gap first.
    """

    def __init__(
        self,
        search: ScenarioSearch,
        visit: Callable[[int], None],
        found: Costs,
        probability: Floats,
        steps: Floats,
    ) -> None:
        self._search, self._visit, self._found = search, visit, found
        self._probability, self._steps = probability, steps
        self._has_steps = bool(steps.any())

    def run(self, allowance: float, enough: float) -> None:
        """Improve the costs in place. See `Recourse.evaluate`."""
        found, probability = self._found, self._probability
        solvable = np.flatnonzero(np.isfinite(found.relaxed))
        self._tolerance = 0.1 * allowance / (probability.sum() or 1.0)
        if self._has_steps:
            found.proven[:] = np.minimum(rounded_up(found.proven, self._steps), found.value)
        self._lifted = float(probability[solvable] @ (found.proven[solvable] - found.relaxed[solvable]))
        for scenario in solvable[np.isinf(found.value[solvable])].tolist():
            if self._lifted >= enough and enough < math.inf:
                return
            self._work(scenario, self._dive)
        solvable = solvable[np.isfinite(found.value[solvable])]
        for nodes in (*_BRIEF_NODES, None):
            gaps = probability[solvable] * (found.value[solvable] - found.proven[solvable])
            total = gaps.sum()
            for place in np.argsort(-gaps).tolist():
                if total + (self._lifted if self._lifted <= allowance else 0.0) <= allowance:
                    break
                if self._lifted >= enough and enough < math.inf:
                    break
                if self._is_open(self._best(scenario := int(solvable[place]))):
                    self._work(scenario, self._prove if nodes is None else partial(self._try, nodes))
                    total -= gaps[place] - probability[scenario] * (
                        found.value[scenario] - found.proven[scenario]
                    )
        self._visit(0)  # a search that the clock cut short must not pass for a finished one

    def _work(self, scenario: int, search: Callable[[int, Found], None]) -> None:
        found, best = self._found, self._best(scenario)
        before = best.bound
        self._visit(scenario)
        search(scenario, best)
        self._round_up(scenario, best)
        if weight := self._probability.item(scenario):
            self._lifted += weight * (best.bound - before)
        found.value[scenario], found.proven[scenario] = best.value, best.bound
        if best.point is not None:
            found.points[scenario] = best.point

    def _dive(self, scenario: int, best: Found) -> None:
        self._search.dive(scenario, self._found.points[scenario], best)
        if best.point is None:
            self._prove(scenario, best)

    def _try(self, nodes: int, scenario: int, best: Found) -> None:
        self._search.briefly(scenario, self._coarse(scenario), best, nodes)

    def _prove(self, scenario: int, best: Found) -> None:
        self._search.prove(scenario, coarse := self._coarse(scenario), best)
        self._round_up(scenario, best)
        if coarse > self._tolerance and self._is_open(best):  # its slacks were not at their best
            self._search.prove(scenario, self._tolerance, best)

    def _coarse(self, scenario: int) -> float:
        """A bound less than a step below a solution proves it."""
        return max(self._tolerance, float(self._steps[scenario]) * (1 - 100 * BOX_ROOM))

    def _round_up(self, scenario: int, best: Found) -> None:
        if self._has_steps and (step := self._steps[scenario]):
            best.bound = min(float(rounded_up(best.bound, step)), best.value)

    def _best(self, scenario: int) -> Found:
        found = self._found
        value = found.value.item(scenario)
        return Found(value, found.points[scenario] if value < math.inf else None, found.proven.item(scenario))

    def _is_open(self, best: Found) -> bool:
        return best.point is not None and best.value - best.bound > max(
            self._tolerance, least_gap(best.value) / 2
        )
