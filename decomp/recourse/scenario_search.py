"""The integer search of a scenario, by the compiled code wherever that can run."""

import math

import numpy as np

from cluster.clock import Clock
from decomp.core.linear import Verdict
from decomp.recourse.search import Found, Search
from decomp.recourse.simplex.aspiration import Searched
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.simplex.tableau import OPTIMAL
from decomp.recourse.warm import WarmLP
from scenarios.base import Flags, Floats

SOLVES_A_NODE = 6  # plain solves through HiGHS in the time of one node, with its checks and branching
_NODES_FOR_ONE = 15  # compiled nodes in the time of one through HiGHS
_DIVE_NODES, _MENDING_NODES = 500, 50
_POOR = 0.05  # a dive that ends further than this share from the bound gets a little more work


class ScenarioSearch(Search):
    def __init__(self, lp: WarmLP, simplex: Simplex, integer: Flags, clock: Clock) -> None:
        super().__init__(lp, np.flatnonzero(integer), clock)
        self._simplex = simplex

    def dive(self, scenario: int, relaxed: Floats, found: Found) -> None:
        # Under an endless tolerance, the first solution ends the search.
        if self._compiled(scenario, math.inf, found, _DIVE_NODES) is None:
            super().dive(scenario, relaxed, found)
            self._teach(scenario)
        elif found.value < math.inf and found.value - found.bound > (poor := _POOR * abs(found.bound)):
            self.briefly(scenario, poor, found, _MENDING_NODES)

    def briefly(self, scenario: int, tolerance: float, found: Found, nodes: int) -> None:
        """Improve `found` by so many compiled nodes. Through HiGHS, a search that is begun again costs too much."""
        self._compiled(scenario, tolerance, found, nodes)

    def _depth_first(self, scenario: int, tolerance: float, found: Found, limit: float) -> tuple[bool, float]:
        if (searched := self._compiled(scenario, tolerance, found, int(limit * _NODES_FOR_ONE))) is not None:
            return searched.verdict == OPTIMAL, searched.nodes / _NODES_FOR_ONE
        answer = super()._depth_first(scenario, tolerance, found, limit)
        self._teach(scenario)
        return answer

    def _compiled(self, scenario: int, tolerance: float, found: Found, nodes: int) -> Searched | None:
        """None if the compiled code has not made the search."""
        if not self._simplex.is_ready:
            return None
        searched = self._simplex.search(self._lp.batch, scenario, found.value, tolerance, nodes)
        if searched is None:
            return None
        if searched.point is not None:
            found.value, found.point = searched.value, searched.point
        found.bound = max(found.bound, searched.bound)
        return searched

    def _teach(self, scenario: int) -> None:
        """Give the compiled code a basis to start from, if it wants one."""
        lp = self._lp
        if self._simplex.wants_basis(lp.solves + (SOLVES_A_NODE - 1) * self._nodes):
            lp.load(scenario)
            if lp.prove().verdict is Verdict.OPTIMAL:
                self._simplex.adopt(lp.solver, lp.batch)
