"""MODEL as a Python module, in this project's style or mpi-sppy's."""

import hashlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from decomp.loading.hooks import HELPER
from decomp.loading.importing import imported
from decomp.loading.keywords import keyword_arguments
from decomp.model.problem import Problem
from scenarios.errors import InputError
from scenarios.files import read_bytes
from scenarios.user_code import user_code

_COUNT_NAMES = ("num_scens", "scenarios")


def load_module(
    path: Path, overrides: Mapping[str, Any], scenarios: int | None, arguments: Sequence[str]
) -> Problem:
    files: list[Path] = []
    try:
        with imported(path, files) as module:
            home = path.absolute().parent
            if any(hasattr(module, name) for name in ("scenario_creator", HELPER)) and not _has_problem(
                module
            ):
                from decomp.loading.creator import problem_from_creator

                problem = problem_from_creator(module, home, overrides, scenarios, arguments)
            elif arguments:
                raise InputError(f'unknown option or extra argument "{arguments[0]}". Use --set KEY=VALUE.')
            else:
                problem = _own_problem(module, home, overrides, scenarios)
    except InputError as error:  # name the file once, as the user wrote it
        text = str(error)
        named, _, rest = text.partition(": ")
        raise InputError(rest if Path(named).absolute() == path.absolute() else text) from error.__cause__
    return problem.replace(
        digest=_digest(problem, files, (sorted(overrides.items()), scenarios, [*arguments]))
    )


def load_function(make: Callable[..., Any], overrides: Mapping[str, Any], scenarios: int | None) -> Problem:
    """A function such as a module's `problem`, which has no file: one from a notebook, say."""
    problem = _call(make, Path.cwd(), overrides, scenarios)
    return problem.replace(digest=_digest(problem, (), None))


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
            " returns a decomp.Problem, or mpi-sppy's `scenario_creator`."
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


def _digest(problem: Problem, files: Sequence[Path], options: object) -> str:
    """Of the code, and of the numbers too, as the code may read them from anywhere."""
    digest = hashlib.sha256(b"".join(map(read_bytes, files)) + repr(options).encode())
    program, scenarios = problem.program, problem.scenarios
    vectors = (
        program.cost,
        program.offset,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
    )
    arrays = [
        array for vector in (*vectors, program.matrix.value) for array in (vector.base, vector.slope.data)
    ]
    sets = [scenarios]
    for part in sets:
        sets += getattr(part, "factors", ())
        arrays += [getattr(part, name) for name in ("values", "probability") if hasattr(part, name)]
    arrays.append(scenarios.draw(np.random.default_rng(0).random((8, scenarios.dimensions))))
    for array in arrays:
        if isinstance(array, np.ndarray):
            digest.update(array.tobytes())
    return digest.hexdigest()
