"""`decomp sweep`: how the answer moves with the data."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

from decomp.core.backends.choice import using_solver
from decomp.core.result_file import storable
from decomp.loading import registry
from decomp.loading.data_file import DataFile
from decomp.loading.load import build, load, locate
from decomp.model.options import DEFAULT_ESTIMATED_GAP, Options
from decomp.model.problem import Problem
from decomp.model.targets import check_targets
from decomp.results.result import Row
from decomp.runtime.checkpoints import checkpointing
from decomp.runtime.run import Run
from decomp.solving.estimation import set_up_estimate
from decomp.solving.idle_options import note_idle
from decomp.solving.single import Model, on_ranks
from decomp.studies.cases import Cases, best_plan, compromise, solve_cases, tabulated
from decomp.studies.sweep_changes import Changes, apply, factor, list_cases
from decomp.studies.sweep_targets import is_target, of_data, options_for
from scenarios.errors import InputError, located


@dataclass(frozen=True, kw_only=True, repr=False)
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
        model: a data file, a module, or a function that returns a `Problem`. Its arguments are then the keys.
        vary: values or shares by key, such as `{"unmet_cost": [30, 300], "supplier.evaluate_plan": ["-25%"]}`.
            The keys `at_least.METRIC` and `at_most.METRIC` vary a target.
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
    of_model = {key: values for key, values in vary.items() if not is_target(key)}
    if isinstance(model, Problem) and of_model:
        raise InputError(
            "a Problem's data can no longer change. Give a function that returns one, a data file or a module."
        )
    source: _Source | _Function
    if callable(model):
        source = _Function(model, overrides, scenarios)
        overrides = source.with_first_values(of_model)
    base = load(model, set=overrides, scenarios=scenarios, arguments=arguments)
    if of_model and not (callable(model) or isinstance(model, Problem)):
        source = _Source(model, overrides, scenarios, arguments)
    for case in changes:
        if (own := options_for(case, options)).has_targets:
            check_targets(base.program, own)

    def loaded(case: Changes, is_rounded: bool) -> tuple[Problem, Changes]:
        return source.changed(of_data(case), is_rounded) if of_data(case) else base, case

    def solve(changed: tuple[Problem, Changes], options: Options, own: Run) -> Row:
        problem, options = changed[0], options_for(changed[1], options)
        return (compromise if problem.hints.compromise and not options.has_targets else best_plan)(
            problem, options, own
        )

    def needs_rounding(case: Changes) -> bool:
        return bool(of_data(case)) and not run.clock.expired() and source.needs_rounding(of_data(case))

    if base.nonlinear:
        raise InputError(f"{base.name}: {base.nonlinear}")
    # A mistyped value should end the run now, and not after the cases before it are solved.
    rounded = run.world.map(needs_rounding, changes)
    base, options = note_idle("sweep", base, options, Run())  # its warnings are shown below
    warnings = [*base.hints.warnings]
    warnings += [f"{_in_words(case)}: rounded to whole numbers." for case in compress(changes, rounded)]
    for warning in warnings:
        run.progress.say(f"Warning: {warning}")
    cases = [
        ({"case": _in_words(case)}, partial(loaded, case, is_rounded))
        for case, is_rounded in zip(changes, rounded, strict=True)
    ]
    usual_gap = base.hints.gap
    if usual_gap is None and not base.hints.compromise and set_up_estimate(base, options)[1]:
        usual_gap = DEFAULT_ESTIMATED_GAP
    settings = {"vary": list(map(_in_words, changes)), "method": options.method}
    given = {key: storable(list(values)) for key, values in vary.items()}

    def as_result(rows: list[Row]) -> Sweep:
        rows = [row | {"changes": storable(case)} for row, case in zip(rows, changes, strict=True)]
        return replace(Sweep(**tabulated(rows, base, options, run, vary=given, grid=grid)), warnings=warnings)

    with (
        using_solver(options.solver, run.world),
        checkpointing(run, base, options, "sweep", **settings) as kept,
    ):
        return as_result(solve_cases("cases", cases, solve, options, kept, usual_gap, as_result))


class _Source:
    """Loads a model with a case's changes on top of the user's overrides."""

    def __init__(
        self, model: str | Path, overrides: Mapping[str, Any], scenarios: int | None, arguments: Sequence[str]
    ) -> None:
        self._model, self._path, self._overrides = model, locate(model), overrides
        self._load = partial(load, model, scenarios=scenarios, arguments=arguments)
        if self._path.suffix != ".py" and any(
            reader.accepts(self._path) for reader in registry.readers().values()
        ):
            raise InputError(f"{model}: --vary applies to data files and Python modules only.")

    def changed(self, case: Changes, rounded: bool) -> Problem:
        with located(self._model), located(f"--vary {_in_words(case)}"):
            if self._path.suffix == ".py":
                if _has_share(case):
                    raise InputError("a module's data cannot change by a share. Give the values themselves.")
                return self._load(set={**self._overrides, **case})
            data = DataFile(self._path, deepcopy(self._overrides))
            for key, value in case.items():
                apply(data.values, key, value, rounded)
            return build(data).replace(name=str(self._model))

    def needs_rounding(self, case: Changes) -> bool:
        """Whether a share makes a fraction of what the model counts. Any other fault is raised."""
        try:
            self.changed(case, rounded=False)
        except InputError as error:
            if not (_has_share(case) and "fractional part" in str(error)):
                raise
            self.changed(case, rounded=True)
            return True
        return False


class _Function:
    """Calls the user's function with a case's changes as its arguments."""

    def __init__(self, make: Callable[..., Problem], overrides: Mapping[str, Any], count: int | None) -> None:
        self._load = partial(load, make, scenarios=count)
        self._parameters, self._overrides = inspect.signature(make).parameters, dict(overrides)

    def with_first_values(self, vary: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
        """The overrides, in which an argument that is varied and has no default takes its first value."""
        for name, parameter in self._parameters.items():
            if parameter.default is parameter.empty and name in vary:
                self._overrides.setdefault(name, next(iter(vary[name])))
        return self._overrides

    def changed(self, case: Changes, rounded: bool) -> Problem:
        with located(f"--vary {_in_words(case)}"):
            given = dict(self._overrides)
            for key, value in case.items():
                if factor(value) is None:
                    given[key] = value
                else:
                    given |= self._scaled(given, key, value)
            return self._load(set=given)

    def needs_rounding(self, case: Changes) -> bool:
        """Never, as a function does not say what it counts. Any fault is raised."""
        self.changed(case, rounded=False)
        return False

    def _scaled(self, given: Changes, key: str, share: str) -> Changes:
        name = key if key in given else key.partition(".")[0]
        default = getattr(self._parameters.get(name), "default", inspect.Parameter.empty)
        if (old := given.get(name, default)) is inspect.Parameter.empty or factor(old) is not None:
            raise InputError(
                f'the function has no value of "{name}" to take a share of. Give one with `set`.'
            )
        values = {"value": deepcopy(old)}
        apply(values, "value" + key.removeprefix(name), share)
        return {name: values["value"]}


def _has_share(case: Changes) -> bool:
    return any(factor(value) is not None for value in case.values())


def _in_words(case: Changes) -> str:
    return ", ".join(f"{key}={storable(value)}" for key, value in case.items())
