"""`--decisions`: a table of what the plan does at every node of the scenario tree."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from decomp.model.problem import Problem
from scenarios.base import Floats, Ints
from scenarios.table_writing import Columns, write_table

_ROWS_AT_ONCE = 200_000
_ROOT = np.zeros(1, dtype=np.int64)


class Decided(NamedTuple):
    """The value of each of the program's variables in some scenarios, one row a scenario."""

    scenario: Ints
    values: Floats


def write_decisions(path: str | Path, problem: Problem, parts: Sequence[Decided]) -> None:
    """One row for each variable of each node. `parts` must cover every scenario.

    Stages count from 1, and so do the nodes within a stage. `parent` is a node of the stage before, and 0
    for the root. The nodes of the last stage are the scenarios.
    """
    order = np.argsort(np.concatenate([part.scenario for part in parts]))
    write_table(path, _blocks(problem, np.concatenate([part.values for part in parts])[order]))


def write_recourse(path: str | Path, problem: Problem, plan: Floats) -> None:
    """The same table for a feasible plan of two stages, for methods that keep no scenario's decisions."""
    from decomp.recourse.evaluator import Recourse
    from decomp.recourse.two_stage import TwoStage

    recourse, start = Recourse(TwoStage(problem.program)), 0
    length = max(_ROWS_AT_ONCE // len(problem.program.stage), 1)

    def blocks() -> Iterator[Columns]:
        nonlocal start
        yield node_rows(
            problem, 0, _ROOT, _ROOT - 1, np.array([problem.scenarios.total_probability]), plan[None]
        )
        for values, probability in problem.scenarios.blocks(length):
            found = recourse.evaluate(plan, problem.program.to_data(values), probability)
            own = found.points[:, : len(recourse.stages.second_columns)]
            yield node_rows(problem, 1, start + np.arange(len(own)), _ROOT.repeat(len(own)), probability, own)
            start += len(own)

    write_table(path, blocks())


def _blocks(problem: Problem, values: Floats) -> Iterator[Columns]:
    program, every = problem.program, np.arange(len(values))
    probability = np.concatenate([block.probability for block in problem.scenarios.blocks()])
    nodes = np.column_stack([problem.scenarios.nodes(every), every])
    for stage, node_of in enumerate(nodes.T):
        columns = np.flatnonzero(program.stage == stage)
        leaders = np.flatnonzero(np.diff(node_of, prepend=-1))
        weights = np.add.reduceat(probability, leaders)
        length = max(_ROWS_AT_ONCE // max(len(columns), 1), 1)
        for start in range(0, len(leaders), length):
            first = leaders[start : start + length]
            parents = nodes[first, stage - 1] if stage else _ROOT - 1
            own = values[np.ix_(first, columns)]
            yield node_rows(problem, stage, node_of[first], parents, weights[start : start + length], own)


def node_rows(
    problem: Problem, stage: int, node: Ints, parent: Ints, probability: Floats, values: Floats
) -> Columns:
    """Some nodes of one stage, each with a row of values of that stage's variables. All counts start at 0."""
    program = problem.program
    columns = np.flatnonzero(program.stage == stage)
    names = [program.column_names[column] for column in columns]
    return {
        "stage": np.full(values.size, stage + 1),
        "node": np.repeat(node + 1, len(names)),
        "parent": np.repeat(parent + 1, len(names)),
        "probability": np.repeat(probability, len(names)),
        "variable": np.tile(np.array(names, dtype=str), len(node)),
        "value": (values * program.unit.column[columns]).ravel() + 0.0,
    }
