"""The policy graph: a problem's stages, and the lattice of their data. Nodes with the same future share cuts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decomp.core.arrays.program import Program
from decomp.methods.nested.stages import Stage, split
from decomp.methods.nested.timeline import Timeline, timeline
from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.lattice import Step, distinct_rows, leaves_before, rounded

_OWN_CUTS, _RARE_BRANCH = 4, 0.01


@dataclass(frozen=True)
class Graph:
    """For each stage: its program, the step that leads to it, and its data in each of that step's outcomes.

    `known` and `is_listed` are the timeline's, which decide how the program is split.
    """

    stages: list[Stage]
    steps: list[Step]
    data: list[Floats]
    known: Ints
    is_listed: bool

    @cached_property
    def groups(self) -> list[Ints]:
        """For each branch, which of its node's terms for the cost-to-go covers it."""
        return [_groups(step) for step in self.steps]

    @cached_property
    def leaves_before(self) -> list[Ints]:
        return leaves_before(self.steps)

    @cached_property
    def tree_nodes(self) -> float:
        """How many nodes the tree has, if none is merged."""
        by_node: Floats = np.ones(1)
        total = 0.0
        for step in self.steps:
            paths = np.repeat(by_node, np.diff(step.start))
            by_node, total = np.bincount(step.node[step.outcome], paths), total + float(paths.sum())
            by_node = np.minimum(by_node, 1e100)
        return total


def policy_graph(program: Program, scenarios: ScenarioSet) -> Graph:
    line: Timeline = timeline(program, scenarios)
    stages = split(program, scenarios.stages, line.known, line.is_listed, _OWN_CUTS)
    steps, data = _merged(*line.steps_with_data([stage.reads for stage in stages]))
    return Graph(stages, steps, data, line.known, line.is_listed)


def _merged(steps: list[Step], data: list[Floats]) -> tuple[list[Step], list[Floats]]:
    """From the last stage back, equal outcomes become one, and so do nodes with equal branches."""
    steps, data = list(steps), list(data)
    renumbered = np.zeros(steps[-1].node.max() + 1, dtype=np.int64)
    for stage in reversed(range(len(steps))):
        step = steps[stage]
        node = renumbered[step.node]
        outcomes, which = distinct_rows(node, rounded(step.values), rounded(data[stage]))
        keys = np.column_stack([which[step.outcome], rounded(step.probability)])
        seen: dict[bytes, int] = {}
        renumbered = np.array(
            [seen.setdefault(own.tobytes(), len(seen)) for own in np.split(keys, step.start[1:-1])]
        )
        nodes = np.unique(renumbered, return_index=True)[1]
        branches = step.branches_of(nodes)[0]
        start = np.append(0, np.cumsum(np.diff(step.start)[nodes]))
        steps[stage] = Step(
            *(start, step.probability[branches], which[step.outcome[branches]]),
            *(step.values[outcomes], node[outcomes], step.columns),
        )
        data[stage] = data[stage][outcomes]
    return steps, data


def _groups(step: Step) -> Ints:
    """A node with few branches has a term for each. A rare branch joins another, lest its cuts be too flat."""
    counts = np.diff(step.start)
    node = np.repeat(np.arange(step.nodes), counts)
    is_own = (counts[node] <= _OWN_CUTS) & (step.probability >= _RARE_BRANCH)
    before: Ints = np.cumsum(is_own) - is_own
    return np.where(is_own, before - before[step.start[:-1]][node], 0)
