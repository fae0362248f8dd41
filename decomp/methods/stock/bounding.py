"""Bounds beside stock progressive hedging, on any number of ranks.

They are those of mpi-sppy's Lagrangian and plan spokes, found by the hub's own ranks after each iteration.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cluster.world import World
from decomp.core.solution import Solution
from decomp.methods.stock.answers import Answer
from decomp.methods.stock.copies import Copy, Plan
from decomp.methods.stock.outcome import outcome_summary
from decomp.model.modelling.snapshot import shared_variables
from decomp.runtime.bounds import Bounds
from decomp.runtime.run import Run
from scenarios.base import Floats

Values = dict[Any, dict[str, Floats]]  # for each of this rank's scenarios and each of its nodes

_PATIENCE, _PATIENCE_WITHOUT_BOUND = 50, 15  # iterations without a gain
_GAIN = 0.02  # of the requested gap
STALLED = "progressive hedging no longer closes the gap; try another --rho, or --EF"


class Bounding:
    """Every rank calls the same methods. `probability` has every scenario, and `copies` those of this rank."""

    def __init__(
        self, copies: Mapping[Any, Copy], probability: Mapping[Any, float], gap: float, run: Run
    ) -> None:
        self._copies, self._probability, self._run = copies, probability, run
        self._world: World = run.world
        self.bounds = Bounds(gap, run)
        self.plan: Plan | None = None
        self.ending: Solution | None = None
        self.reason = ""
        self._turn, self._idle, self._standing = 0, 0, (-math.inf, math.inf)
        self._can_bound = self._is_discrete = False

    def begin(self) -> bool:
        """Whether each scenario has a solution by itself, as hedging needs."""
        answers = self._pooled({name: copy.priced([]) for name, copy in self._copies.items()})
        for name, answer in answers.items():
            if answer.proven == "infeasible":
                self.ending = Solution("infeasible", message=f'scenario "{name}" has no feasible solution')
                return False
        for name, answer in answers.items():
            if answer.value == math.inf:
                message = f'the solver ended with "{answer.word}" on scenario "{name}" alone; try --EF'
                self.ending = Solution("limit", message=message)
                return False
        self._can_bound = self._take_bound(answers, "iteration 0: bound")
        self._is_discrete = any(
            self._world.everyone(any(own.shape.is_discrete for own in self._copies.values()))
        )
        return True

    def is_over(self, models: Mapping[Any, Any], iteration: int) -> bool:
        """After an iteration on mpi-sppy's own models."""
        step, bounds = f"iteration {iteration}", self.bounds
        points = _of_nodes(models, lambda _, node: [own.value or 0.0 for own in shared_variables(node)])
        if not self._is_late() and (not self._try(points, None, step) or self._is_discrete):
            self._turn += 1
            self._try(points, self._turn, step)
        if iteration and self._can_bound and not bounds.is_closed and not self._is_late():
            self._price(models, step)
        gain = max(
            bounds.bound - self._standing[0] if self._can_bound else 0.0, self._standing[1] - bounds.objective
        )
        self._idle += 1
        if gain > _GAIN * bounds.tolerance():
            self._idle, self._standing = 0, (bounds.bound, bounds.objective)
        if self._is_late():
            self.reason = self._world.share(self._run.clock.reason)
        elif self._idle >= (_PATIENCE if self._can_bound or self.plan is None else _PATIENCE_WITHOUT_BOUND):
            self.reason = STALLED
        return bounds.is_closed or bool(self.reason)

    def _is_late(self) -> bool:
        return any(self._world.everyone(self._run.clock.expired()))

    def _price(self, models: Mapping[Any, Any], step: str) -> None:
        """The Lagrangian bound. An extension may have left weights that do not sum to zero, so they are made to."""

        def weights_in(model: Any, node: Any) -> list[float]:
            return [
                model._mpisppy_model.W[node.name, at].value for at in range(len(node.nonant_vardata_list))
            ]

        weights = _of_nodes(models, weights_in)
        means = self._means(weights)
        answers = {
            name: copy.priced(
                np.concatenate([own - means[node] for node, own in weights[name].items()]).tolist()
            )
            for name, copy in self._copies.items()
        }
        self._take_bound(self._pooled(answers), f"{step}: bound")

    def _take_bound(self, answers: Mapping[Any, Answer], step: str) -> bool:
        if any(answer.bound == -math.inf for answer in answers.values()):
            return False
        self.bounds.raise_bound(
            sum(self._probability[name] * own.bound for name, own in answers.items()), step
        )
        return True

    def _try(self, points: Values, turn: int | None, step: str) -> bool:
        """The scenarios' mean, or with a `turn` the values of one in each node. Whether that plan is feasible."""
        plan: dict[str, Any] = {}
        targets = self._chosen(points, turn)
        for stage in range(max(self._world.everyone(max(map(len, points.values()))))):
            nodes = {name: list(own)[stage] for name, own in points.items() if stage < len(own)}
            # A later node's target was found with other values before it, and may not be feasible with these.
            found = {
                name: self._copies[name].nearest(plan, node, targets[node].tolist())
                if stage
                else targets[node]
                for name, node in nodes.items()
            }
            if any(self._world.everyone(any(own is None for own in found.values()))):
                return False
            chosen = self._chosen({name: {nodes[name]: np.array(own)} for name, own in found.items()}, turn)
            plan |= {node: self._rounded(node, own) for node, own in chosen.items()}
        costs = self._pooled({name: copy.under(plan) for name, copy in self._copies.items()})
        if math.inf in costs.values():
            return False
        summary = outcome_summary(self._probability, costs)
        if self.bounds.offer(np.array(plan["ROOT"]), summary.cost_sum, summary, f"{step}: plan"):
            self.plan = plan
        return True

    def _rounded(self, node: str, values: Floats) -> list[float]:
        """A rank that has no scenario in the node has no use for its values."""
        variables = next((copy.nodes[node] for copy in self._copies.values() if node in copy.nodes), [])
        return [
            float(round(own) if x.is_integer() else own) for x, own in zip(variables, values, strict=False)
        ]

    def _chosen(self, values: Values, turn: int | None) -> dict[str, Floats]:
        if turn is None:
            return self._means(values)
        return {node: list(own.values())[turn % len(own)] for node, own in self._by_node(values).items()}

    def _means(self, values: Values) -> dict[str, Floats]:
        means = {}
        for node, own in self._by_node(values).items():
            weights = np.array([self._probability[name] for name in own])
            means[node] = (weights if weights.any() else weights + 1) @ np.array(list(own.values()))
            means[node] /= weights.sum() or len(own)
        return means

    def _by_node(self, values: Values) -> dict[str, dict[Any, Floats]]:
        found: dict[str, dict[Any, Floats]] = {}
        for name, nodes in self._pooled(values).items():
            for node, own in nodes.items():
                found.setdefault(node, {})[name] = own
        return found

    def _pooled(self, own: Mapping[Any, Any]) -> dict[Any, Any]:
        return {name: answer for some in self._world.everyone(own) for name, answer in some.items()}


def _of_nodes(models: Mapping[Any, Any], read: Callable[[Any, Any], list[float]]) -> Values:
    return {
        name: {str(node.name): np.array(read(model, node), dtype=float) for node in model._mpisppy_node_list}
        for name, model in models.items()
    }
