"""The backward pass: from the last stage to the first, solve each trial state's branches, and give its node cuts."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from decomp.core.tolerances import REDUCED_COST, ROUNDING
from decomp.methods.nested.cuts import FEASIBILITY, Cuts
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.levels import Frontier, Level, Trials
from scenarios.base import Floats, Ints

_MOST_SHARING = 32


def as_frontier(graph: Graph, stage: int, trials: Trials) -> Frontier:
    """The trials, also at each other node whose branches are among theirs: those cuts cost no further solve."""
    step, node, state = graph.steps[stage], trials.node, trials.state
    if 1 < step.nodes <= _MOST_SHARING:
        reaches = np.zeros((step.nodes, len(step.node)), dtype=bool)
        reaches[np.repeat(np.arange(step.nodes), np.diff(step.start)), step.outcome] = True
        is_within = (~reaches * 1.0) @ reaches.T == 0
        trial, node = np.nonzero(is_within[node])
        state = state[trial]
    return Frontier(node, state, np.ones(len(node)), np.zeros(len(node)), np.zeros(len(node), bool))


def cuts_by_node(graph: Graph, level: Level) -> Iterator[tuple[int, Cuts, Floats]]:
    """Each node of the level's parents, with its cuts and the state at which each was made."""
    parents = level.parents
    made = [_optimality_cuts(graph, level), _feasibility_cuts(level)]
    owner, group, value, slope = (np.concatenate(field) for field in zip(*made, strict=True))
    states, nodes = parents.state[owner], parents.node[owner]
    terms = slope * states
    constant = value - terms.sum(axis=1) - ROUNDING * (np.abs(terms).sum(axis=1) + np.abs(value))
    cuts, order = Cuts(0 * owner, group, constant, slope), np.argsort(nodes, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1) if len(order) else ():
        yield int(nodes[own[0]]), cuts.pick(own), states[own]


def _optimality_cuts(graph: Graph, level: Level) -> tuple[Ints, Ints, Floats, Floats]:
    """A term of the cost-to-go is at least the weighted sum of its branches' bounds."""
    solved, terms = level.solved, graph.stages[level.stage - 1].terms
    chance = graph.steps[level.stage].probability[level.branch]
    is_bounded = (solved.row < 0) & (solved.bound > -math.inf)
    # A node's terms get their first cuts together, or else their sum would be no bound.
    is_whole = np.bincount(level.owner, (chance > 0) & ~is_bounded[level.solve]) == 0
    edges = np.flatnonzero(is_whole[level.owner])
    keys, cut = np.unique(
        level.owner[edges] * terms + graph.groups[level.stage][level.branch[edges]], return_inverse=True
    )
    weights = sparse.csr_array((chance[edges], (cut, level.solve[edges])), (len(keys), len(solved.bound)))
    slope = weights @ solved.slope
    slope *= np.abs(slope) > REDUCED_COST * (weights @ np.abs(solved.slope))
    return keys // terms, keys % terms, weights @ np.where(is_bounded, solved.bound, 0.0), slope


def _feasibility_cuts(level: Level) -> tuple[Ints, Ints, Floats, Floats]:
    """For each parent, that of the branch which it misses by the most."""
    solved = level.solved
    edges = np.flatnonzero(solved.row[level.solve] >= 0)
    edges = edges[np.argsort(-solved.bound[level.solve[edges]], kind="stable")]
    owner, first = np.unique(level.owner[edges], return_index=True)
    solves = level.solve[edges[first]]
    return owner, np.full(len(owner), FEASIBILITY), solved.bound[solves], solved.slope[solves]
