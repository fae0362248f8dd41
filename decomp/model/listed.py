"""A problem with its scenarios in plain arrays, which another process can take without the user's code."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays.program import Program, unchanged
from decomp.model.problem import Problem
from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.table import Table


class _Listed(Table):
    def __init__(self, data: Floats, probability: Floats, nodes: Ints) -> None:
        names = [f"data[{column}]" for column in range(data.shape[1])]
        super().__init__(names, data, probability, partial=True, keep_impossible=True)
        self._nodes, self.stages = nodes, nodes.shape[1] + 1

    def nodes(self, index: Ints) -> Ints:
        return self._nodes[index]


class _Named(_Listed):
    def __init__(self, like: ScenarioSet, data: Floats, probability: Floats, nodes: Ints) -> None:
        super().__init__(data, probability, nodes)
        self._like = like

    def describe(self, index: int) -> str:
        return self._like.describe(index)


def listed(problem: Problem) -> Problem:
    scenarios, program = problem.scenarios, problem.program
    values, probability = scenarios.block(0, scenarios.size)
    table = _Listed(program.to_data(values), probability, scenarios.nodes(np.arange(scenarios.size)))
    return Problem.from_program(replace(program, to_data=unchanged), table, problem.name)


def listed_with(problem: Problem, program: Program, data: Floats) -> Problem:
    """Another program on the problem's scenarios, which have these rows of its data and keep their names."""
    scenarios = problem.scenarios
    probability, nodes = (
        scenarios.block(0, scenarios.size).probability,
        scenarios.nodes(np.arange(scenarios.size)),
    )
    return Problem.from_program(program, _Named(scenarios, data, probability, nodes), problem.name)


def part_of(problem: Problem, index: Ints) -> Problem:
    """Some scenarios of a listed problem, with the weight of all. Of a tree, take the first so many."""
    scenarios = problem.scenarios
    data, probability = scenarios.take(index)
    weights = probability if probability.any() else np.ones(len(index))
    weights = weights * (scenarios.total_probability / weights.sum())
    return problem.replace(scenarios=_Listed(data, weights, scenarios.nodes(index)))
