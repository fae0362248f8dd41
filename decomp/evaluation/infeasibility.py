"""Finds the scenario and constraint at fault when a problem is infeasible."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.certificates import row_tolerances
from decomp.core.integrality import solve_integer
from decomp.core.linear import SolverError
from decomp.core.solver import Branching
from decomp.model.extensive_form import ExtensiveForm, build_form
from decomp.model.problem import Problem
from decomp.model.units import scaled_problem
from scenarios.base import Ints

_SECONDS = 10.0
_MOST_TOGETHER = 200
_NEAR_ENOUGH = 1e-4
NO_PLAN = "no plan is feasible in every scenario"


def explain_infeasible(problem: Problem, suspects: Iterable[int]) -> str:
    """Why no plan is feasible, looking at the first stage, then at `suspects` alone, then at them together."""
    if problem.hints.why_infeasible and (cause := problem.hints.why_infeasible()):
        return cause
    problem = problem if problem.program.units else scaled_problem(problem)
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


def _form(problem: Problem, index: Ints) -> ExtensiveForm:
    values, probability = problem.scenarios.take(index)
    return build_form(
        problem.program, problem.program.to_data(values), probability, problem.scenarios.nodes(index)
    )


def _culprit(form: ExtensiveForm, rows: Ints, clock: Clock) -> tuple[str, int] | None:
    """What cannot hold among the bounds and `rows`, and in which of the form's scenarios."""
    program, lp = form.program, form.lp.with_integral_bounds()
    for column in np.flatnonzero((lp.lower > lp.upper) | (lp.lower == np.inf) | (lp.upper == -np.inf))[:1]:
        scenario, source = np.argwhere(form.columns == column)[0]
        return f'variable "{program.column_names[source]}" has no value within its bounds', scenario
    lp = replace(lp, matrix=lp.matrix[rows], row_lower=lp.row_lower[rows], row_upper=lp.row_upper[rows])
    with np.errstate(invalid="ignore"):
        violation = np.nan_to_num(lp.row_lower - lp.row_upper, nan=np.inf, posinf=np.inf, neginf=0)
    violation[(lp.row_lower == np.inf) | (lp.row_upper == -np.inf)] = np.inf
    if not (violation > 0).any():
        # Blame a row that depends on the scenario before one that does not, and the first stage's last.
        source = form.row_source[rows]
        penalty = np.where(
            program.row_is_random[source], 1.0, np.where(program.row_stage[source] > 0, 1e3, 1e6)
        )
        penalty /= np.maximum(abs(lp.matrix).max(axis=1).toarray(), 1.0) if lp.matrix.nnz else 1.0
        try:
            point = solve_integer(
                lp.elastic(penalty), Branching(_NEAR_ENOUGH, needs_bound=False), clock
            ).point
        except SolverError:
            return None
        if point is None:
            return None
        violation = point[len(lp.cost) :].reshape(2, -1).sum(axis=0)
        violation *= violation > row_tolerances(lp, point[: len(lp.cost)])[1]
    if violation.max(initial=0) <= 0:
        return None
    row = rows[violation.argmax()]
    source = form.row_source[row]
    missed = violation.max() * program.unit.row[source]
    return f'constraint "{program.row_names[source]}" is missed by {missed:.6g}', int(form.row_scenario[row])
