"""What stock mpi-sppy has found, in the terms of our own results."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays.affine import Affine
from decomp.core.arrays.program import Forms, Program
from decomp.core.solution import Solution
from decomp.model.modelling.differences import probabilities
from decomp.model.modelling.places import Places
from decomp.model.modelling.snapshot import check_scenario, probability_of, shared_names
from decomp.model.problem import Problem
from scenarios.errors import InputError, located
from scenarios.outcomes import Outcomes, Summary, summarise
from scenarios.table import Table


class Outcome(NamedTuple):
    """`models` gives this rank's scenarios, with the values of the best plan."""

    solution: Solution
    models: Callable[[], Mapping[Any, Any]] = dict


class Outline(NamedTuple):
    """What a result says of a problem that was not compiled."""

    probability: dict[Any, float]
    first_stage: tuple[str, ...]
    sign: int

    @staticmethod
    def of(models: Mapping[Any, Any]) -> "Outline":
        signs = set()
        for name, model in models.items():
            with located(f'scenario "{name}"'):
                signs.add(int(check_scenario(model).sense))
        if len(signs) > 1:
            raise InputError("the scenarios differ in min and max.")
        chances = probabilities([probability_of(model) for model in models.values()]).tolist()
        names = tuple(shared_names(next(iter(models.values()))._mpisppy_node_list[0], Places()))
        return Outline(dict(zip(models, chances, strict=True)), names, signs.pop())

    def standing_for(self, problem: Problem) -> Problem:
        """With a program that has the plan's variables and nothing else."""
        count, nothing = len(self.first_stage), Forms.none(len(self.first_stage), 0)
        zeros, empty = Affine.fixed(np.zeros(count), 0), nothing.constant
        program = Program(
            column_names=self.first_stage,
            stage=np.zeros(count, dtype=np.int64),
            integer=np.zeros(count, dtype=bool),
            cost=zeros,
            offset=Affine.fixed(0.0, 0),
            lower=zeros,
            upper=zeros,
            row_names=(),
            matrix=nothing.matrix,
            row_lower=empty,
            row_upper=empty,
            metrics=nothing,
            sign=self.sign,
        )
        labels, chances = list(map(str, self.probability)), list(self.probability.values())
        scenarios = Table([], [[]] * len(labels), chances, labels=labels, keep_impossible=True)
        return problem.replace(program=program, scenarios=scenarios)


def outcome_summary(probability: Mapping[Any, float], costs: Mapping[Any, float]) -> Summary:
    chances, own = np.array(list(probability.values())), np.array([costs[name] for name in probability])
    return summarise(Outcomes(np.arange(len(own)), chances, own, np.zeros((len(own), 0))))
