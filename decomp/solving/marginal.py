"""`--duals`, and the dearest limits of a summary: which way to find them, and when that is worth the time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from decomp.core.linear import SolverError
from decomp.core.solution import SOLVER_FAILED, Solution
from decomp.evaluation.marginal.at_plan import PlanPricer
from decomp.evaluation.marginal.of_form import FormPricer
from decomp.evaluation.marginal.prices import NodePrices
from decomp.evaluation.risk import Risk, with_risk
from decomp.model.form_size import check_fits, form_size
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import Targets
from decomp.model.units import scaled_problem
from decomp.results.marginal_values import MarginalValues
from decomp.results.result import Result
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.errors import InputError, located
from scenarios.tables.writing import check_table_path, write_table

Duals = bool | str | Path | None

# Nonzeros of the extensive form up to which it is solved for its duals, and up to which a pass is made unasked.
_FORM_IF_ASKED, _FORM_UNASKED, _PASS_UNASKED = 500_000, 20_000, 500_000


def check_duals(problem: Problem, duals: Duals, run: Run) -> None:
    """Fail before the solve, and not after it."""
    if not isinstance(duals, bool | str | Path | None):
        raise InputError(f"duals: must be True or the path of a file, not {duals!r}.")
    if duals and not isinstance(duals, bool):
        run.world.on_leader(lambda: check_table_path(duals))
    if duals and problem.scenarios.stages > 2:
        with located("--duals needs the extensive form of a tree"):
            if not problem.scenarios.can_be_visited:
                raise InputError("this one is too large to visit. Use --samples N.")
            run.world.on_leader(lambda: check_fits(problem, has_other_method=False))


def with_marginal_values(
    result: Result, problem: Problem, options: Options, solution: Solution, duals: Duals, run: Run
) -> Result:
    """With `duals` None, only a small model that has words for its limits gets any. Every rank calls this."""
    if duals is False or not (duals or (problem.hints.limits and solution.status == "optimal")):
        return result
    if solution.plan is None or solution.status not in ("optimal", "estimated"):
        return _without(result, f"the status is {solution.status}", run)
    problem = problem.replace(scenarios=solution.sample) if solution.sample else problem

    def find() -> dict[str, Any] | str:
        try:
            with threadpool_limits(1):
                return _fields(problem, options, solution, duals, run)
        except SolverError as error:
            return f"{SOLVER_FAILED}: {error}"
        except Expired:
            return run.clock.reason

    found = run.world.on_leader(find)
    if isinstance(found, str):
        return _without(result, found, run) if duals else result
    solves = result.subproblem_solves + found.pop("solves", 0)
    return replace(result, **found, subproblem_solves=solves, seconds=round(run.clock.elapsed, 3))


def _without(result: Result, cause: str, run: Run) -> Result:
    warning = f"--duals: there are no marginal values, as {cause}."
    run.progress.say(f"Warning: {warning}")
    return replace(result, warnings=[*result.warnings, warning])


def _fields(
    problem: Problem, options: Options, solution: Solution, duals: Duals, run: Run
) -> dict[str, Any] | str:
    """Those of the result, or why there are none."""
    nonzeros, is_tree = form_size(problem)[2], problem.scenarios.stages > 2
    is_form = nonzeros <= _FORM_UNASKED if not duals else is_tree or nonzeros <= _FORM_IF_ASKED
    has_integers = bool(problem.program.integer[problem.program.stage > 0].any())
    is_tied = has_integers and (options.has_targets or is_tree) and (solution.integers is None or not is_form)
    if not duals and (nonzeros > _PASS_UNASKED or is_tied or (is_tree and not is_form)):
        return {}
    if duals:
        run.progress.say("Finding the marginal values.")
    own = scaled_problem(problem)
    scaled, plan = _written_out(own, options, solution)
    money, targets = scaled.program.unit.cost, Targets.of(scaled, options)
    error, pricer = options.target * abs(solution.objective) / money, None
    if is_form:
        form = FormPricer(scaled, targets, plan, solution.integers, options.target, error, run.clock)
        parts = form.every_node()
    else:
        if targets and (solution.prices is None or np.isnan(solution.prices).any()):
            return "the targets have no marginal cost, and the set is too large for its extensive form"
        if targets and solution.prices is not None:
            scaled = scaled.replace(
                program=targets.priced(scaled.program, solution.prices * targets.unit / money)
            )
        pricer = PlanPricer(scaled, plan, error, run.clock)
        parts = pricer.every_node()
    added = {*scaled.program.row_names, *scaled.program.column_names} - {
        *own.program.row_names,
        *own.program.column_names,
    }
    values = MarginalValues(scaled, added)
    found = _use_up(values, parts, duals)
    return found | {
        "limits": [
            own | {"plan_is_held": not is_form} for own in values.dearest(None if pricer else form.slope)
        ],
        "marginal_values": values.expectations() | {"plan_is_held": not is_form} if duals else {},
        "solves": pricer.recourse.solves if pricer else form.solves,
    }


def _written_out(scaled: Problem, options: Options, solution: Solution) -> tuple[Problem, Any]:
    """The problem whose objective is a mean, and the plan in its terms."""
    program, risk = scaled.program, Risk.of(options)
    assert solution.plan is not None
    plan = solution.plan / program.unit.column[program.first]
    if risk is None:
        return scaled, plan
    threshold = solution.summary.quantile(risk.alpha) if solution.summary else math.nan
    if math.isnan(threshold):
        raise SolverError("the threshold of CVaR is not known")
    return scaled.replace(program=with_risk(program, risk, scaled.scenarios)), np.append(
        plan, threshold / program.unit.cost
    )


def _use_up(values: MarginalValues, parts: Iterator[NodePrices], duals: Duals) -> dict[str, Any]:
    if duals is True:
        import pandas as pd

        return {"duals": pd.concat(map(pd.DataFrame, values.table(parts)), ignore_index=True)}
    if duals:
        write_table(duals, values.table(parts))
    for part in parts:
        values.add(part)
    return {}
