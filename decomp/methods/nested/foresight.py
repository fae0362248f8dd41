"""First cuts from perfect foresight. No policy does better than one that knows its path in advance.

Each path is solved as one program. The duals of its stages from t on bound its cost from there, under any state.
Their mean over the paths below a node is a cut, and these cuts together give at least the wait-and-see bound.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.certificates import dual_bound
from decomp.core.tolerances import REDUCED_COST, ROUNDING
from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.linking import Copy, as_recourse, linked
from decomp.recourse.relaxations import Relaxations
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.warm import WarmLP
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints

_NUMBERS_A_BLOCK = 400_000

Tails = list[Floats]
"""For each stage after the first, a row for each path: its cut's constant, its slope, and the path's own state."""


def all_paths(graph: Graph) -> Ints:
    """Each scenario's branches, in order."""
    paths, nodes = np.zeros((1, 0), dtype=np.int64), np.zeros(1, dtype=np.int64)
    for step in graph.steps:
        branch, owner = step.branches_of(nodes)
        paths, nodes = np.column_stack([paths[owner], branch]), step.node[step.outcome[branch]]
    return paths


def solve_paths(graph: Graph, paths: Ints, clock: Clock) -> Tails:
    """A path that has no optimum gets the constant −inf."""
    count = len(graph.stages)
    chains = [
        linked(graph.stages, [Copy(t, t - first - 1) for t in range(first, count)]) for first in range(count)
    ]
    (whole, places), parts = chains[0], list[Tails]()
    stages = as_recourse(replace(whole, integer=np.zeros_like(whole.integer)))

    def check_clock(_: int) -> None:
        if clock.expired():
            raise Expired

    solver = Relaxations(stages, WarmLP(), Simplex(stages.recourse, len(paths), clock), check_clock)
    length = max(_NUMBERS_A_BLOCK // sum(whole.matrix.shape), 4)
    for start in range(0, len(paths), length):
        steps = zip(graph.data, graph.steps, paths[start : start + length].T, strict=True)
        data = [own[step.outcome[branches]] for own, step, branches in steps]
        found = solver.solve(np.zeros(0), stages.recourse.at(np.hstack(data)), None)[0]
        duals, later = found.duals[found.dual_of], np.zeros(len(found.bound))
        parts.append([])
        for first in range(count - 1, 0, -1):
            (tail, own_places), stage = chains[first], graph.stages[first]
            points = np.empty((len(duals), len(tail.cost)))
            points[:, np.concatenate(own_places)] = found.points[:, np.concatenate(places[first:])]
            state, rows = points[:, : stage.incoming], duals.shape[1] - tail.matrix.shape[0]
            bound = dual_bound(tail.at(np.hstack([*data[first:], state])), duals[:, rows:], points)
            later = later + stage.offset.at(np.hstack([data[first], state]))[:, 0]
            terms = (slope := bound.reduced[:, : stage.incoming]) * state
            constant = bound.value + later - terms.sum(axis=1) - ROUNDING * np.abs(terms).sum(axis=1)
            constant = np.where(np.isfinite(found.bound), constant, -math.inf)
            parts[-1].insert(0, np.column_stack([constant, slope, state]))
    return [np.vstack(own) for own in zip(*parts, strict=True)]


def foresight_cuts(graph: Graph, paths: Ints, tails: Tails) -> Iterator[tuple[int, int, Cuts, Floats]]:
    """For each node of the tree: its stage and its node in the graph, its cuts, and a state for each."""
    chance = np.ones(len(paths))
    for stage in range(len(graph.stages) - 1, 0, -1):
        step, before, terms = graph.steps[stage], graph.steps[stage - 1], graph.stages[stage - 1].terms
        chance, rows = chance * step.probability[paths[:, stage]], tails[stage - 1]
        is_first = np.diff(paths[:, :stage], axis=0, prepend=-1).any(axis=1)
        parent, is_known = np.cumsum(is_first) - 1, rows[:, 0] > -math.inf
        keys, cut = np.unique(parent * terms + graph.groups[stage][paths[:, stage]], return_inverse=True)
        weights = sparse.csr_array((chance, (cut, np.arange(len(cut)))))
        rows = np.where(is_known[:, None], rows, 0.0)
        sums, state = np.split(weights @ rows, [1 + graph.stages[stage].incoming], axis=1)
        slope = (
            sums[:, 1:] * (np.abs(sums) > REDUCED_COST * (weights @ np.abs(rows[:, : sums.shape[1]])))[:, 1:]
        )
        state = state / np.maximum(weights.sum(axis=1), ROUNDING)[:, None]
        cuts, nodes = (
            Cuts(keys, keys % terms, sums[:, 0], slope),
            before.node[before.outcome[paths[is_first, stage - 1]]],
        )
        is_whole = np.bincount(parent, (chance > 0) & ~is_known) == 0
        for own in np.split(np.arange(len(keys)), np.flatnonzero(np.diff(keys // terms)) + 1):
            if is_whole[number := keys[own[0]] // terms]:
                yield stage - 1, int(nodes[number]), cuts.pick(own), state[own]
