"""Finds out what MODEL names, and reads it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from decomp.core.result_file import storable
from decomp.loading import registry
from decomp.loading.data_file import DataFile
from decomp.loading.extensive.origin import is_pyomo_model
from decomp.loading.foreign import read_foreign
from decomp.loading.module_names import find_module
from decomp.loading.origins import origin_of_message
from decomp.model.problem import Problem
from scenarios.errors import Faults, InputError, located, nearest, suggestion
from scenarios.files import similar_file
from scenarios.notes import as_released, taking_notes

Model = Problem | str | Path | Callable[..., Problem]

_TABLES = (".csv", ".tsv", ".xls", ".parquet")


def load(
    model: Model,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    first_stage: Any = None,
    stock: bool = False,
) -> Problem:
    """The problem that `model` names: a bundled instance, a data file, SMPS files or a Python module.

    It may also be a function that returns a `Problem`, whose arguments `set` then fills.
    `set` overrides data. `scenarios` and `arguments` are the count and own options of an mpi-sppy module.
    With `first_stage`, a list of name patterns or Pyomo variables, `model` is an extensive form: an MPS or LP file,
    or a Pyomo model that holds all its scenarios.
    With `stock`, such a module is not compiled, but kept for `solve(method="stock")`.
    """
    if first_stage is not None or is_pyomo_model(model) or str(model).lower().endswith((".lp", ".lp.gz")):
        _refuse(set=set, scenarios=scenarios, arguments=arguments)
        return _extensive_form(model, first_stage)
    if isinstance(model, Problem):
        _refuse(set=set, scenarios=scenarios, arguments=arguments)
        return model
    with taking_notes() as notes:
        problem = _read(model, set, scenarios, arguments, stock)
    given = {"set": dict(set or {}), "scenarios": scenarios, "arguments": list(arguments)}
    again = partial(as_released, load, model, **given)
    return problem.replace(
        name=problem.name if callable(model) else str(model),
        loaded_with={key: storable(value) for key, value in given.items() if value},
        hints=replace(
            problem.hints, warnings=notes.merged(problem.scenarios.warnings, problem.hints.warnings)
        ),
        as_released=again if notes.corrected else None,
    )


def _extensive_form(model: Any, first_stage: Any) -> Problem:
    from decomp.loading.extensive.sources import read_extensive_form

    if is_pyomo_model(model):
        return read_extensive_form(model, first_stage)
    if not isinstance(model, str | Path):
        raise InputError(f"first_stage applies to a file or a Pyomo model, not to a {type(model).__name__}.")
    path = locate(model)
    with located(model):
        problem = read_extensive_form(path, first_stage)
    patterns = [first_stage] if isinstance(first_stage, str) else list(first_stage)
    return problem.replace(name=str(model), loaded_with={"first_stage": patterns})


def _read(
    model: str | Path | Callable[..., Problem],
    set: Mapping[str, Any] | None,
    scenarios: int | None,
    arguments: Sequence[str],
    stock: bool,
) -> Problem:
    if callable(model):
        from decomp.loading.modules import load_function

        _refuse(arguments=arguments)
        return load_function(model, set or {}, scenarios)
    path = locate(model)
    with located(model):
        if found := read_foreign(model, path, set or {}, scenarios, arguments, stock):
            problem = found
        elif reader := next((reader for reader in registry.readers().values() if reader.accepts(path)), None):
            _refuse(set=set, scenarios=scenarios, arguments=arguments)
            problem = reader.read(path)
        elif path.suffix.lower() in _TABLES:
            raise InputError(
                "a table is not a model. Start a data file with `decomp init KIND` and name the table in it,"
                " or give scenarios with --table."
            )
        else:
            _refuse(scenarios=scenarios, arguments=arguments)
            problem = build(DataFile(path, set))
    return problem


def locate(model: str | Path) -> Path:
    """The file behind a name. A bundled instance comes before a folder of that name, but not a file."""
    path, bundled = Path(model).expanduser(), registry.instances()
    if isinstance(model, str) and model in bundled and not path.is_file():
        return bundled[model].path
    if not path.exists():
        if isinstance(model, str) and (module := find_module(model)):
            return module
        raise InputError(f"{model}: no such file or bundled instance.{_hint(path, bundled)}")
    return path


def _hint(path: Path, bundled: Iterable[str]) -> str:
    if str(path) in registry.kinds():
        return (
            f" `decomp init {path}` writes a data file for that model, and `decomp list` names the instances."
        )
    bare = not path.suffix and len(path.parts) == 1
    return similar_file(path) or (suggestion(str(path), bundled) if bare else "")


def build(data: DataFile) -> Problem:
    kind, gap = data.values.get("model"), data.values.get("gap")
    if not isinstance(kind, str):
        near = nearest("model", data.values) if kind is None else None
        hint = f' Is "{near}" meant to be that key?' if near else ""
        raise InputError(f'the key "model" must name the kind of model: {", ".join(registry.kinds())}.{hint}')
    if kind not in registry.kinds():
        raise InputError(f'model: unknown kind "{kind}".{suggestion(kind, registry.kinds())}')
    faults: list[str] = []
    if gap is not None and (type(gap) not in (int, float) or not 0 <= gap < float("inf")):
        faults.append(f"gap: must be a number, 0 or more, not {gap!r}.")
    if not isinstance(currency := data.values.get("currency", ""), str):
        faults.append(f'currency: must be text such as "EUR", not {currency!r}.')
    try:
        problem = registry.kinds()[kind].build(data)
    except InputError as error:
        for fault in error.args if isinstance(error, Faults) else [str(error)]:
            faults.append(": ".join(filter(None, (origin_of_message(data.values, fault), fault))))
    if faults:
        raise Faults(*faults)
    hints = problem.hints if gap is None else replace(problem.hints, gap=gap)
    return problem.replace(
        digest=data.digest(), hints=replace(hints, currency=currency.strip() or hints.currency)
    )


def _refuse(set: Any = None, scenarios: int | None = None, arguments: Sequence[str] = ()) -> None:
    if arguments:
        raise InputError(f'unknown option or extra argument "{arguments[0]}". See --help.')
    if set:
        raise InputError("--set applies to data files and Python modules only.")
    if scenarios is not None:
        raise InputError("--scenarios applies to Python modules only. To sample, use --samples N.")
