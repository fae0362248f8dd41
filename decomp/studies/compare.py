"""`decomp compare`: a model's strategies side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from cluster.threads import one_thread
from decomp.core.backends.choice import using_solver
from decomp.evaluation.given_plan import read_plan
from decomp.loading.load import load
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import objective_fields
from decomp.results.result import Row
from decomp.runtime.run import Run
from decomp.solving.idle_options import note_idle, with_notes
from decomp.solving.single import Model, on_ranks
from decomp.studies.against_best import BEST, YOURS, Evaluated, against_best
from decomp.studies.cases import Cases, best_plan, solve_cases, tabulated
from decomp.studies.evaluate import Plan
from scenarios.errors import InputError, located


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Cases):
    """One row for each strategy, named under `strategy` unless the model brings a comparison of its own.

    Attributes:
        differences: with a plan, whose row comes last: the name of the `best` other row; the `objective`, and each
            entry of `first_stage` and `metrics` that differs, as `yours` and `best`; and for a set that is too large
            to visit, the `half_width` of the objectives' difference.
    """

    command = "compare"

    differences: dict[str, Any] = field(default_factory=dict)


def compare(
    model: Model,
    *,
    plan: Plan | None = None,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Comparison:
    """Solve each strategy that a model declares, as `decomp compare` does.

    Args:
        plan: one to set beside the best, in any form that `evaluate` takes.

    The other arguments are those of `solve`.
    """
    chosen = Options.of(options)

    def job() -> Comparison:
        run = Run.start(chosen.time_limit, verbose)
        return compare_strategies(model, chosen, run, set or {}, scenarios, arguments, plan)

    return on_ranks(ranks, job)


def compare_strategies(
    model: Model,
    options: Options,
    run: Run,
    overrides: Mapping[str, Any],
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    plan: Plan | None = None,
) -> Comparison:
    """Every rank of the run calls this, and every rank gets the result."""

    def loaded(strategy: Mapping[str, Any]) -> Problem:
        # Overrides apply in order, and the strategy must have the last word.
        kept = {key: value for key, value in overrides.items() if key not in strategy}
        return load(model, set=kept | dict(strategy), scenarios=scenarios, arguments=arguments)

    file = None if plan is None else str(plan) if isinstance(plan, str | Path) else "PLAN"

    def as_result(rows: list[Row]) -> Comparison:
        return Comparison(**tabulated(rows, problem, options, run, plan=file))

    problem = loaded({})
    hints = problem.hints
    for warning in hints.warnings:
        run.progress.say(f"Warning: {warning}")
    problem, options = note_idle("compare", problem, options, run)
    typed = None if plan is None else read_plan(problem.program, plan)  # a bad one is refused before any work
    rows: list[Row] = []
    if hints.comparison:
        with using_solver(options.solver, run.world), located(problem.name), one_thread():
            rows = hints.comparison(problem, options, run)
    elif hints.strategies:
        cases = [({"strategy": name}, partial(loaded, own)) for name, own in hints.strategies.items()]
        with using_solver(options.solver, run.world):
            rows = solve_cases("strategies", cases, best_plan, options, run, as_result=as_result)
    elif typed is None:
        raise InputError(
            f"{problem.name}: the model declares no strategies. List them in Hints(strategies=...),"
            " set a plan beside the best with --plan, or compare values of its data with `decomp sweep`."
        )
    if typed is None:
        return as_result(rows)
    labels = list(takewhile("status".__ne__, rows[0])) if rows else ["strategy"]

    def named(name: str, row: Row) -> Row:
        return dict.fromkeys(labels, "") | {labels[0]: name} | row

    # With more labels, the rows differ in what happens as well as in what is chosen.
    rivals = rows if len(labels) == 1 else []
    with using_solver(options.solver, run.world), located(problem.name):
        if not rivals:
            quiet = problem.replace(hints=replace(hints, warnings=()))
            rivals = [named(BEST, best_plan(quiet, options, run))]
            rows = [*rows, *rivals]
        yours, differences = Evaluated(problem, typed, options, run), {}
        if solved := [row for row in rivals if row["objective"] is not None]:
            sign = 1 if objective_fields(problem, options)["sense"] == "min" else -1
            best = min(solved, key=lambda row: sign * row["objective"])
            name = best[labels[0]]
            strategy = {} if name == BEST else None if hints.comparison else hints.strategies[name]
            source = None if strategy is None else partial(loaded, strategy)
            differences = against_best(yours, best, name, source, options, run)
    problem = with_notes(problem, yours.notes, run)
    return replace(as_result([*rows, named(YOURS, yours.row)]), differences=differences)
