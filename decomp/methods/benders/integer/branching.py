"""Dual decomposition: Lagrangian bounds, and branching on the first stage where scenarios still disagree."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from decomp.core.solution import AT_PRECISION
from decomp.core.tolerances import FEASIBLE, SAME_PLAN
from decomp.methods.benders.integer.ascent import Ascent, AscentState, relaxed_nonanticipativity
from decomp.methods.benders.integer.plans import IntegerPlans
from decomp.methods.benders.start import Start
from decomp.recourse.joint import Box
from decomp.runtime.checkpoints import State
from decomp.runtime.endings import Infeasible
from scenarios.base import Floats

_MOST_PRICES, _MOST_VARIABLES = 60_000, 2000
_ROOT_ROUNDS, _NODE_ROUNDS = 150, 25
_RECENT_AT_ROOT, _RECENT = 20, 5  # rounds
_PLANS_EVERY = 8  # rounds at the root
_PATIENCE = 200  # nodes; after so many, each doubling of the search must close a tenth of the gap


@dataclass(order=True)
class Node:
    bound: float
    order: int
    box: Box = field(compare=False)
    prices: AscentState = field(compare=False)


class Branching:
    def __init__(self, plans: IntegerPlans, start: Start) -> None:
        self._plans, self._start = plans, start
        self._master, self._bounds = plans.master, plans.bounds
        prices = plans.problem.scenarios.size * len(start.plan)
        self.is_affordable = prices <= _MOST_PRICES and len(start.plan) <= _MOST_VARIABLES
        self._tried: set[bytes] = set()
        self._node: Node | None = None
        self._settled = math.inf  # the least bound of the nodes that are done with
        self._chance = np.random.default_rng(0)

    def search(self, plan: Floats, most_nodes: float = math.inf) -> str:
        """Start from the slopes at `plan`. Returns why the gap is still open, if it is."""
        bounds, order = self._bounds, itertools.count(1)
        self._begin(plan, order)
        queue = self._queue
        gaps: list[float] = []
        while queue and not bounds.is_closed and len(gaps) < most_nodes:
            node = self._node = heapq.heappop(queue)
            parts = self._process(node, self._least_bound)
            self._node = None
            if not parts:
                self._settled = min(self._settled, node.bound)
            # Prices in a part move by about what its bound can gain.
            node.prices.reach = min(node.prices.reach, 3 * (bounds.objective - node.bound))
            for box in parts:
                heapq.heappush(queue, Node(node.bound, next(order), box, replace(node.prices)))
            self._report(self._least_bound)
            gaps.append(bounds.objective - bounds.bound)
            if len(gaps) > _PATIENCE and not gaps[-1] < 0.9 * gaps[len(gaps) // 2]:
                return "branching on the first stage no longer narrows the gap"
        if not queue and self._settled == math.inf and bounds.objective == math.inf:
            raise Infeasible
        return AT_PRECISION

    def _begin(self, plan: Floats, order: Iterator[int]) -> None:
        plans, box, usual = self._plans, self._master.box, self._start.scale
        width = box.upper - box.lower
        self._scale = np.where(np.isfinite(width) & (width > 0), np.maximum(width, 1e-3 * usual), usual)
        probability = plans.problem.scenarios.block(0, plans.problem.scenarios.size).probability
        saved = plans.passes.saved_state.peek("integer")
        self._slopes = saved["slopes"] if saved else plans.passes.slopes(plan)
        self._coupling = relaxed_nonanticipativity(plans.stages, box, self._scale, self._slopes, probability)
        gap, links = self._bounds.objective - self._bounds.bound, len(self._coupling.links)
        reach = (gap if math.isfinite(gap) else 100 * self._start.unit) / max(links, 1) ** 0.5
        self._queue = [
            Node(self._bounds.bound, 0, box, AscentState(np.zeros((len(probability), links)), reach))
        ]
        if saved and len(saved["bounds"]):
            self._queue, self._settled = [], saved["settled"]
            for bound, own in zip(saved["bounds"], saved["boxes"], strict=True):
                place = 0 if np.array_equal(own, box) else next(order)
                heapq.heappush(
                    self._queue,
                    Node(bound, place, Box(*own), AscentState(saved["multipliers"], saved["reach"])),
                )
        plans.passes.saved_state.claim("integer", self._state)

    def _state(self) -> State:
        """The open boxes, and the prices of the most urgent one, from which all will start again."""
        nodes = [self._node, *self._queue] if self._node else self._queue
        state = {"slopes": self._slopes, "settled": self._settled}
        state |= {
            "bounds": np.array([node.bound for node in nodes]),
            "boxes": np.array([node.box for node in nodes]),
        }
        return state | (
            {"multipliers": nodes[0].prices.multipliers, "reach": nodes[0].prices.reach} if nodes else {}
        )

    @property
    def _least_bound(self) -> float:
        """Of all nodes but the one being processed."""
        return min(self._settled, self._queue[0].bound if self._queue else math.inf)

    @property
    def _cutoff(self) -> float:
        """A node with this bound holds no plan that matters."""
        return self._bounds.objective - 0.99 * self._bounds.tolerance()

    def _report(self, bound: float) -> None:
        if min(bound, self._bounds.objective) < math.inf:
            self._bounds.raise_bound(bound, "dual decomposition")

    def _process(self, node: Node, others: float) -> list[Box]:
        """Raise the node's bound, look for plans in it, and return its parts if it must be split."""
        plan = self._bound_by_cuts(node) if node.bound < self._cutoff else None
        if plan is not None and node.bound < self._cutoff:
            self._ascend(node, plan, others)
        if node.bound < self._cutoff:
            self._try_plans(node)
        return self._split(node, plan) if plan is not None and node.bound < self._cutoff else []

    def _bound_by_cuts(self, node: Node) -> Floats | None:
        with self._plans.passes.timed("master"):
            proposal = self._master.solve(node.box, self._plans.scenario_tolerance)
        node.bound = max(node.bound, proposal.bound)
        return proposal.plan

    def _ascend(self, node: Node, plan: Floats, others: float) -> None:
        is_root = node.order == 0
        ascent = Ascent(
            self._plans,
            self._coupling,
            node.box,
            node.prices,
            self._start.unit,
            self._plans.run.clock,
            is_root,
        )
        rounds = itertools.islice(ascent.bounds(plan), _ROOT_ROUNDS if is_root else _NODE_ROUNDS)
        history = []
        for bound in rounds:
            node.bound, mixture = max(node.bound, bound), node.prices.mixture
            history.append(bound)
            self._report(min(node.bound, others))
            is_near = mixture and mixture.value - bound < 0.3 * (self._bounds.objective - bound)
            if is_root and is_near and len(history) % _PLANS_EVERY == 0:
                self._try_plans(node)
            missing = self._cutoff - node.bound
            if missing <= 0 or self._bounds.is_closed:
                return
            # Once prices can close only a small part of what is missing, or have of late, a split gains more.
            if mixture and mixture.agrees and mixture.value - node.bound <= 0.3 * missing < math.inf:
                return
            recent = _RECENT_AT_ROOT if is_root else _RECENT
            if len(history) > recent and not bound - history[-1 - recent] > 0.05 * missing:
                return

    def _try_plans(self, node: Node) -> None:
        """Try the master's plan, and the scenarios' mean plan moved the way their recourse likes.

        The mean alone is often poor: a cost that jumps is lowest just past a jump, not between two.
        """
        if (plan := self._untried(self._bound_by_cuts(node), node)) is not None:
            self._plans.evaluate(plan, hasty=True)
        around = []
        if mixture := node.prices.mixture:
            spread = mixture.weights @ np.abs(mixture.columns.plan - mixture.plan)
            step = (
                -spread * np.sign(self._coupling.probability @ self._slopes) * self._chance.uniform(0.6, 1.5)
            )
            around = [self._untried(mixture.plan + share * step, node) for share in (0, 0.5, 1)]
        self._plans.polish([plan for plan in around if plan is not None])

    def _untried(self, target: Floats | None, node: Node) -> Floats | None:
        """The feasible plan nearest to `target`, unless it has been evaluated before."""
        plan = None if target is None else self._master.nearest(target, node.box, self._scale)
        if plan is None or self._bounds.is_closed or (key := (plan.round(9) + 0.0).tobytes()) in self._tried:
            return None
        self._tried.add(key)
        return plan

    def _split(self, node: Node, plan: Floats) -> list[Box]:
        """Split the variable on which the scenarios' plans differ most, integer ones with few values first."""
        (lower, upper), integer = node.box, self._master.integer
        spread = FEASIBLE * np.minimum(upper - lower, self._scale)
        if mixture := node.prices.mixture:
            plan = mixture.plan
            spread += mixture.weights @ np.abs(mixture.columns.plan - plan) + integer * np.abs(
                plan - plan.round()
            )
        spread *= np.where(integer & (upper - lower <= 2), 10.0, 1.0) / self._scale
        spread *= self._coupling.links.any(axis=0) & (upper - lower > SAME_PLAN * self._scale)
        if not spread.any():
            return []
        column = int(spread.argmax())
        margin = 0.05 * min(upper[column] - lower[column], self._scale[column])
        at = float(np.clip(plan[column], lower[column] + margin, upper[column] - margin))
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = (math.floor(at), math.floor(at) + 1) if integer[column] else (at, at)
        return [Box(lower, below), Box(above, upper)]
