"""Problems with several objectives: reporting them all, and folding them into one."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.core.assignments import parse_assignments
from scenarios.base import Floats, Ints
from scenarios.errors import InputError, suggestion

if TYPE_CHECKING:
    from decomp.model.problem import Problem


def objective_names(program: Program) -> tuple[str, ...]:
    """The names of a program's objectives, or none if it has only one."""
    return program.objectives.names if program.objectives else ()


def with_objectives_as_metrics(program: Program) -> Program:
    """The program with each of its objectives among its metrics, so that every method reports them."""
    if program.objectives is None:
        return program
    missing = np.flatnonzero([name not in program.metrics.names for name in program.objectives.names])
    return replace(program, metrics=_joined(_chosen(program.objectives, missing), program.metrics))


def parse_weights(text: str | None) -> dict[str, float] | None:
    """`NAME=W,NAME=W` as numbers by name."""
    if text is None:
        return None
    try:
        return {name: float(weight) for name, weight in parse_assignments(text.split(",")).items()}
    except ValueError:
        raise InputError(f'--weights: "{text}" is not of the form NAME=NUMBER,NAME=NUMBER.') from None


def weight_vector(program: Program, weights: Mapping[str, float]) -> Floats:
    """One weight for each objective. One that is not named weighs nothing."""
    names = objective_names(program)
    if not names:
        raise InputError("--weights: the model has only one objective.")
    for name, weight in weights.items():
        if name not in names:
            raise InputError(f'--weights: unknown objective "{name}".{suggestion(name, names)}')
        if not 0 <= weight < math.inf:
            raise InputError(
                f"--weights: {name} must be 0 or more, not {weight:g}. Each objective keeps its own sense."
            )
    if not any(weights.values()):
        raise InputError("--weights: at least one weight must be more than 0.")
    return np.array([weights.get(name, 0.0) for name in names], dtype=float)


def weighted(problem: "Problem", weights: Mapping[str, float]) -> "Problem":
    """The problem of optimising a weighted sum of the objectives, each in its own units.

    The sum has the model's sense, and objectives of the other sense are subtracted; if only those have a
    weight, it has their sense. If a single objective has a weight, the others stay on to break ties.
    """
    program, vector = problem.program, weight_vector(problem.program, weights)
    forms, signs = program.objectives, np.array(program.objective_signs)
    assert forms is not None
    sign = program.sign if vector[signs == program.sign].any() else -program.sign
    cost = forms.matrix.transposed.dot(vector * signs)
    offset = forms.constant.mapped(sparse.csr_array([vector * signs]))
    program = replace(program, cost=cost, offset=offset, sign=sign, objectives=None, objective_signs=())
    if np.count_nonzero(vector) == 1:
        rest, columns = np.flatnonzero(vector == 0), np.arange(len(cost))
        total = Forms(
            ("weighted_sum",), Matrix((1, len(cost)), 0 * columns, columns, cost * sign), offset * sign
        )
        objectives = _joined(total, _chosen(forms, rest))
        program = replace(program, objectives=objectives, objective_signs=(sign, *signs[rest].tolist()))
    return problem.replace(program=program)


def _chosen(forms: Forms, rows: Ints) -> Forms:
    matrix = forms.matrix.part(rows, np.arange(forms.matrix.shape[1]))
    return Forms(tuple(forms.names[row] for row in rows), matrix, forms.constant[rows])


def _joined(first: Forms, second: Forms) -> Forms:
    constant = Affine.join(first.constant, second.constant)
    return Forms(first.names + second.names, first.matrix.below(second.matrix), constant)
