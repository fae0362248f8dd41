"""`--decisions`: a table of what the plan does at every node of the scenario tree."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from decomp.problem import Problem
from scenarios.base import Floats, Ints
from scenarios.table_writing import Columns, write_table

_ROWS_AT_ONCE = 200_000


class Decided(NamedTuple):
    """The value of each of the program's variables in some scenarios, one row a scenario."""

    scenario: Ints
    values: Floats


def write_decisions(path: str | Path, problem: Problem, parts: Sequence[Decided]) -> None:
    """One row for each variable of each node. `parts` must cover every scenario.

    Stages count from 1, and so do the nodes within a stage. `parent` is a node of the stage before. The
    nodes of the last stage are the scenarios.
    """
    order = np.argsort(np.concatenate([part.scenario for part in parts]))
    write_table(path, _blocks(problem, np.concatenate([part.values for part in parts])[order]))


def _blocks(problem: Problem, values: Floats) -> Iterator[Columns]:
    program, every = problem.program, np.arange(len(values))
    probability = np.concatenate([block.probability for block in problem.scenarios.blocks()])
    nodes = np.column_stack([problem.scenarios.nodes(every), every])
    for stage, node_of in enumerate(nodes.T):
        columns = np.flatnonzero(program.stage == stage)
        names = [program.column_names[column] for column in columns]
        leaders = np.flatnonzero(np.diff(node_of, prepend=-1))
        weights = np.add.reduceat(probability, leaders)
        length = max(_ROWS_AT_ONCE // max(len(columns), 1), 1)
        for start in range(0, len(leaders) if names else 0, length):
            first = leaders[start : start + length]
            parents = nodes[first, stage - 1] + 1 if stage else np.zeros(1, dtype=np.int64)
            yield {
                "stage": np.full(len(first) * len(names), stage + 1),
                "node": np.repeat(node_of[first] + 1, len(names)),
                "parent": np.repeat(parents, len(names)),
                "probability": np.repeat(weights[start : start + length], len(names)),
                "variable": names * len(first),
                "value": values[np.ix_(first, columns)].ravel() + 0.0,
            }
