"""What every iteration does: solve the root for a bound, and after a forward pass, add cuts."""

import math

from decomp.core.solution import AT_PRECISION, relative_gap
from decomp.methods.nested.backward import as_frontier, cuts_by_node
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.levels import Frontier, Level, Trials, expand
from decomp.methods.nested.ranks import Ranks
from decomp.methods.nested.stage_solver import Accuracy, Task
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Infeasible, MayBeUnbounded

INTEGER_GAP = "cuts cannot close the gap that the integer decisions of later stages leave"
NO_INTEGER_POLICY = "cuts cannot keep the policy from states in which no integer decision is feasible"

_NEARLY_RELAXED = 0.003  # the relaxation's gap at which integer work takes over
_FEW_INTEGERS = 16
_SHARE_OF_GAP = 0.02  # that cuts too slight to keep, or integer searches, may leave in all stages together
_WIDER, _WIDEST, _BOXED_PASSES = 16.0, 2.0**40, 8
_PATIENCE, _CRAWL = 8, 0.01


class Stalled(Exception):
    """More passes would not close the gap. The message says why."""


class Training:
    """While it `is_relaxed`, most passes ignore integrality, as those are cheap and their cuts are needed anyway."""

    def __init__(self, graph: Graph, ranks: Ranks, bounds: Bounds, is_known_bounded: bool) -> None:
        self.graph, self.ranks, self.bounds, self._is_known_bounded = graph, ranks, bounds, is_known_bounded
        self.has_later_integers = any(stage.has_integers for stage in graph.stages[1:])
        self.is_relaxed = self.has_later_integers or graph.stages[0].template.integer.sum() > _FEW_INTEGERS
        self.passes, self._boxed, self._fruitless, self._scale = 0, 0, 0, 0.0
        self._reach = [1.0] * len(graph.stages)
        self._history: list[float] = []

    def next_task(self) -> Task:
        """Even while the relaxation is trained, a pass now and then finds a true plan."""
        is_due = self.passes > 1 and self.passes.bit_count() == 1
        return Task.RELAXED_DECISIONS if self.is_relaxed and not is_due else Task.DECISIONS

    def solve_root(self, task: Task) -> Level:
        self.ranks.solver.accuracy = Accuracy(self._least_gain(), tuple(self._reach))
        root = expand(self.graph, self.ranks.solve, task, 0, Frontier.before_root())
        if root.solved.cost[0] == math.inf:
            raise Infeasible
        self.bounds.raise_bound(float(root.solved.bound[0]), "root")
        self._scale = float(root.solved.bound[0]) if root.solved.bound[0] > -math.inf else 0.0
        if task is Task.DECISIONS:
            self.bounds.propose(root.solved.decisions[0])
        return root

    def learn(
        self, task: Task, trials: dict[int, Trials], cost: float, last_boxed: int, patience: int
    ) -> None:
        """The backward pass, after forward passes that put the policy at this `cost`.

        Training has stalled after `patience` passes in a row that leave the gap open and add no cut.

        Raises:
            Stalled, MayBeUnbounded.
        """
        self.passes += 1
        is_gain, is_boxed = self.add_cuts(trials), last_boxed >= 0
        gap = relative_gap(cost, self.bounds.bound)
        self._boxed = self._boxed + 1 if is_boxed else 0
        self._fruitless = 0 if is_gain or is_boxed else self._fruitless + (gap > self.bounds.gap / 2)
        is_stuck = self._fruitless >= patience
        if is_boxed and (not is_gain or self._boxed % _BOXED_PASSES == 0):
            self._widen(last_boxed)
        elif self.is_relaxed:
            if task is Task.RELAXED_DECISIONS and (is_stuck or gap <= max(_NEARLY_RELAXED, self.bounds.gap)):
                self.is_relaxed, self._fruitless = False, 0
        elif not is_boxed and gap > self.bounds.gap / 2:
            self._check_progress(cost, is_stuck)

    def add_cuts(self, trials: dict[int, Trials]) -> bool:
        """True if there is any that gains."""
        is_gain, graph = False, self.graph
        for stage in sorted(trials, reverse=True):
            if not len(trials[stage].node):
                continue
            parents = as_frontier(graph, stage, trials[stage])
            for task in self._cut_tasks(stage):
                for node, cuts, states in cuts_by_node(
                    graph, expand(graph, self.ranks.solve, task, stage, parents)
                ):
                    is_gain |= self.ranks.add_cuts((stage - 1, node), cuts, states, self._least_gain())
        return is_gain

    def _cut_tasks(self, number: int) -> list[Task]:
        stage = self.graph.stages[number]
        if self.is_relaxed or not stage.has_integers:
            return [Task.CUTS]
        has_corners = bool(stage.template.integer[: stage.incoming].all())
        return [Task.LAGRANGIAN_CUTS, *[Task.CORNER_CUTS] * has_corners]

    def _least_gain(self) -> float:
        known = [abs(own) for own in (self._scale, self.bounds.objective) if math.isfinite(own)]
        return _SHARE_OF_GAP * self.bounds.gap * min(known) / len(self.graph.stages)

    def _widen(self, stage: int) -> None:
        """Cuts made further out may yet show that the descent ends. Earlier stages get none before that."""
        self._reach[stage] *= _WIDER
        if self._reach[stage] > _WIDER and not self._is_known_bounded:
            raise MayBeUnbounded
        if self._reach[stage] > _WIDEST:
            raise Stalled(
                "the objective improves as far as it was followed; look for a variable that lacks a bound"
            )

    def _check_progress(self, cost: float, is_stuck: bool) -> None:
        if not self.has_later_integers:
            if is_stuck:
                raise Stalled(AT_PRECISION)
            return
        self._history.append(self.bounds.bound)
        left = min(cost, self.bounds.objective) - self.bounds.bound
        earlier = self._history[: -max(_PATIENCE, len(self._history) // 2)]
        is_exact = all(stage.template.integer[: stage.incoming].all() for stage in self.graph.stages[1:])
        is_crawling = (
            bool(earlier) and math.isfinite(left) and self.bounds.bound - earlier[-1] < _CRAWL * left
        )
        if is_stuck or (is_crawling and not is_exact):
            raise Stalled(INTEGER_GAP if left < math.inf else NO_INTEGER_POLICY)
