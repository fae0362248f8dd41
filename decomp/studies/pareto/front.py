"""`decomp pareto`: the front of a problem with several objectives, and the point that TOPSIS chooses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from cluster.threads import one_thread
from decomp.core.backends.choice import using_solver
from decomp.core.solution import Status
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.loading.load import load
from decomp.methods.extensive.goals import Goals
from decomp.model.extensive_form import form_of_set
from decomp.model.form_size import check_fits
from decomp.model.objectives import objective_names, weight_vector
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.units import scaled_program, shared_units
from decomp.results.reporting import advice, plots
from decomp.results.result import Row
from decomp.results.tabular import Study, provenance
from decomp.runtime.checkpoints import Journal, checkpointing
from decomp.runtime.run import Run
from decomp.solving.idle_options import note_idle
from decomp.solving.prepare import prepare
from decomp.solving.single import Model, on_ranks
from decomp.studies.pareto.finder import Point
from decomp.studies.pareto.selection import closeness
from decomp.studies.pareto.tracing import Trace, Tracer
from scenarios.base import Floats
from scenarios.errors import InputError, located, suggestion

METHODS = ("augmecon2", "nnc")
_POINT_KEYS = ("closeness", "first_stage", "metrics")


@dataclass(frozen=True, kw_only=True, repr=False)
class Front(Study):
    """Plans of which none is better than another in every objective.

    Attributes:
        objectives: each objective's sense, `min` or `max`, by name.
        points: each has its objectives by name, its TOPSIS `closeness`, its `first_stage` and its `metrics`.
        chosen: the point of the largest closeness; None if there is no point.
        advice: the chosen plan in the model's words.
        whole: whether `points` is the full front, solved exactly.
        grid: otherwise, how many points were tried along each objective.
        payoff: the objectives at each one's lexicographic optimum.
    """

    command = "pareto"

    method: str
    objectives: dict[str, str]
    points: list[Row]
    chosen: Row | None
    advice: list[str] = field(default_factory=list)
    plots: dict[str, list[str]] = field(default_factory=dict)
    whole: bool
    grid: int | None
    payoff: list[dict[str, float]]
    scenarios: int
    scenario_set: str
    solves: int

    def table(self) -> list[Row]:
        def row(point: Row) -> Row:
            return (
                {name: point[name] for name in self.objectives}
                | {"chosen": int(point == self.chosen)}
                | point
            )

        return [row(point) for point in self.points]


def pareto_front(
    model: Model,
    *,
    method: str = "augmecon2",
    points: int | None = None,
    weights: Mapping[str, float] | None = None,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Front:
    """Trace the trade-off between a model's objectives, as `decomp pareto` does.

    Args:
        method: `augmecon2` or `nnc`.
        points: how many points to try along each objective. Without it, the full front if it is finite.
        weights: each objective's weight in TOPSIS. Without it, all weigh the same.

    The other arguments are those of `solve`.
    """
    chosen = Options.of(options)

    def job() -> Front:
        run = Run.start(chosen.time_limit, verbose)
        problem = load(model, set=set, scenarios=scenarios, arguments=arguments)
        return find_front(problem, chosen, run, method, points, weights)

    return on_ranks(ranks, job)


def find_front(
    problem: Problem,
    options: Options,
    run: Run,
    method: str = "augmecon2",
    points: int | None = None,
    weights: Mapping[str, float] | None = None,
) -> Front:
    """The front of a loaded problem. Every rank of the run calls this, and every rank gets the result."""
    _check(problem, method, points)
    _importance(problem, weights)  # bad weights are refused before any work
    options = replace(options, gap=problem.hints.gap) if options.gap is None else options
    for warning in problem.hints.warnings:
        run.progress.say(f"Warning: {warning}")
    problem, options = note_idle("pareto", problem, options, run)
    with using_solver(options.solver, run.world), located(problem.name), one_thread():
        problem = prepare(problem, options, run)
        check_fits(problem, on_each_rank=run.world.size > 1)
        with (
            checkpointing(run, problem, options, "pareto", method=method, points=points) as kept,
            Journal(kept, options.target) as journal,
        ):
            scaled = scaled_program(
                problem.program, shared_units(problem.program, problem.scenarios, run.world)
            )
            tracer = Tracer(form_of_set(scaled, problem.scenarios), options.target, run, journal)
            front = partial(_front, problem, options, run, tracer.goals, method, points, weights)
            tracer.report_through(lambda trace: front(trace, tracer.solves))
            trace = tracer.trace(method, points)
    return front(trace, sum(run.world.everyone(tracer.solves)))


def _front(
    problem: Problem,
    options: Options,
    run: Run,
    goals: Goals,
    method: str,
    points: int | None,
    weights: Mapping[str, float] | None,
    trace: Trace,
    solves: int,
) -> Front:
    signs, importance = problem.program.objective_signs, _importance(problem, weights)
    rows = _rated(goals, trace.points, np.array(signs), importance)
    method = method if trace.grid else "augmecon2"
    whole = trace.grid is None and trace.status == "optimal"
    chosen = max(rows, key=lambda row: row["closeness"], default=None)
    return Front(
        status=trace.status,
        message=_message(trace.status, problem, run),
        method=method,
        objectives={
            name: "min" if sign > 0 else "max" for name, sign in zip(goals.names, signs, strict=True)
        },
        points=rows,
        chosen=chosen,
        advice=advice(problem, chosen["first_stage"] if chosen else {}),
        plots=plots(problem),
        whole=whole,
        grid=trace.grid,
        payoff=[goals.values(np.array(point["scores"])) for point in trace.payoff],
        scenarios=problem.scenarios.size,
        scenario_set=problem.scenarios.origin,
        solves=solves,
        **provenance(
            problem,
            options,
            run,
            method=method,
            points=points,
            weights=weights,
            gap=0.0 if whole else options.target,
        ),
    )


def _importance(problem: Problem, weights: Mapping[str, float] | None) -> Floats:
    program = problem.program
    return np.ones(len(program.objective_signs)) if weights is None else weight_vector(program, weights)


def _check(problem: Problem, method: str, points: int | None) -> None:
    names = objective_names(problem.program)
    if method not in METHODS:
        raise InputError(f'--method: unknown method "{method}".{suggestion(method, METHODS)}')
    if points is not None and points < 2:
        raise InputError(f"--points: must be 2 or more, not {points}.")
    if not names:
        raise InputError(
            f"{problem.name}: the model has one objective, and a front needs two or more. Use `decomp solve`."
        )
    if taken := [name for name in names if name in _POINT_KEYS]:
        raise InputError(
            f'{problem.name}: objective "{taken[0]}": points use that key. Rename the objective.'
        )


def _rated(goals: Goals, points: list[Point], signs: Floats, importance: Floats) -> list[Row]:
    if not points:
        return []
    values = [goals.values(np.array(point["scores"])) for point in points]
    ratings = closeness(np.array([list(value.values()) for value in values]) * signs, importance)
    return [
        value | {"closeness": rating, "first_stage": point["first_stage"], "metrics": point["metrics"]}
        for value, rating, point in zip(values, ratings.tolist(), points, strict=True)
    ]


def _message(status: Status, problem: Problem, run: Run) -> str:
    if status == "infeasible":
        return explain_infeasible(problem, range(problem.scenarios.size))
    if status == "unbounded":
        return "an objective improves without limit; look for a variable that lacks a bound"
    return run.clock.reason if status == "limit" else ""
