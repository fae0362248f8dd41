"""`--cvar`: the mean mixed with the mean of the worst outcomes, as a program that any method can solve.

By Rockafellar and Uryasev, CVaR is the least value of t + E[(cost − t)⁺] / (1 − α). So the threshold t joins
the first stage and the excess over it joins the last.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program, Units
from decomp.core.solution import CONFLICT, Solution, is_conflict, least_gap
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.run import Run
from scenarios.base import Floats, ScenarioSet
from scenarios.errors import InputError
from scenarios.outcomes import Outcomes, Summary, summarise

Solver = Callable[[Problem, Options, Run], tuple[str, Solution]]


class Risk(NamedTuple):
    """(1 − `weight`) × the mean + `weight` × the mean of the worst 1 − `alpha` of outcomes."""

    alpha: float
    weight: float

    @staticmethod
    def of(options: Options) -> "Risk | None":
        """None if the options leave the mean as the objective."""
        if options.cvar is None:
            return None
        try:
            alpha, weight = map(float, options.cvar)
        except (TypeError, ValueError):
            raise InputError(
                f"--cvar: give the two numbers ALPHA and WEIGHT, not {options.cvar!r}."
            ) from None
        if not 0 <= alpha < 1:
            raise InputError(f"--cvar: ALPHA must be at least 0 and below 1, such as 0.95, not {alpha:g}.")
        if not 0 <= weight <= 1:
            raise InputError(f"--cvar: WEIGHT must be from 0 to 1, not {weight:g}.")
        return Risk(alpha, weight) if weight else None

    def value(self, mean: float, summary: Summary, threshold: float | None = None) -> float:
        """The objective of a plan with these outcomes. A `threshold` fixed beforehand can only raise it."""
        threshold = summary.quantile(self.alpha) if threshold is None else threshold
        return (1 - self.weight) * mean + self.weight * summary.tail_bound(self.alpha, threshold)


def parse_cvar(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        alpha, weight = (float(part) for part in text.split(":"))
    except ValueError:
        raise InputError(f'--cvar: "{text}" is not of the form ALPHA:WEIGHT, such as 0.95:0.5.') from None
    return alpha, weight


def mean_cost(problem: Problem, plan: Floats, summary: Summary) -> float:
    """Where probabilities sum to less than 1, sure first-stage costs still count in full."""
    missing = 1 - problem.scenarios.total_probability
    return summary.cost_sum + missing * float(problem.program.sure_cost @ plan)


def solve_with_risk(
    problem: Problem, risk: Risk, options: Options, run: Run, solve: Solver
) -> tuple[str, Solution]:
    """Solve the transformed problem, and answer in terms of the user's own variables and costs."""
    if options.method == "genetic":
        raise InputError("--cvar needs --method benders, nested, ph or extensive, not genetic.")
    program = with_risk(problem.program, risk, problem.scenarios)
    hints = replace(problem.hints, repair=None)
    inner = run.through(
        lambda own: replace(own, plan=None if own.plan is None else own.plan[:-1], summary=None)
    )
    method, solution = solve(
        problem.replace(
            program=program, hints=hints, loaded_with={**problem.loaded_with, "cvar": tuple(risk)}
        ),
        replace(options, cvar=None),
        inner,
    )
    if solution.plan is not None:
        if solution.summary is not None:
            solution.metric_sums = solution.summary.metric_sums[:-1]
        solution.plan, solution.summary = solution.plan[:-1], _real_costs(solution.summary)
        if math.isfinite(solution.objective) and not solution.estimate:
            _restate(problem, risk, solution, options, run)
    return method, solution


def with_risk(program: Program, risk: Risk, scenarios: ScenarioSet) -> Program:
    """Two more columns, the threshold and the excess; one more row; and the real cost as the last metric."""
    columns, width, unit = len(program.stage), program.width, program.unit
    used = np.flatnonzero((program.cost.base != 0) | program.cost.is_random)

    def fixed(*values: float) -> Affine:
        return Affine.fixed(values, width)

    def row(places: Floats, values: Affine) -> Matrix:
        return Matrix((1, columns + 2), np.zeros(len(places), dtype=np.int64), places, values)

    excess = row(np.append(used, [columns, columns + 1]), Affine.join(program.cost[used], fixed(-1, -1)))
    tail = risk.weight / ((1 - risk.alpha) * scenarios.total_probability)
    cost = Affine.join(program.cost * (1 - risk.weight), fixed(risk.weight, tail))
    metrics = Forms(
        (*program.metrics.names, "cvar_real_cost"),
        program.metrics.matrix.below(row(used, program.cost[used])),
        Affine.join(program.metrics.constant, program.offset),
    )
    return replace(
        program,
        column_names=(*program.column_names, "cvar_threshold", "cvar_excess"),
        stage=np.append(program.stage, [0, scenarios.stages - 1]),
        integer=np.append(program.integer, [False, False]),
        cost=cost,
        offset=program.offset * (1 - risk.weight),
        lower=Affine.join(program.lower, fixed(-np.inf, 0)),
        upper=Affine.join(program.upper, fixed(np.inf, np.inf)),
        row_names=(*program.row_names, "cvar_excess_over_threshold"),
        matrix=program.matrix.below(excess),
        row_lower=Affine.join(program.row_lower, fixed(-np.inf)),
        row_upper=Affine.join(program.row_upper, program.offset * -1.0),
        metrics=metrics,
        objectives=None,
        objective_signs=(),
        units=Units(np.append(unit.column, [unit.cost] * 2), np.append(unit.row, unit.cost), unit.cost),
    )


def _real_costs(summary: Summary | None) -> Summary | None:
    """The summary by real cost, if the outcomes were few enough to be kept."""
    if summary is None or summary.kept is None:
        return None
    scenario, probability, _, metrics = summary.kept
    return summarise(Outcomes(scenario, probability, metrics[:, -1], metrics[:, :-1]))


def _restate(problem: Problem, risk: Risk, solution: Solution, options: Options, run: Run) -> None:
    """Evaluate the plan by its real costs, and give it the objective that the best threshold would.

    With a weight of 1 nothing has pressed down the costs below the threshold, so those need evaluating anew.
    Under targets they must stay, as the cheapest recourse may miss those.
    """
    from decomp.evaluation.fixed_plan import evaluate_plan

    assert solution.plan is not None
    plan, gap = solution.plan, options.target

    def worth(summary: Summary | None) -> float:
        return math.inf if summary is None else risk.value(mean_cost(problem, plan, summary), summary)

    if (
        problem.scenarios.stages == 2
        and not options.has_targets
        and (solution.summary is None or risk.weight == 1)
    ):
        for allowed in (0.1 * gap * (1 - risk.alpha), 0.0):
            if (
                plan_values := evaluate_plan(problem.program, [problem.scenarios], plan, run, allowed)
            ) is None:
                break
            solution.solves += plan_values[0].solves
            if math.isfinite(plan_values[0].objective):
                solution.summary = plan_values[0].summary
            if worth(solution.summary) <= solution.objective + least_gap(solution.objective):
                break
    if solution.summary is not None:
        solution.objective = min(worth(solution.summary), solution.objective)
        if is_conflict(solution.bound, solution.objective):
            solution.withdraw_bound(CONFLICT)
        elif solution.status == "limit" and solution.gap <= gap:
            solution.status, solution.message = "optimal", ""
