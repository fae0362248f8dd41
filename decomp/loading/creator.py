"""A module in mpi-sppy's style, whose `scenario_creator` builds a Pyomo model for each scenario."""

import gc
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from cluster.world import World
from decomp.loading.hooks import HELPER, Hooks, refuse_consensus
from decomp.loading.keywords import keyword_arguments
from decomp.methods.wheel.config import module_config
from decomp.model.modelling.differences import Differences, merged_problem
from decomp.model.modelling.snapshot import Snapshot, take_snapshot
from decomp.model.problem import Problem
from scenarios.errors import InputError, located
from scenarios.notes import correcting, is_as_released
from scenarios.user_code import user_code

T = TypeVar("T")

_MOST_SCENARIOS = 10**7
_FEWEST_SHARED = 20  # fewer scenarios are not worth dealing out

# Every rank makes a file's first load. A study may make later ones on one rank, as a sweep does for its cases.
_loaded_before: set[str | None] = set()


def problem_from_creator(
    module: ModuleType, home: Path, overrides: Mapping[str, Any], count: int | None, arguments: Sequence[str]
) -> Problem:
    file = module.__file__

    def declare(config: Any) -> None:
        if hasattr(module, "inparser_adder"):
            with user_code(home):
                module.inparser_adder(config)

    config, overrides = module_config(declare, count, arguments, overrides)
    if hasattr(module, HELPER) and correcting():
        with user_code(home):
            module = getattr(module, HELPER)(config)
        if not hasattr(module, "scenario_creator"):
            raise InputError(f"{HELPER} must return an object that has a scenario_creator.")
    refuse_consensus(module)
    keywords = keyword_arguments(module.scenario_creator, overrides, _keywords(module, home, config))
    names = _names(module, home, config["num_scens"])

    def build(name: str) -> Snapshot:
        with located(f'scenario "{name}"'):
            with user_code(home):
                model = module.scenario_creator(name, **keywords)
            return take_snapshot(model, name)

    world = World() if file in _loaded_before else World.current()
    _loaded_before.add(file)
    with _old_objects_set_aside():
        problem = merged_problem(_differences(build, names, world))
    if is_as_released():
        return problem
    # Last, so that whatever a hook does to the module's state cannot reach the scenarios.
    hooks = Hooks(module, config, keywords, names, lambda: build(names[0]))
    return problem.warned(_gathered(world, hooks.checked)[0])


def _keywords(module: ModuleType, home: Path, config: Any) -> dict[str, Any]:
    if not hasattr(module, "kw_creator"):
        wanted = inspect.signature(module.scenario_creator).parameters
        return {name: config[name] for name in wanted if name in config and config[name] is not None}
    with user_code(home):
        return dict(module.kw_creator(config) or {})


def _names(module: ModuleType, home: Path, count: int | None) -> list[str]:
    if not hasattr(module, "scenario_names_creator"):
        raise InputError("the module needs a function scenario_names_creator(num_scens, start=None).")
    if count is not None and count > _MOST_SCENARIOS:
        raise InputError(
            f"a module that builds each scenario may have {_MOST_SCENARIOS:,} of them at most. For more, write it"
            " as one model with mutable parameters."
        )
    try:
        with user_code(home):
            names = list(module.scenario_names_creator(count))
    except InputError as error:
        if count is not None:
            raise
        raise InputError(
            f"say how many scenarios to build, with --scenarios N or --branching-factors. Without that: {error}"
        ) from None
    if not names or len(set(names)) < len(names):
        raise InputError("scenario_names_creator must give at least one name, and none twice.")
    return names


def _differences(build: Callable[[str], Snapshot], names: list[str], world: World) -> list[Differences]:
    """Every scenario as its differences from the first, on every rank."""
    # The leader builds two scenarios in order, the others in reverse. If they disagree, a scenario depends
    # on those built before it, as with a shared random stream, and the leader must build them all.
    order = names[:2] if world.leads else names[:2][::-1]
    trials = _gathered(world, lambda: {name: build(name) for name in order})
    first, rest = trials[0][names[0]], names[2:]
    ranks = world.size if len(rest) >= _FEWEST_SHARED and all(own == trials[0] for own in trials) else 1
    share = rest[len(rest) * world.rank // ranks : len(rest) * (world.rank + 1) // ranks]
    parts = _gathered(world, lambda: Differences(first, map(build, share)))
    return [Differences(first, trials[0].values()), *parts]


def _gathered(world: World, work: Callable[[], T]) -> list[T]:
    """Every rank's answer. Bad input on one rank is raised on all, so that they end together."""
    try:
        own: T | InputError = work()
    except InputError as error:
        own = error
    answers = []
    for answer in world.everyone(own):
        if isinstance(answer, InputError):
            raise answer
        answers.append(answer)
    return answers


@contextmanager
def _old_objects_set_aside() -> Iterator[None]:
    """Each dropped model sets off the garbage collector, which need not search the libraries every time."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
