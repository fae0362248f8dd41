"""Targets for the expectations of metrics, as constraints E[excess] ≤ 0 that tie all scenarios together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.core.linear import power_of_two
from decomp.core.text import number
from decomp.core.tolerances import FEASIBLE, NEGLIGIBLE, REDUCED_COST
from decomp.model.levels import SENSES, flag_of
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.units import some_data
from scenarios.base import Floats
from scenarios.errors import InputError, suggestion


class Target(NamedTuple):
    """`sense` is "at_least" or "at_most"."""

    sense: str
    metric: str
    level: float

    @property
    def sign(self) -> int:
        """Turns the metric less its level into the amount by which the target is missed."""
        return -1 if self.sense == "at_least" else 1

    def __str__(self) -> str:
        return f"{self.metric} {self.sense.replace('_', ' ')} {number(self.level)}"


def listed_targets(options: Options) -> list[Target]:
    """In the order that every array of them has."""
    return [Target(sense, *own) for sense in SENSES for own in (getattr(options, sense) or {}).items()]


def with_targets(options: Options, targets: list[Target]) -> Options:
    """The options with these targets in place of their own."""
    at_least, at_most = ({own.metric: own.level for own in targets if own.sense == sense} for sense in SENSES)
    return replace(options, at_least=at_least, at_most=at_most)


@dataclass(frozen=True)
class Targets:
    """The targets of one program.

    Attributes:
        excess: by how much a scenario misses each. For a ratio, that is the numerator less the level times
            the denominator. They are scaled like the program's rows.
        unit: what an excess of 1 stands for in the metric, or in its numerator.
        size: the usual size of an excess's constant.
        weight: the sum of the scenarios' probabilities.
    """

    each: list[Target]
    excess: Forms
    unit: Floats
    size: Floats
    weight: float

    @staticmethod
    def of(problem: Problem, options: Options) -> "Targets | None":
        if not (each := listed_targets(options)):
            return None
        program, metrics = problem.program, problem.program.metrics
        data, places = some_data(program, problem.scenarios), [_place(program, own) for own in each]
        matrix = metrics.matrix.part([], np.arange(len(program.stage)))
        for row, _ in places:  # one at a time, as two targets may bound one metric
            matrix = matrix.below(metrics.matrix.part([row], np.arange(len(program.stage))))
        # A constant is weighted by probability, and probabilities may sum to less than 1.
        whole = Affine.fixed(1 / problem.scenarios.total_probability, program.width)
        constants = []
        for own, (row, below) in zip(each, places, strict=True):
            divisor = whole if below is None else metrics.constant[[below]]
            if divisor.at(data).mean() < 0:
                raise InputError(f"{flag_of(own.sense)} {own.metric}: its denominator must not be negative.")
            constants.append(metrics.constant[[row]] + divisor * -own.level)
        unit = _units(matrix, data)
        factor = np.array([own.sign for own in each]) / unit
        constant = Affine.join(*constants) * factor
        excess = Forms(tuple(map(str, each)), matrix.scaled(factor, np.ones(matrix.shape[1])), constant)
        return Targets(
            each, excess, unit, np.abs(constant.at(data)).mean(axis=0), problem.scenarios.total_probability
        )

    def __len__(self) -> int:
        return len(self.each)

    @property
    def tolerance(self) -> Floats:
        """The expected excess that still counts as none, as for any row."""
        return FEASIBLE * self.size + NEGLIGIBLE

    def excess_of(self, program: Program, metrics: Mapping[str, float]) -> Floats:
        """The expected excesses, from what `expected_metrics` gives."""
        missed = [own.sign * (metrics[own.metric] - own.level) for own in self.each]
        return np.array(missed) * denominators(program, self.each, metrics) / self.unit

    def sure(self, program: Program) -> Floats:
        """The plan's coefficients that are the same in every scenario, with a row for each target."""
        first = self.excess.matrix.part(np.arange(len(self)), program.first)
        return first.with_values(np.where(first.value.is_random, 0.0, first.value.base)).toarray()

    def priced(self, program: Program, prices: Floats, cost_weight: float = 1.0) -> Program:
        """The Lagrangian: the program whose cost includes each excess at its price."""
        added = self.excess.matrix.transposed.dot(prices)
        cost = program.cost * cost_weight + added
        # At the price where a variable breaks even, rounding must not make it a gain without end.
        base = np.where(np.abs(cost.base) <= REDUCED_COST * np.abs(added.base), 0.0, cost.base)
        cost, first = Affine(base, cost.slope) * 1.0, program.first
        if self.weight != 1:  # a sure term counts in full, even where it is added to a random one
            sure, own = cost_weight * program.sure_cost + prices @ self.sure(program), cost.base[first]
            total = sure + self.weight * (own - sure)
            cost.base[first] = np.where(cost.is_random[first], total / self.weight, total)
        offset = program.offset * cost_weight + self.excess.constant.mapped(sparse.csr_array(prices[None]))
        return replace(program, cost=cost, offset=offset * 1.0, objectives=None, objective_signs=())


def denominators(program: Program, each: list[Target], metrics: Mapping[str, float]) -> Floats:
    """The expected denominator of each target's ratio, and 1 for any other metric."""
    ratios = [program.ratios.get(own.metric) for own in each]
    return np.array([metrics[ratio.denominator] if ratio else 1.0 for ratio in ratios])


def check_targets(program: Program, options: Options) -> None:
    for target in listed_targets(options):
        _place(program, target)


def refuse_targets(options: Options) -> None:
    if options.has_targets:
        flag = "--at-least" if options.at_least else "--at-most"
        raise InputError(f"{flag} applies only to solve, evaluate, sweep and compare.")


def _place(program: Program, target: Target) -> tuple[int, int | None]:
    """The row of the target's metric, or those of its numerator and denominator."""
    names, flag = program.metrics.names, flag_of(target.sense)
    if ratio := program.ratios.get(target.metric):
        below, matrix = names.index(ratio.denominator), program.metrics.matrix
        if ((matrix.row == below) & ((matrix.value.base != 0) | matrix.value.is_random)).any():
            raise InputError(
                f'{flag} {target.metric}: its denominator "{ratio.denominator}" depends on decisions. A target'
                " needs a fixed one. Declare the numerator less the level times the denominator as a metric."
            )
        return names.index(ratio.numerator), below
    if target.metric in names:
        return names.index(target.metric), None
    if not names:
        raise InputError(f"{flag}: the model declares no metrics, so none can have a target.")
    raise InputError(
        f'{flag}: unknown metric "{target.metric}".{suggestion(target.metric, (*program.ratios, *names))}'
    )


def _units(matrix: Matrix, data: Floats) -> Floats:
    """Each row's median coefficient."""
    sizes = np.abs(matrix.value.at(data)).mean(axis=0)
    rows = (sizes[(matrix.row == row) & (sizes > 0)] for row in range(matrix.shape[0]))
    return power_of_two(np.array([np.median(own) if len(own) else 1.0 for own in rows]))
