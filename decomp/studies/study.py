"""What `evaluate`, `stress`, `reduce`, `saa` and `value` share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from decomp.core.backends.choice import using_solver
from decomp.loading.load import load
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import objective_fields
from decomp.results.result import Stored
from decomp.results.tabular import provenance
from decomp.runtime.run import Run
from decomp.solving.dask_use import using_dask
from decomp.solving.given_table import with_table
from decomp.solving.single import Model, on_ranks
from scenarios.errors import located

T = TypeVar("T")
Study = Callable[[Problem, Options, Run], T]


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyResult(Stored):
    """Values are in the model's own sense. `message` says why `status` is not `complete`."""

    status: Literal["complete", "estimated", "limit", "infeasible", "unbounded"]
    model: str
    sense: Literal["min", "max"]
    objective_name: str = ""
    currency: str = ""
    message: str = ""
    ranks: int
    seconds: float
    warnings: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    versions: dict[str, str] = field(default_factory=dict)


def about(problem: Problem, options: Options, run: Run) -> dict[str, Any]:
    """The fields of a result that say how to repeat the run."""
    return provenance(problem, options, run) | objective_fields(problem, options)


def conduct(study: Study[T], problem: Problem, options: Options, run: Run) -> T:
    """Run a study on a loaded problem. Every rank calls this, and every rank gets the result."""
    options = replace(options, gap=problem.hints.gap) if options.gap is None else options
    for warning in problem.hints.warnings:
        run.progress.say(f"Warning: {warning}")
    with using_solver(options.solver, run.world), using_dask(options, run), located(problem.name):
        return study(problem, options, run)


def on_model(
    study: Study[T],
    model: Model,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    table: Any = None,
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> T:
    """Run a study from Python, with the arguments of `solve`."""
    chosen = Options.of(options)

    def job() -> T:
        run = Run.start(chosen.time_limit, verbose)
        problem = with_table(load(model, set=set, scenarios=scenarios, arguments=arguments), table)
        return conduct(study, problem, chosen, run)

    return on_ranks(ranks, job)
