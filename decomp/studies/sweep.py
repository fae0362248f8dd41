"""`decomp sweep`: how the answer moves with the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from decomp.loading import registry
from decomp.loading.data_file import DataFile
from decomp.loading.load import build, load, locate
from decomp.options import Options
from decomp.problem import Problem
from decomp.run import Run
from decomp.solving import Model, on_ranks
from decomp.studies.cases import Cases, best_plan, compromise, solve_cases, tabulated
from decomp.studies.sweep_changes import Changes, apply, factor, list_cases
from decomp.tabular import Row
from scenarios.errors import InputError, located


@dataclass(frozen=True, kw_only=True)
class Sweep(Cases):
    """One row for each case. Its `case` says in words what `changes` holds by key."""

    command = "sweep"


def sweep(
    model: Model,
    vary: Mapping[str, Sequence[Any]],
    *,
    grid: bool = False,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Sweep:
    """Solve a model for several values of its data, as `decomp sweep` does.

    Args:
        vary: values or shares by key, such as `{"unmet_cost": [30, 300], "supplier.price": ["-25%"]}`.
        grid: solve every combination of the keys' values, and not one key at a time.

    The other arguments are those of `solve`.
    """
    chosen = Options.of(options)

    def job() -> Sweep:
        run = Run.start(chosen.time_limit, verbose)
        return sweep_cases(model, vary, grid, chosen, run, set or {}, scenarios, arguments)

    return on_ranks(ranks, job)


def sweep_cases(
    model: Model,
    vary: Mapping[str, Sequence[Any]],
    grid: bool,
    options: Options,
    run: Run,
    overrides: Mapping[str, Any],
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
) -> Sweep:
    """Every rank of the run calls this, and every rank gets the result."""
    changes = list_cases(vary, grid)
    if isinstance(model, Problem):
        raise InputError("a sweep needs a data file or a module, as a Problem's data can no longer change.")
    base = load(model, set=overrides, scenarios=scenarios, arguments=arguments)
    path = locate(model)
    if path.suffix != ".py" and not _is_data_file(path):
        raise InputError(f"{model}: --vary applies to data files and Python modules only.")

    def changed(case: Changes) -> Problem:
        with located(model), located(f"--vary {_in_words(case)}"):
            if path.suffix == ".py":
                if any(factor(value) is not None for value in case.values()):
                    raise InputError("a module's data cannot change by a share. Give the values themselves.")
                return load(model, set={**overrides, **case}, scenarios=scenarios, arguments=arguments)
            data = DataFile(path, overrides)
            for key, value in case.items():
                apply(data.values, key, value)
            return build(data).replace(name=str(model))

    def solve(problem: Problem) -> Row:
        return (compromise if problem.hints.compromise else best_plan)(problem, options, run)

    for warning in base.hints.warnings:
        run.progress.say(f"Warning: {warning}")
    # A mistyped value should end the run now, and not after the cases before it are solved.
    for case in changes[run.world.rank :: run.world.size]:
        if not run.clock.expired():
            changed(case)
    run.world.meet()
    cases = [({"case": _in_words(case)}, partial(changed, case)) for case in changes]
    rows = solve_cases("cases", cases, solve, run)
    rows = [row | {"changes": case} for row, case in zip(rows, changes, strict=True)]
    given = {key: list(values) for key, values in vary.items()}
    return Sweep(**tabulated(rows, base, options, run, vary=given, grid=grid))


def _is_data_file(path: Path) -> bool:
    return not any(reader.accepts(path) for reader in registry.readers().values())


def _in_words(case: Changes) -> str:
    return ", ".join(f"{key}={value}" for key, value in case.items())
