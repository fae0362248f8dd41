"""A scenario creator that is given in Python, with its names and arguments."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import cloudpickle

from decomp.loading.building import problem_from_creator
from decomp.loading.digests import with_digest
from decomp.loading.library_log import each_warning_once
from decomp.loading.scenario_names import checked_names
from decomp.model.problem import Problem
from decomp.model.source import Creator
from scenarios.errors import InputError


def from_creator(
    scenario_creator: Callable[..., Any],
    all_scenario_names: Iterable[Any],
    scenario_creator_kwargs: Mapping[str, Any] | None = None,
    *,
    scenario_denouement: Callable[[int, Any, Any], object] | None = None,
    rho_setter: Callable[[Any], Any] | None = None,
    name: str = "problem",
) -> Problem:
    """The problem whose scenarios a creator builds, from the arguments that mpi-sppy's own classes take.

    Under `mpirun`, every rank must call this.

    Args:
        scenario_creator: from a name and the keyword arguments to a Pyomo model with its tree nodes attached.
        scenario_denouement: `solve(..., denouement=True)` calls it with each solved model.
        rho_setter: used if `solve` hands the problem to stock mpi-sppy.
        name: what messages and results call the problem.
    """
    if not callable(scenario_creator):
        raise InputError("give the scenario creator first, and then the scenarios' names.")
    if isinstance(all_scenario_names, str) or not isinstance(all_scenario_names, Iterable):
        raise InputError(f"the scenarios' names must be a list, not {all_scenario_names!r:.60}.")
    hooks = {"scenario_denouement": scenario_denouement, "_rho_setter": rho_setter}
    module = SimpleNamespace(
        scenario_creator=scenario_creator, **{key: own for key, own in hooks.items() if own}
    )
    held = _Held((module, checked_names(list(all_scenario_names)), dict(scenario_creator_kwargs or {})))
    with held(False) as creator:
        problem = problem_from_creator(creator, held, _identity(scenario_creator))
    return with_digest(problem.replace(name=name), (), None)


def _identity(function: Any) -> object:
    return getattr(function, "__code__", type(function))


class _Held:
    """Opens the creator. One that cannot be pickled stays behind, as most runs need only the compiled arrays."""

    def __init__(self, parts: tuple[Any, list[Any], dict[str, Any]] | bytes | None) -> None:
        self._parts = parts

    @contextmanager
    def __call__(self, is_stock: bool) -> Iterator[Creator]:
        if self._parts is None:
            raise InputError(
                "the creator or its arguments cannot be pickled for other ranks. Leave out `ranks`, and start the"
                " script with mpirun."
            )
        from decomp.methods.wheel.config import declare_the_rest, module_config  # which starts MPI

        config = module_config(lambda _: None, None, (), {}, is_stock)[0]
        declare_the_rest(config)
        module, names, keywords = (
            cloudpickle.loads(self._parts) if isinstance(self._parts, bytes) else self._parts
        )
        with each_warning_once(_identity(module.scenario_creator)):
            yield Creator(module, config, names, keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _Held, (cloudpickle.dumps(self._parts) if isinstance(self._parts, tuple) else self._parts,)
        except Exception:
            return _Held, (None,)
