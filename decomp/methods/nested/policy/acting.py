"""A policy's decisions along paths, a stage at a time. Paths with the same past get the same decisions."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cluster.clock import Clock
from decomp.methods.nested.levels import same_states
from decomp.methods.nested.lookahead import Lookahead
from decomp.methods.nested.policy.fitting import Fitted
from decomp.methods.nested.stage_solver import Solved, StageSolver
from scenarios.base import Flags, Floats, Ints
from scenarios.lattice import distinct_rows, rounded

Decide = Callable[[int, Ints, Floats, Floats], Solved]
"""Solves a stage for some nodes, each with the stage's data and an incoming state."""


class Turn(NamedTuple):
    """One stage. Paths with the same past are in one `node`, and the other fields have a row for each node.

    Attributes:
        first, parent: the node's first path, and its node at the stage before.
        data: what the stage read, which rests on the revealed values alone.
        decisions: of the stage's columns in the scaled program; NaN unless the node `has_decisions`.
        faults: for each node at which the policy got stuck, the constraint that it could not meet.
    """

    stage: int
    node: Ints
    first: Ints
    parent: Ints
    data: Floats
    has_decisions: Flags
    decisions: Floats
    faults: dict[int, str]


def stage_solver(policy: Fitted, clock: Clock, in_sight: float = 0) -> StageSolver:
    solver = StageSolver(policy.stages, np.ones(len(policy.program.stage), dtype=bool), clock, in_sight)
    solver.adopt(policy.cuts)
    solver.accuracy = policy.accuracy
    solver.lookahead = Lookahead(policy.ahead) if policy.ahead else None
    return solver


def act(policy: Fitted, decide: Decide, values: Floats, branches: Ints) -> Iterator[Turn]:
    """Each path has a row of the scenarios' `values`, and of `branches`. At the last stage each is a node."""
    routes, node = policy.routes, np.zeros(len(values), dtype=np.int64)
    state, goes_on = np.zeros((1, 0)), np.ones(1, dtype=bool)
    for number, stage in enumerate(policy.stages):
        first, child = distinct_rows(node, branches[:, number], values[:, routes.revealed == number])
        if number == len(policy.stages) - 1:
            first = child = np.arange(len(values))
        parent, node = node[first], child
        data = policy.program.to_data(routes.as_seen(number, values[first], branches[first]))[:, stage.reads]
        outcome, alive = (
            routes.steps[number].outcome[branches[first, number]],
            np.flatnonzero(goes_on[parent]),
        )
        found = _decided(policy, decide, number, outcome[alive], data[alive], state[parent[alive]])
        state, decisions = (np.full((len(first), own.shape[1]), np.nan) for own in found[:2])
        state[alive], decisions[alive] = found.state, found.decisions
        goes_on = np.zeros(len(first), dtype=bool)
        goes_on[alive] = found.fault == ""
        decisions[~goes_on] = np.nan
        faults = {int(alive[at]): found.fault[at] for at in np.flatnonzero(found.fault != "")}
        yield Turn(number, node, first, parent, data, goes_on, decisions, faults)


class _Decided(NamedTuple):
    state: Floats
    decisions: Floats
    fault: np.ndarray


def _decided(
    policy: Fitted, decide: Decide, number: int, outcome: Ints, data: Floats, states: Floats
) -> _Decided:
    stage = policy.stages[number]
    first, which = distinct_rows(outcome, data, same_states(states))
    outcome, data, states = outcome[first], data[first], states[first]
    found = _Decided(
        np.zeros((len(first), len(stage.passes_on))),
        np.zeros((len(first), len(stage.decides))),
        np.full(len(first), "", dtype=object),
    )
    is_new = np.ones(len(first), dtype=bool)
    if number < len(policy.remembered):
        own = policy.remembered[number]
        earliest, kind = distinct_rows(
            np.append(own.outcome, outcome), same_states(np.vstack([own.incoming, states]))
        )
        place = earliest[kind[len(own.outcome) :]]
        is_new = (place >= len(own.outcome)) | (rounded(own.data[outcome]) != rounded(data)).any(axis=1)
        found.state[~is_new], found.decisions[~is_new] = (
            own.state[place[~is_new]],
            own.decisions[place[~is_new]],
        )
    if len(new := np.flatnonzero(is_new)):
        solved = decide(number, policy.routes.steps[number].node[outcome[new]], data[new], states[new])
        found.state[new], found.decisions[new] = solved.state, solved.decisions
        for at in np.flatnonzero(solved.cost == math.inf):
            found.fault[new[at]] = _fault(stage.row_names, int(solved.row[at]))
    return _Decided(*(field[which] for field in found))


def _fault(row_names: tuple[str, ...], row: int) -> str:
    if row < 0:
        return "the integer variables must be whole"
    return row_names[row] if row < len(row_names) else "later stages must stay feasible"
