"""Finds the scenario and constraint to blame when a problem is infeasible."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp import highs
from decomp.extensive.form import ExtensiveForm, build_form
from decomp.highs import LinearProgram, Verdict
from decomp.problem import Problem
from scenarios.base import Floats, Ints

_SECONDS = 10.0
_MOST_TOGETHER = 200
NO_PLAN = "no plan is feasible in every scenario"


def explain_infeasible(problem: Problem, suspects: Iterable[int]) -> str:
    """Why no plan is feasible, looking at the first stage, then at `suspects` alone, then at them together."""
    clock, program = Clock(_SECONDS), problem.program
    seen: list[int] = []
    for index in suspects:
        form = _form(problem, np.array([index]))
        if not seen:
            first = np.flatnonzero(((program.row_stage == 0) & ~program.row_is_random)[form.row_source])
            if found := _culprit(form, first, clock):
                random_bounds = program.lower.varies or program.upper.varies
                if not (random_bounds and found[0].startswith("variable")):
                    return f"the first stage is infeasible: {found[0]}"
        if found := _culprit(form, np.arange(len(form.row_source)), clock):
            return f"{problem.scenario_in_words(index)} is infeasible under any plan: {found[0]}"
        seen.append(index)
        if clock.remaining < _SECONDS / 2:
            break
    together = np.unique(seen[:_MOST_TOGETHER])
    if len(together) > 1:
        form = _form(problem, together)
        if found := _culprit(form, np.arange(len(form.row_source)), clock):
            return f"{NO_PLAN}: in {problem.scenario_in_words(int(together[found[1]]))}, {found[0]}"
    return NO_PLAN


def elastic(lp: LinearProgram, penalty: Floats) -> LinearProgram:
    """`lp` with two more columns a row that let it be violated, minimising the violation."""
    rows, slack = len(lp.row_lower), sparse.eye_array(len(lp.row_lower))
    return replace(
        lp,
        cost=np.concatenate([np.zeros(len(lp.cost)), penalty, penalty]),
        lower=np.append(lp.lower, np.zeros(2 * rows)),
        upper=np.append(lp.upper, np.full(2 * rows, np.inf)),
        matrix=sparse.csr_array(sparse.hstack([lp.matrix, slack, -slack], format="csr")),
        integer=None if lp.integer is None else np.append(lp.integer, np.zeros(2 * rows, dtype=bool)),
        offset=0.0,
    )


def _form(problem: Problem, index: Ints) -> ExtensiveForm:
    values, probability = problem.scenarios.take(index)
    return build_form(
        problem.program, problem.program.to_data(values), probability, problem.scenarios.nodes(index)
    )


def _culprit(form: ExtensiveForm, rows: Ints, clock: Clock) -> tuple[str, int] | None:
    """What cannot hold among the bounds and `rows`, and in which of the form's scenarios."""
    program, lp = form.program, form.lp
    lower = np.where(lp.integer is not None and lp.integer, np.ceil(lp.lower - 1e-9), lp.lower)
    for column in np.flatnonzero(lower > lp.upper + 1e-9)[:1]:
        scenario, source = np.argwhere(form.columns == column)[0]
        return f'variable "{program.column_names[source]}" has no value within its bounds', scenario
    lp = replace(lp, matrix=lp.matrix[rows], row_lower=lp.row_lower[rows], row_upper=lp.row_upper[rows])
    violation = lp.row_lower - lp.row_upper
    if not (violation > 0).any():
        # Blame a row that depends on the scenario before one that does not, and the first stage's last.
        source = form.row_source[rows]
        penalty = np.where(
            program.row_is_random[source], 1.0, np.where(program.row_stage[source] > 0, 1e3, 1e6)
        )
        penalty /= np.maximum(abs(lp.matrix).max(axis=1).toarray(), 1.0) if lp.matrix.nnz else 1.0
        solver = highs.load(elastic(lp, penalty))
        if highs.run_until(solver, clock) is not Verdict.OPTIMAL:
            return None
        violation = highs.solution(solver)[len(lp.cost) :].reshape(2, -1).sum(axis=0)
    if violation.max(initial=0) <= 1e-7:
        return None
    row = rows[violation.argmax()]
    name = program.row_names[form.row_source[row]]
    return f'constraint "{name}" is missed by {violation.max():.6g}', int(form.row_scenario[row])
