"""Dual decomposition: Lagrangian bounds, and branching on the first stage where scenarios still disagree."""

import heapq
import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from decomp import highs
from decomp.benders.descent import Infeasible
from decomp.benders.integer.hull import Columns, Hull, Mixture
from decomp.benders.integer.plans import Plans
from decomp.benders.start import Start
from decomp.highs import Verdict
from decomp.problem import Problem
from decomp.recourse.joint import Box
from decomp.run import Run
from scenarios.base import Floats

_MOST_PRICES = 60_000
_ROOT_ROUNDS, _NODE_ROUNDS = 150, 25
_PATIENCE = 60  # nodes within which a tenth of the gap must close
_NARROWEST = 1e-7


@dataclass(order=True)
class Node:
    bound: float
    order: int
    box: Box = field(compare=False)
    prices: Floats | None = field(compare=False)
    columns: Columns | None = field(compare=False)
    reach: float = field(compare=False)


class Branching:
    def __init__(self, problem: Problem, plans: Plans, start: Start, run: Run) -> None:
        self._problem, self._plans, self._start, self._run = problem, plans, start, run
        self._master, self._ledger = plans.master, plans.ledger
        self.is_affordable = problem.scenarios.size * len(start.plan) <= _MOST_PRICES
        self._tried: set[bytes] = set()

    def search(self, most_nodes: float = math.inf) -> str:
        """Returns why the gap is still open, if it is."""
        ledger, order = self._ledger, itertools.count(1)
        self._probability = self._problem.scenarios.block(0, self._problem.scenarios.size).probability
        width = self._master.box.upper - self._master.box.lower
        self._scale = np.where(
            np.isfinite(width) & (width > 0), np.maximum(width, 1e-3 * self._start.scale), self._start.scale
        )
        excess = (
            ledger.objective - ledger.bound
            if math.isfinite(ledger.objective - ledger.bound)
            else 100 * self._start.unit
        )
        queue = [Node(ledger.bound, 0, self._master.box, None, None, excess)]
        settled, gaps = math.inf, []  # the least bound of the nodes that are done with
        while queue and not ledger.is_closed and len(gaps) < most_nodes:
            node = heapq.heappop(queue)
            others = min(settled, queue[0].bound if queue else math.inf)
            children = self._process(node, others) if node.bound < self._cutoff else []
            if not children:
                settled = min(settled, node.bound)
            for box in children:
                heapq.heappush(queue, replace(node, order=next(order), box=box))
            self._report(min(settled, queue[0].bound if queue else math.inf))
            gaps.append(ledger.objective - ledger.bound)
            if len(gaps) > 3 * _PATIENCE and not gaps[-1] < 0.9 * gaps[len(gaps) // 2 - _PATIENCE]:
                return "branching on the first stage no longer narrows the gap"
        if not queue and settled == math.inf and ledger.objective == math.inf:
            raise Infeasible
        return "the solver's precision allows no smaller gap"

    @property
    def _cutoff(self) -> float:
        """A node with this bound holds no plan that matters."""
        return self._ledger.objective - 0.99 * self._ledger.tolerance()

    def _report(self, bound: float) -> None:
        if min(bound, self._ledger.objective) < math.inf:
            self._ledger.raise_bound(bound, "dual decomposition")

    def _process(self, node: Node, others: float) -> list[Box]:
        """Raise the node's bound, look for plans in it, and return its parts if it must be split."""
        plan = self._bound_by_cuts(node)
        if node.bound >= self._cutoff or plan is None:
            return []
        mixture = self._ascend(node, plan, others)
        if node.bound < self._cutoff:
            self._try_plans(node, mixture)
        if node.bound >= self._cutoff:
            return []
        return self._split(node, mixture, plan)

    def _bound_by_cuts(self, node: Node) -> Floats | None:
        with self._plans.passes.timed("master"):
            proposal = self._master.solve(node.box, self._plans.scenario_tolerance)
        node.bound = max(node.bound, proposal.bound)
        return proposal.plan

    def _ascend(self, node: Node, plan: Floats, others: float) -> Mixture | None:
        """Improve the scenarios' prices until the node is cut off, or no prices can cut it off."""
        hull = Hull(
            self._master.first, node.box, self._probability, self._scale, self._start.unit, self._run.clock
        )
        if node.columns is not None:
            hull.add(node.columns.pick(np.flatnonzero(node.box.holds(node.columns.plan))))
        best, node.prices, _ = self._respond(node, plan, node.prices, hull)
        mixture, is_root = None, node.order == 0
        for round_ in range(1, (_ROOT_ROUNDS if is_root else _NODE_ROUNDS) + 1):
            node.bound = max(node.bound, best)
            self._report(min(node.bound, others))
            if node.bound >= self._cutoff or self._ledger.is_closed:
                break
            with self._plans.passes.timed("prices"):
                found = hull.solve(node.prices, node.reach / self._scale)
            if found is None:
                break
            mixture, node.columns = found, hull.columns
            promised = mixture.value - best
            if (
                mixture.agrees
                and mixture.value - node.bound
                <= 0.3 * max(self._cutoff - node.bound, 0) + self._plans.scenario_tolerance
            ):
                if self._cutoff < math.inf or promised <= 20 * self._plans.scenario_tolerance:
                    break
            if is_root and round_ % 10 == 0:
                self._try_plans(node, mixture)
            if promised <= 2 * self._plans.scenario_tolerance:
                node.reach *= 4
                continue
            value, prices, new = self._respond(node, np.clip(mixture.plan, *node.box), mixture.prices, hull)
            if value > best:
                node.reach *= 1.5 if value - best > 0.5 * promised and not mixture.agrees else 1.0
                best, node.prices = value, prices
            elif best - value > promised:
                node.reach *= 0.7
            if not new and mixture.agrees:
                break
        node.bound = max(node.bound, best)
        node.reach = min(node.reach, 1e6 * self._start.unit)
        return mixture

    def _respond(
        self, node: Node, plan: Floats, prices: Floats | None, hull: Hull
    ) -> tuple[float, Floats, int]:
        """The Lagrangian bound of some prices, those prices, and how many responses to them were new."""
        tally, prices, responses = self._plans.passes.respond(
            plan, prices, node.box, self._plans.scenario_tolerance
        )
        if node.order == 0:  # only the root's box holds every plan that matters
            self._master.add_cuts(plan, tally.relaxed, tally.slope, lasting=True)
        new = hull.add(Columns.of(responses))
        if (responses.bound == math.inf).any():
            self._plans.passes.suspects.append(int(responses.bound.argmax()))
            return math.inf, prices, new
        first, mean_price = self._master.first, self._probability @ prices
        cost = np.where(
            np.abs(first.cost + mean_price) > 1e-9 * np.abs(first.cost), first.cost + mean_price, 0.0
        )
        solver = highs.load(
            replace(first, cost=cost, lower=node.box.lower, upper=node.box.upper, integer=None)
        )
        rest = solver.getObjectiveValue() if highs.run(solver) is Verdict.OPTIMAL else -math.inf
        return float(self._probability @ responses.bound + rest), prices, new

    def _try_plans(self, node: Node, mixture: Mixture | None) -> None:
        targets = [self._bound_by_cuts(node)]
        if mixture is not None and node.columns is not None:
            # Recourse costs jump, and the scenarios' own plans sit on the good side of the jumps.
            used = node.columns.plan[: len(mixture.weights)][mixture.weights > 1e-6]
            distance = np.abs((used - mixture.plan) / self._scale).sum(axis=1)
            targets += [mixture.plan, *used[np.argsort(distance)[:2]]]
        for target in targets:
            if target is None or self._ledger.is_closed:
                continue
            plan = self._master.nearest(target, node.box, self._scale)
            if plan is not None and (key := (plan.round(9) + 0.0).tobytes()) not in self._tried:
                self._tried.add(key)
                self._plans.price(plan, hasty=True)
        self._plans.polish()

    def _split(self, node: Node, mixture: Mixture | None, plan: Floats) -> list[Box]:
        """Split the variable on which the scenarios' plans differ most, integer ones with few values first."""
        (lower, upper), integer = node.box, self._master.integer
        spread = np.minimum(upper - lower, self._scale) / self._scale * 1e-9
        if mixture is not None and node.columns is not None:
            columns, plan = node.columns.pick(np.arange(len(mixture.weights))), mixture.plan
            weight = mixture.weights * self._probability[columns.scenario]
            spread = spread + weight @ np.abs(columns.plan - plan) / self._scale
            spread = spread + np.where(integer, np.abs(plan - plan.round()), 0.0) / self._scale
        spread = (
            spread
            * np.where(integer & (upper - lower <= 2), 10.0, 1.0)
            * (upper - lower > _NARROWEST * self._scale)
        )
        column = int(spread.argmax()) if spread.any() else None
        if column is None:
            return []
        margin = 0.05 * min(upper[column] - lower[column], self._scale[column])
        at = float(np.clip(plan[column], lower[column] + margin, upper[column] - margin))
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = (math.floor(at), math.floor(at) + 1) if integer[column] else (at, at)
        return [Box(lower, below), Box(above, upper)]
