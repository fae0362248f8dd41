"""The Lagrangian bound of a box of plans."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cluster.clock import Clock
from decomp.core.tolerances import DISAGREEMENT_GAIN
from decomp.methods.benders.integer.dantzig_wolfe import (
    Columns,
    DantzigWolfeMaster,
    Mixture,
    Nonanticipativity,
)
from decomp.methods.benders.integer.plans import IntegerPlans
from decomp.recourse.joint import Box
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Flags, Floats

_DISAGREEMENT_TEST_EVERY = 5
_LARGEST_REACH = 1e7  # in the master's units of cost


@dataclass
class AscentState:
    """The state of the ascent in one box, from which its parts go on."""

    multipliers: Floats
    reach: float
    mixture: Mixture | None = None


def relaxed_nonanticipativity(
    stages: TwoStage, box: Box, scale: Floats, slopes: Floats, probability: Floats
) -> Nonanticipativity:
    """Scenarios need only agree on what the recourse sees of a plan, and on its integer variables.

    That is the linking variables, or else what they add to the linking rows if those are fewer.
    """
    free, technology = box.lower < box.upper, stages.technology
    own: Flags = np.isin(np.arange(len(scale)), technology.column) & ~stages.first_integer & free
    rows = technology.base[stages.linking_rows].toarray() * own
    links = np.eye(len(scale))[own]
    if not technology.value.varies:
        rows = rows[rows.any(axis=1)]
        rows = np.unique(rows / np.abs(rows).max(axis=1, keepdims=True, initial=0), axis=0)
        links = rows if len(rows) < len(links) else links
    links = np.vstack([links, np.eye(len(scale))[stages.first_integer & free]])
    links /= np.abs(links * scale).max(axis=1, keepdims=True, initial=0)
    return Nonanticipativity(
        links, slopes - (stages.first.cost + probability @ slopes) / probability.sum(), probability
    )


class Ascent:
    """Improves the scenarios' prices in a box. Cuts go to the master only if the box holds every plan that matters."""

    def __init__(
        self,
        plans: IntegerPlans,
        coupling: Nonanticipativity,
        box: Box,
        prices: AscentState,
        unit: float,
        clock: Clock,
        is_root: bool,
    ) -> None:
        self._plans, self._coupling, self._box, self._unit, self._is_root = (
            plans,
            coupling,
            box,
            unit,
            is_root,
        )
        self._prices, self._master = prices, DantzigWolfeMaster(coupling, unit, clock)
        if prices.mixture is not None:
            columns = prices.mixture.columns
            self._master.add(columns.pick(np.flatnonzero(box.holds(columns.plan))))
        prices.mixture = None

    def bounds(self, plan: Floats) -> Iterator[float]:
        """The best bound after each round. It ends when no prices can do better."""
        prices, tolerance = self._prices, self._plans.scenario_tolerance
        best, _ = self._respond(plan, prices.multipliers)
        rounds = 0
        while True:
            yield best
            with self._plans.passes.timed("prices"):
                mixture = self._master.solve(prices.multipliers, prices.reach)
            if mixture is None:
                return
            prices.mixture, promised, rounds = mixture, mixture.value - best, rounds + 1
            if promised <= 2 * tolerance:
                if mixture.agrees or prices.reach > _LARGEST_REACH * self._unit:
                    return
                prices.reach *= 4
                continue
            has_no_plan = self._plans.bounds.objective == math.inf
            if has_no_plan and rounds % _DISAGREEMENT_TEST_EVERY == 0 and self._cannot_agree(plan, mixture):
                best = math.inf
                continue
            value, new = self._respond(mixture.plan, mixture.multipliers)
            if value - best > 0.3 * promised and not mixture.agrees:
                prices.reach = min(1.6 * prices.reach, _LARGEST_REACH * self._unit)
            elif value < best:
                prices.reach *= 0.7
            if value > best:
                best, prices.multipliers = value, mixture.multipliers
            if not new and mixture.agrees:
                yield best
                return

    def _respond(self, plan: Floats, multipliers: Floats) -> tuple[float, int]:
        """The bound that some multipliers give, and how many responses to them were new."""
        plans = self._plans
        result, responses = plans.passes.respond(
            plan, self._coupling.prices(multipliers), self._box, plans.scenario_tolerance
        )
        if self._is_root:
            plans.master.add_optimality_cuts(plan, result.relaxed, result.slope, life=math.inf)
        new = self._master.add(Columns.of(responses))
        if (responses.bound == math.inf).any():
            plans.passes.suspects.append(int(responses.bound.argmax()))
            return math.inf, new
        return float(self._coupling.probability @ responses.bound), new

    def _cannot_agree(self, plan: Floats, mixture: Mixture) -> bool:
        """Multipliers of mean zero cost a common plan nothing. If they cost the scenarios something, there is none."""
        if mixture.agrees:
            return False
        prices = self._coupling.prices(mixture.multipliers) - self._coupling.base
        size = np.abs(mixture.multipliers).max()
        _, responses = self._plans.passes.respond(
            plan, prices / size, self._box, DISAGREEMENT_GAIN / 100, costless=True
        )
        return bool(
            np.isfinite(responses.bound).all()
            and self._coupling.probability @ responses.bound > DISAGREEMENT_GAIN
        )
