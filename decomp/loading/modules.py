"""MODEL as a Python module, in this project's style, mpi-sppy's or PySP's."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from decomp.loading.digests import with_digest
from decomp.loading.hooks import HELPER
from decomp.loading.importing import imported
from decomp.loading.keywords import keyword_arguments
from decomp.loading.pysp_files import MODEL, STRUCTURES, structure_for
from decomp.model.problem import Problem
from decomp.model.source import Creator
from scenarios.errors import InputError
from scenarios.user_code import user_code

_COUNT_NAMES = ("num_scens", "scenarios")


@dataclass(frozen=True)
class ModuleFile:
    """A file and what the user gave for it. `structure` is that of a PySP model, and `package` the module's own."""

    path: Path
    overrides: Mapping[str, Any]
    count: int | None
    arguments: Sequence[str]
    structure: Path | None = None
    package: str = ""

    def problem(self, is_stock: bool = False) -> Problem:
        files: list[Path] = []
        with self._imported(files) as module:
            if creator := self._creator(module, is_stock):
                from decomp.loading.building import problem_from_creator

                problem = problem_from_creator(creator, self.opened, self.path, is_stock)
            elif self.arguments:
                raise InputError(
                    f'unknown option or extra argument "{self.arguments[0]}". Use --set KEY=VALUE.'
                )
            else:
                problem = _own_problem(module, self.path.parent, self.overrides, self.count)
        return with_digest(problem, files, (sorted(self.overrides.items()), self.count, [*self.arguments]))

    @contextmanager
    def opened(self, is_stock: bool) -> Iterator[Creator]:
        """The file is run again, so a random stream at its top level starts anew."""
        with self._imported([]) as module:
            creator = self._creator(module, is_stock)
            assert creator is not None
            yield creator

    @contextmanager
    def _imported(self, files: list[Path]) -> Iterator[ModuleType]:
        try:
            with imported(self.path, files, self.package) as module:
                yield module
        except InputError as error:  # name the file once, as the user wrote it
            named, _, rest = str(error).partition(": ")
            if Path(named).absolute() != self.path or self.structure:
                raise
            raise InputError(rest) from error.__cause__

    def _creator(self, module: Any, is_stock: bool) -> Creator | None:
        if _has_problem(module) and not self.structure:
            return None
        if self.structure or not (hasattr(module, "scenario_creator") or hasattr(module, HELPER)):
            module = self._as_pysp(module)
        if module is None:
            return None
        from decomp.loading.creator import creator_of

        return creator_of(module, self.path.parent, self.overrides, self.count, self.arguments, is_stock)

    def _as_pysp(self, module: ModuleType) -> Any:
        if not self.structure and any(isinstance(own, Problem) for own in vars(module).values()):
            return None
        from decomp.loading.pysp import PySP, has_own_structure, is_reference_model

        if not self.structure and not is_reference_model(module):
            return None
        if structure := self.structure or (None if has_own_structure(module) else structure_for(self.path)):
            return PySP(module, structure)
        if self.path.name == MODEL and not has_own_structure(module):
            raise InputError(f"a PySP model needs a {STRUCTURES[0]} in this folder or in one next to it.")
        return PySP(module, None) if has_own_structure(module) else None


def load_function(make: Callable[..., Any], overrides: Mapping[str, Any], scenarios: int | None) -> Problem:
    """A function such as a module's `problem`, which has no file: one from a notebook, say."""
    if getattr(make, "__name__", "") == "scenario_creator":
        raise InputError(
            "give a scenario creator with its names: decomp.from_creator(scenario_creator, names)."
        )
    return with_digest(_call(make, Path.cwd(), overrides, scenarios), (), None)


def _has_problem(module: ModuleType) -> bool:
    return isinstance(found := getattr(module, "problem", None), Problem) or inspect.isfunction(found)


def _own_problem(module: ModuleType, home: Path, overrides: Mapping[str, Any], count: int | None) -> Problem:
    make = getattr(module, "problem", None)
    if callable(make):
        return _call(make, home, overrides, count)
    found = (
        [make] if isinstance(make, Problem) else [v for v in vars(module).values() if isinstance(v, Problem)]
    )
    if len({id(problem) for problem in found}) != 1:
        raise InputError(
            f"the module has {'several problems' if found else 'no problem'}. Define a function `problem()` that"
            " returns a decomp.Problem, or mpi-sppy's `scenario_creator`. For one Pyomo model that holds all its"
            " scenarios, give --first-stage."
        )
    if overrides or count is not None:
        raise InputError("--set and --scenarios need a function `problem(...)`, whose arguments they fill.")
    return found[0]


def _call(make: Callable[..., Any], home: Path, overrides: Mapping[str, Any], count: int | None) -> Problem:
    parameters, title = inspect.signature(make).parameters, getattr(make, "__name__", "problem")
    given = keyword_arguments(make, overrides, {})
    if count is not None:
        name = next((name for name in _COUNT_NAMES if name in parameters), None)
        if name is None:
            raise InputError(
                f"--scenarios needs an argument `num_scens` of {title}(). To sample, use --samples N."
            )
        given[name] = count
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given and "VAR" not in parameter.kind.name:
            raise InputError(f'{title}() needs a value for "{name}". Give it with --set {name}=VALUE.')
    with user_code(home):
        problem = make(**given)
    if not isinstance(problem, Problem):
        raise InputError(f"{title}() must return a decomp.Problem, not {type(problem).__name__}.")
    return problem
