"""Training on sampled paths, and the statistical test that ends it."""

import math
from collections import deque
from functools import reduce
from typing import NamedTuple

import numpy as np

from decomp.core.solution import Estimate
from decomp.methods.nested.levels import Level
from decomp.methods.nested.sampled import Sampled, draw_paths
from decomp.methods.nested.stage_solver import Task
from decomp.methods.nested.training import Stalled, Training
from scenarios.base import Floats

_FEWEST_SEEN, _FEWEST_TESTED, _MOST_TESTED = 24, 200, 10**7
_PATIENCE = 6
_NUMBERS_AT_ONCE = 6_000_000


class Judgement(NamedTuple):
    """What fresh paths say of one policy, whose root is `plan`."""

    plan: Floats
    objective: float
    estimate: Estimate


class Sampling:
    """It remembers by how much the latest paths exceeded the bound."""

    def __init__(self, training: Training, seed: int, ranks: int) -> None:
        self._training, self._graph, self._bounds = training, training.graph, training.bounds
        self._chance, self._ranks = np.random.default_rng(seed), ranks
        self._recent: deque[Floats] = deque()
        self._costs = np.zeros(0)
        self.paths, self.passes, self._tests, self._task = 0, 0, 0, Task.DECISIONS

    @property
    def excess(self) -> float:
        """About how far the policy's cost is above the bound; +inf while too little is known."""
        seen = np.concatenate([np.zeros(0), *self._recent])
        return float(seen.mean()) if len(seen) >= _FEWEST_SEEN else math.inf

    @property
    def looks_closed(self) -> bool:
        return not self._training.is_relaxed and self.excess <= self._bounds.tolerance() / 3

    def forward(self, task: Task, root: Level, count: int | None = None) -> Sampled:
        """By default a few paths, and more as training goes on. A large pass ends early once it cannot succeed."""
        count = count or max(1 + self.passes // 2, min(self._ranks, 1 + self.passes))
        graph, ranks, parts = self._graph, self._training.ranks, list[Sampled]()
        numbers = sum(
            np.diff(step.start).max()
            * (16 + len(stage.passes_on) + ranks.worker.leaves.kept[stage.decides].sum())
            for step, stage in zip(graph.steps, graph.stages, strict=True)
        )
        done, most = 0, max(int(_NUMBERS_AT_ONCE // numbers), 1) * self._ranks
        while done < count:
            size = min(count - done, max(done, _FEWEST_TESTED // 2), most)
            parts.append(ranks.follow(task, root, draw_paths(graph, size, self._chance)))
            parts, done = [reduce(lambda one, other: one.beside(other, graph), parts)], done + size
            if parts[0].estimate.mean() > self._bounds.bound + 2 * self._bounds.tolerance():
                break
        self.paths, self.passes = self.paths + done, self.passes + 1
        self._remember(task, parts[0])
        return parts[0]

    def last_pass(self, root: Level) -> Sampled:
        """Enough paths to judge a policy that will improve no more."""
        paths = draw_paths(self._graph, _FEWEST_TESTED // 2, self._chance)
        self.paths += len(paths.branch)
        return self._training.ranks.follow(Task.DECISIONS, root, paths)

    def check_reachable(self, tested: int) -> None:
        if tested >= _MOST_TESTED:
            raise Stalled(f"{tested:,} paths cannot show a gap so small beside the spread of their costs")

    def learn(self, task: Task, sampled: Sampled) -> None:
        is_current = task is self._task is Task.RELAXED_DECISIONS
        cost = self._bounds.bound + self.excess if is_current else float(sampled.estimate.mean())
        self._training.learn(
            task, sampled.trials, math.inf if math.isnan(cost) else cost, sampled.last_boxed, _PATIENCE
        )

    def test_size(self, confidence: float) -> int:
        """Enough paths to show the gap, if they look like the recent ones."""
        seen, risk = np.concatenate(self._recent), self._next_risk(confidence)
        room = 0.8 * (self._bounds.tolerance() - max(seen.mean(), 0.0))
        spread, rare = _normal_quantile(risk) * seen.std(), self._rare_loss(seen, risk)
        root = (spread + math.sqrt(spread**2 + 4 * room * rare)) / (2 * room)
        return int(np.clip(root**2, _FEWEST_TESTED, _MOST_TESTED))

    def judge(self, root: Level, sampled: Sampled, confidence: float, is_test: bool) -> Judgement | None:
        """Each test gets a part of the risk, so that all together keep the confidence. None without a finite cost."""
        values, bound = sampled.estimate, self._bounds.bound
        if len(values) < 2 or not np.isfinite(values).all():
            return None
        risk = self._next_risk(confidence) if is_test else 1 - confidence
        self._tests += is_test
        mean = float(values.mean())
        most = mean + self._margin(values, risk)
        # The best cost lies between the bound and the policy's, and the loss is a share of the latter.
        size = min(abs(most), abs(bound)) if most * bound > 0 else 0.0
        gap = 0.0 if most <= bound else (most - bound) / size if size else math.inf
        unseen = 1 - (1 - confidence) ** (1 / (0.75 * len(values)))
        width = self._margin(values, (1 - confidence) / 2)
        estimate = Estimate(confidence, gap, width, self.paths, len(values), unseen)
        return Judgement(root.solved.decisions[0], mean, estimate)

    def _margin(self, values: Floats, risk: float) -> float:
        from scipy.special import stdtrit

        spread = stdtrit(len(values) - 1, 1 - risk) * values.std(ddof=1) / math.sqrt(len(values))
        return float(spread + self._rare_loss(values, risk) / len(values))

    def _rare_loss(self, values: Floats, risk: float) -> float:
        """Residuals are mostly 0 and rarely large. So allow for paths that were missed, each of which loses as much
        as the worst one seen, or as a path's cost usually varies."""
        usual = self._costs.std() if len(self._costs) > 1 else abs(values.mean())
        return float(-math.log(risk) * max(values.max() - values.mean(), usual))

    def _next_risk(self, confidence: float) -> float:
        return (1 - confidence) / ((self._tests + 1) * (self._tests + 2))

    def _remember(self, task: Task, sampled: Sampled) -> None:
        self._costs = np.append(self._costs, sampled.cost[np.isfinite(sampled.cost)])[
            -max(self.paths // 2, 8) :
        ]
        wanted = Task.RELAXED_DECISIONS if self._training.is_relaxed else Task.DECISIONS
        if wanted is not self._task:
            self._task, self._recent = wanted, deque()
        if task is wanted:
            self._recent.append(sampled.estimate - self._bounds.bound)
        while sum(map(len, self._recent)) - len(self._recent[0] if self._recent else ()) >= self._window:
            self._recent.popleft()

    @property
    def _window(self) -> int:
        return max(_FEWEST_SEEN, min(self.paths // 4, 2 * self.passes))


def _normal_quantile(risk: float) -> float:
    from scipy.special import ndtri

    return float(ndtri(1 - risk))
