"""A problem's size, stage by stage."""

from dataclasses import dataclass

import numpy as np

from decomp.model.problem import Problem
from scenarios.base import MOST_VISITED


@dataclass(frozen=True)
class StageSize:
    """The size at one of the stage's `nodes`, which are not counted in a set too large to visit.

    Stages count from 1. A constraint belongs to the latest stage among its variables.
    """

    stage: int
    nodes: int | None
    variables: int
    integer: int
    constraints: int
    nonzeros: int


def stage_sizes(problem: Problem) -> list[StageSize]:
    program, scenarios, row_stage = problem.program, problem.scenarios, problem.program.row_stage
    nodes: list[int | None] = [1, *[None] * (scenarios.stages - 1)]
    if is_visitable(problem):
        last = scenarios.nodes(np.array([scenarios.size - 1]))[0]
        nodes = [*(int(node) + 1 for node in last), scenarios.size]
    return [
        StageSize(
            stage=stage + 1,
            nodes=count,
            variables=int((program.stage == stage).sum()),
            integer=int(program.integer[program.stage == stage].sum()),
            constraints=int((row_stage == stage).sum()),
            nonzeros=int((row_stage[program.matrix.row] == stage).sum()),
        )
        for stage, count in enumerate(nodes)
    ]


def is_visitable(problem: Problem) -> bool:
    return problem.scenarios.count is not None and problem.scenarios.count <= MOST_VISITED
