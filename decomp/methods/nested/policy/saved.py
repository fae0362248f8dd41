"""All that a policy needs besides its model, and how that is taken from a run."""

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays.program import Program, Units
from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.levels import Level
from decomp.methods.nested.loop import Trained
from decomp.methods.nested.stage_solver import Accuracy, Place
from decomp.model.options import Options
from decomp.model.problem import Problem
from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.lattice import Step, chain_lattice, rounded
from scenarios.markov import MarkovChain

_MOST_REMEMBERED = 30_000_000  # numbers


class Remembered(NamedTuple):
    """What one stage decided in the pass that judged the policy. Of several optima, only that one is known to be good.

    `data` has a row for each outcome of the stage, and the others have one for each solve.
    """

    data: Floats
    outcome: Ints
    incoming: Floats
    state: Floats
    decisions: Floats


@dataclass(frozen=True)
class SavedPolicy:
    """Its numbers are in `units`, which belong to the named columns and rows.

    Attributes:
        made_with: the run's `cvar`, `weights`, `set` and `scenario_set`, where it had them.
        digest: of the program in those units.
        known, is_listed, terms: how the program was split into stages.
        state_names: what each stage hands on, in the order of the cuts' slopes.
        chain_states: on a Markov chain, the state that each branch of each step leads to.
        remembered: for the first stages, from the root on.
        ahead: if the policy looks ahead in place of trusting its cuts, each stage's data in each outcome.
    """

    model: str
    made_with: dict[str, Any]
    digest: str
    column_names: Sequence[str]
    row_names: Sequence[str]
    value_names: Sequence[str]
    units: Units
    known: Ints
    is_listed: bool
    terms: int
    accuracy: Accuracy
    state_names: Sequence[Sequence[str]]
    steps: list[Step]
    chain_states: list[np.ndarray]
    cuts: dict[Place, Cuts]
    remembered: list[Remembered]
    ahead: list[Floats]


def saved_policy(
    problem: Problem,
    options: Options,
    graph: Graph,
    trained: Trained,
    accuracy: Accuracy,
) -> SavedPolicy:
    """`problem` is the scaled one that was solved."""
    program, scenarios = problem.program, problem.scenarios
    made_with = {name: problem.loaded_with.get(name) for name in ("cvar", "set")}
    made_with |= {"weights": options.weights, "scenario_set": scenarios.origin}
    return SavedPolicy(
        model=problem.name,
        made_with={name: value for name, value in made_with.items() if value},
        digest=program_digest(program),
        column_names=program.column_names,
        row_names=program.row_names,
        value_names=scenarios.names,
        units=program.unit,
        known=graph.known,
        is_listed=graph.is_listed,
        terms=graph.stages[0].terms,
        accuracy=accuracy,
        state_names=[stage.state_names for stage in graph.stages],
        steps=graph.steps,
        chain_states=_chain_states(scenarios, graph.steps),
        cuts=trained.cuts,
        remembered=_remembered(graph, trained.levels),
        ahead=graph.data if trained.looks_ahead else [],
    )


def program_digest(program: Program) -> str:
    """Of what decides a stage's optimum. It is part of the file format, so it must not change."""
    digest, matrix = hashlib.sha256("\0".join(program.column_names).encode(errors="replace")), program.matrix
    order = np.lexsort((matrix.column, matrix.row))
    arrays = [program.stage, program.integer, matrix.row[order], matrix.column[order]]
    limits = (program.lower, program.upper, program.row_lower, program.row_upper)
    for vector in (program.cost, *limits, matrix.value[order]):
        slope = vector.slope.sorted_indices()
        arrays += [vector.base, slope.indptr, slope.indices, slope.data]
    for array in arrays:
        digest.update(rounded(array.astype(float)).astype("<f8").tobytes())
    return digest.hexdigest()


def _remembered(graph: Graph, levels: Sequence[Level]) -> list[Remembered]:
    """The last stage hands nothing on, so any optimum of it will do."""
    found, numbers = list[Remembered](), 0
    for level in levels[: len(graph.stages) - 1]:
        owner = level.owner[np.unique(level.solve, return_index=True)[1]]
        incoming, solved = level.parents.state[owner], level.solved
        own = Remembered(graph.data[level.stage], level.outcome, incoming, solved.state, solved.decisions)
        numbers += sum(array.size for array in own)
        if found and numbers > _MOST_REMEMBERED:
            break
        found.append(own)
    return found


def _chain_states(scenarios: ScenarioSet, steps: list[Step]) -> list[np.ndarray]:
    """A node of the graph has the branches of a state of the chain, in their order."""
    if not isinstance(scenarios, MarkovChain):
        return []
    found, at = [], np.zeros(1, dtype=np.int64)
    chain = chain_lattice(scenarios.transitions, scenarios.sets)
    states: list[list[Hashable]] = [[""], *scenarios.states]
    for step, own, names in zip(steps, chain, states, strict=True):
        state = own.node[own.outcome[own.branches_of(at)[0]]]
        found.append(np.array([str(name) for name in names])[state])
        at = np.zeros(step.node.max() + 1, dtype=np.int64)
        at[step.node[step.outcome]] = state
    return found
