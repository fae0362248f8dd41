"""The names of an mpi-sppy module's scenarios, wherever it keeps them."""

import inspect
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.notes import current_notes, quoted
from scenarios.user_code import user_code

_MOST_SCENARIOS = 10**7
_FUNCTION = "scenario_names_creator"
# Without case or underscores, the likeliest first.
_LISTS = (
    *("scenarionamescreator", "allscenarionames", "scenarionames", "allscennames", "scennames", "snames"),
    *("scenariolist", "allscenarios", "allnames", "scenarios", "names"),
)
_RANGE = re.compile(r"\{(\d+)\.\.(\d+)\}")


def scenario_names(
    module: Any, home: Path | None, count: int | None, given: str | None
) -> tuple[list[Any], str]:
    """The names, and a sentence for a failure if they are guessed. `given` is the text of --scenario-names."""
    _check_count(count or 0)
    if given is not None:
        names = _first(count, [name for part in re.split(r"[,\s]+", given) if part for name in _spelt(part)])
    elif callable(create := getattr(module, _FUNCTION, None)):
        names = _created(create, home, count)
    elif (listed := _listed(module)) is not None:
        names = _first(count, listed)
    elif count is not None:
        names = [f"scen{number}" for number in range(count)]
        guess = (
            f'module does not name its scenarios, so they are taken to be "{names[0]}" to "{names[-1]}".'
            ' For others, give such as --scenario-names "Scenario{1..10}".'
        )
        current_notes().warnings.append(f"the {guess}")
        return names, f"The {guess}"
    else:
        raise InputError(
            f"the module does not name its scenarios. Give it a function {_FUNCTION}(num_scens, start=None) or a"
            ' list all_scenario_names at its top level, or give --scenario-names "Scenario{1..10}".'
        )
    return checked_names(names), ""


def checked_names(names: list[Any]) -> list[Any]:
    if not names or len(set(map(str, names))) < len(names):
        raise InputError("there must be at least one scenario name, and none twice.")
    return names


def _check_count(count: int) -> None:
    if count > _MOST_SCENARIOS:
        raise InputError(
            f"a module that builds each scenario may have {_MOST_SCENARIOS:,} of them at most. For more, write it"
            " as one model with mutable parameters."
        )


def _created(create: Any, home: Path | None, count: int | None) -> list[Any]:
    parameters = list(inspect.signature(create).parameters.values())
    if not parameters:
        with user_code(home):
            names = list(create())
        return _first(count, names)
    has_default = count is None and parameters[0].default is not parameters[0].empty
    try:
        with user_code(home):
            return list(create() if has_default else create(count))
    except InputError as error:
        if count is not None:
            raise
        raise InputError(
            f"say how many scenarios to build, with --scenarios N or --branching-factors. Without that: {error}"
        ) from None


def _listed(module: Any) -> list[Any] | None:
    by_spelling = {name.lower().replace("_", ""): name for name in dir(module)}
    for name in (by_spelling[spelling] for spelling in _LISTS if spelling in by_spelling):
        found = getattr(module, name)
        is_listing = isinstance(found, Collection) and not isinstance(found, str | type)
        if is_listing and len(found) and all(isinstance(own, str | int) for own in found):
            if name.lower() in ("scenarios", "names"):  # these could be anything's
                current_notes().warnings.append(
                    f"the scenarios are those in `{name}`: {quoted(map(str, found))}."
                )
            return sorted(found, key=str) if isinstance(found, set | frozenset) else list(found)
    return None


def _first(count: int | None, names: list[Any]) -> list[Any]:
    if count is not None and count > len(names):
        raise InputError(f"{count:,} scenarios are asked for, but only {len(names):,} are named.")
    return names[:count]


def _spelt(text: str) -> Iterator[str]:
    """`s{08..10}` stands for s08, s09 and s10, as in a shell."""
    if not (found := _RANGE.search(text)):
        yield text
        return
    first, last = int(found[1]), int(found[2])
    _check_count(last - first)
    for number in range(first, last + 1):
        for rest in _spelt(text[found.end() :]):
            yield f"{text[: found.start()]}{number:0{len(found[1])}}{rest}"
