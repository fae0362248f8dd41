"""A forward pass along sampled paths, which estimates the policy's cost.

At each node on a path, every branch is solved. Their mean cost, less what the node's cuts say, is its residual. The
policy costs the root's value plus the expected sum of residuals, and that sum varies far less than a path's cost does.
"""

import math
from typing import NamedTuple

import numpy as np

from decomp.methods.nested.graph import Graph
from decomp.methods.nested.levels import Level, Solve, Trials, expand, with_trials
from decomp.methods.nested.stage_solver import Task
from scenarios.base import Floats, Ints

_DETOURS = 0.25  # the share of paths that take any branch at one stage, however rare it is


class Paths(NamedTuple):
    """The branch that each path takes at each step, and the weight that makes it unbiased up to there."""

    branch: Ints
    weight: Floats


class Sampled(NamedTuple):
    """For each path an unbiased `estimate` of the policy's cost, and its own `cost`. Both are +inf at a dead end."""

    estimate: Floats
    cost: Floats
    trials: dict[int, Trials]
    last_boxed: int

    def beside(self, other: "Sampled", graph: Graph) -> "Sampled":
        return Sampled(
            *(np.append(self.estimate, other.estimate), np.append(self.cost, other.cost)),
            *(with_trials(self.trials, other.trials, graph), max(self.last_boxed, other.last_boxed)),
        )


def draw_paths(graph: Graph, count: int, chance: np.random.Generator) -> Paths:
    """What follows a rare event must be learned and judged too, so some paths make a detour."""
    steps, nodes = graph.steps, np.zeros(count, dtype=np.int64)
    detour = np.where(chance.random(count) < _DETOURS, chance.integers(1, len(steps), count), -1)
    branches, odds = [], []
    for stage, step in enumerate(steps):
        uniforms = chance.random(count)
        branch = np.where(
            detour == stage, step.pick(nodes, uniforms, evenly=True), step.pick(nodes, uniforms)
        )
        likelihood = step.probability[branch] * np.diff(step.start)[nodes]
        odds.append(np.divide(1.0, likelihood, out=np.full(count, math.inf), where=likelihood > 0))
        branches.append(branch)
        nodes = step.node[step.outcome[branch]]
    more_often = _DETOURS / (len(steps) - 1) * np.cumsum(np.column_stack(odds) - 1, axis=1)
    return Paths(np.column_stack(branches), 1 / (1 + more_often))


def follow(graph: Graph, solve: Solve, task: Task, root: Level, paths: Paths) -> Sampled:
    count, level, walked = len(paths.branch), root, []
    at, estimate, cost = np.zeros(count, dtype=np.int64), np.zeros(count), np.zeros(count)
    alive, is_stuck = np.arange(count), False
    for stage, step in enumerate(graph.steps):
        residual = level.residuals(graph)
        is_stuck |= bool(np.isinf(residual).any())
        weight = paths.weight[alive, stage - 1] if stage else 1.0
        estimate[alive] += weight * np.where(residual < math.inf, residual, 0.0)[at]
        edge = (
            np.searchsorted(level.owner, at) + paths.branch[alive, stage] - step.start[level.parents.node[at]]
        )
        cost[alive] += level.solved.cost[level.solve[edge]]
        flow = np.bincount(edge, paths.weight[alive, stage] / count, len(level.branch))
        followed = np.union1d(edge, _unexplored(graph, level))
        onward, child = level.onward(graph, followed, flow[followed])
        walked.append((level, child, flow, onward))
        at = child[level.solve[edge]]
        alive, at = alive[at >= 0], at[at >= 0]
        if stage + 1 == len(graph.steps) or not len(onward.node):
            break
        level = expand(graph, solve, task, stage + 1, onward)
    shares, trials = np.zeros(len(walked[-1][3].node)), {}
    for level, child, flow, onward in walked[:0:-1]:
        shares = level.gap_shares(graph, child, flow, onward, shares)
        trials[level.stage] = Trials(level.parents.node, level.parents.state, shares)
    last_boxed = max(own[0].last_boxed for own in walked)
    return Sampled(
        estimate + (math.inf if is_stuck else 0.0), cost, with_trials({}, trials, graph), last_boxed
    )


def _unexplored(graph: Graph, level: Level) -> Ints:
    """Branches whose programs have no bound yet, some to each node. Without cuts there, the root has none."""
    edges = np.flatnonzero(level.solved.is_open[level.solve])
    nodes = graph.steps[level.stage].node[level.outcome[level.solve[edges]]]
    boxed = edges[level.solved.is_boxed[level.solve[edges]]]
    outcomes = level.outcome[level.solve[boxed]]
    firsts = (np.unique(own, return_index=True)[1] for own in (nodes, outcomes))
    return np.union1d(*(own[first] for own, first in zip((edges, boxed), firsts, strict=True)))
