"""`decomp compare`: a model's strategies side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from decomp.core.backends.choice import using_solver
from decomp.loading.load import load
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.result import Row
from decomp.runtime.run import Run
from decomp.solving.single import Model, on_ranks
from decomp.studies.cases import Cases, best_plan, solve_cases, tabulated
from scenarios.errors import InputError, located


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Cases):
    """One row for each strategy, named under `strategy` unless the model brings a comparison of its own."""

    command = "compare"


def compare(
    model: Model,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Comparison:
    """Solve each strategy that a model declares, as `decomp compare` does. The arguments are those of `solve`."""
    chosen = Options.of(options)

    def job() -> Comparison:
        run = Run.start(chosen.time_limit, verbose)
        return compare_strategies(model, chosen, run, set or {}, scenarios, arguments)

    return on_ranks(ranks, job)


def compare_strategies(
    model: Model,
    options: Options,
    run: Run,
    overrides: Mapping[str, Any],
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
) -> Comparison:
    """Every rank of the run calls this, and every rank gets the result."""

    def loaded(strategy: Mapping[str, Any]) -> Problem:
        # Overrides apply in order, and the strategy must have the last word.
        kept = {key: value for key, value in overrides.items() if key not in strategy}
        return load(model, set=kept | dict(strategy), scenarios=scenarios, arguments=arguments)

    def as_result(rows: list[Row]) -> Comparison:
        return Comparison(**tabulated(rows, problem, options, run))

    problem = loaded({})
    hints = problem.hints
    for warning in hints.warnings:
        run.progress.say(f"Warning: {warning}")
    if hints.comparison:
        with using_solver(options.solver, run.world), located(problem.name), threadpool_limits(1):
            rows = hints.comparison(problem, options, run)
    elif hints.strategies:
        cases = [({"strategy": name}, partial(loaded, own)) for name, own in hints.strategies.items()]
        with using_solver(options.solver, run.world):
            rows = solve_cases("strategies", cases, best_plan, options, run, as_result=as_result)
    else:
        raise InputError(
            f"{problem.name}: the model declares no strategies. List them in Hints(strategies=...),"
            " or compare values of its data with `decomp sweep`."
        )
    return as_result(rows)
