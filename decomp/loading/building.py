"""Builds every scenario of a creator, on all ranks, and merges them into one problem."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from cluster.world import World
from decomp.loading.hooks import Hooks
from decomp.loading.library_log import pool_warnings
from decomp.model.modelling.checks import NotLinear
from decomp.model.modelling.differences import Differences, Placement, merged_problem
from decomp.model.modelling.snapshot import Snapshot, take_snapshot
from decomp.model.problem import Problem
from decomp.model.source import Creator, Opener, Source
from scenarios.errors import InputError
from scenarios.notes import is_as_released

T = TypeVar("T")

_FEWEST_SHARED = 20  # fewer scenarios are not worth dealing out
_FOR_STOCK = "Only `solve` takes that, through stock mpi-sppy, with a --solver that can."

# Every rank makes a model's first load. A study may make later ones on one rank, as a sweep does for its cases.
_loaded_before: set[object] = set()


def problem_from_creator(creator: Creator, opener: Opener, model: object, is_stock: bool = False) -> Problem:
    """`opener` gives the same creator again, and `model` tells it from others."""
    source = Source(opener, hasattr(creator.module, "scenario_denouement"))

    def build(name: Any) -> Snapshot:
        try:
            return take_snapshot(creator.build(name), str(name))
        except InputError as error:
            raise type(error)(f'scenario "{name}": {error}') from None

    def uncompiled(reason: str) -> Problem:
        return Problem.uncompiled(source, list(map(str, creator.names)), reason)

    if is_stock:
        return uncompiled("it was loaded for --method stock, which only `solve` has.")
    world = ranks_for(model)
    try:
        problem, placement = merged(build, creator.names, world)
    except NotLinear as error:
        return uncompiled(f"{error} {_FOR_STOCK}")
    if quadratic := problem.quadratic:
        try:
            quadratic.squares(
                problem.scenarios.block(0, problem.scenarios.size).values, problem.scenario_in_words
            )
        except InputError as error:
            return uncompiled(f"{error} {_FOR_STOCK}")
    if is_as_released():
        return problem
    # Last, so that whatever a hook does to the module's state cannot reach the scenarios.
    hooks = Hooks(
        creator.module, creator.config, creator.keywords, creator.names, lambda: build(creator.names[0])
    )
    return problem.replace(source=replace(source, placement=placement)).warned(
        _gathered(world, hooks.checked)[0]
    )


def ranks_for(model: object) -> World:
    """Those that share this load."""
    world = World() if model in _loaded_before else World.current()
    _loaded_before.add(model)
    return world


def merged(build: Callable[[Any], Snapshot], names: Sequence[Any], world: World) -> tuple[Problem, Placement]:
    with _old_objects_set_aside():
        parts = _differences(build, names, world)
        pool_warnings(world)
        return merged_problem(parts)


def _differences(build: Callable[[Any], Snapshot], names: Sequence[Any], world: World) -> list[Differences]:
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
