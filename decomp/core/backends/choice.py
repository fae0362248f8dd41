"""`--solver`: which solver stands behind each `Solver` that is made meanwhile."""

import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import NamedTuple

from cluster.world import World
from decomp.core.backends.base import Backend
from decomp.core.backends.highs import Highs
from decomp.core.linear import LinearProgram
from decomp.core.tuning import Branching, Tuning
from scenarios import tasks
from scenarios.errors import InputError


class _Choice(NamedTuple):
    title: str
    make: Callable[[LinearProgram, Tuning | Branching], Backend]


_HIGHS = _Choice(Highs.title, Highs)
_chosen: ContextVar[_Choice] = ContextVar("solver", default=_HIGHS)


def new_backend(lp: LinearProgram, how: Tuning | Branching) -> Backend:
    return _chosen.get().make(lp, how)


def chosen_title() -> str:
    return _chosen.get().title


@contextmanager
def solving_with(name: str) -> Iterator[None]:
    """In this thread, and in the Dask tasks that it sends.

    Raises:
        InputError: if the solver cannot run here.
    """
    if name == chosen_title().lower():
        yield
        return
    if name not in ("highs", "gurobi"):
        raise InputError(
            f'--solver: unknown solver "{name}". Choose highs or gurobi. Other Pyomo solvers serve only'
            " --method stock, on an mpi-sppy module."
        )
    choice = _chosen.set(_HIGHS if name == "highs" else _gurobi())
    sent = tasks.surroundings.set(partial(_on_a_worker, name))
    try:
        yield
    finally:
        tasks.surroundings.reset(sent)
        _chosen.reset(choice)


@contextmanager
def using_solver(name: str, world: World) -> Iterator[None]:
    """As `solving_with`. Every rank calls this, and if the solver fails on one, they all leave together."""
    with ExitStack() as stack:
        if name != chosen_title().lower():
            fault = None
            try:
                stack.enter_context(solving_with(name))
            except InputError as error:
                fault = (str(error), socket.gethostname())
            if faults := [own for own in world.everyone(fault) if own]:
                message, host = faults[0]
                raise InputError(message if len(faults) == world.size else f"{message} That is on {host}.")
        yield


@contextmanager
def _on_a_worker(name: str) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(solving_with(name))
        except InputError as error:
            raise InputError(f"{error} That is on a Dask worker, on {socket.gethostname()}.") from None
        yield


def _gurobi() -> _Choice:
    try:
        from decomp.core.backends.gurobi import Gurobi, licensed_environment
    except ImportError as error:
        cause = "is not installed" if error.name == "gurobipy" else f"cannot be loaded ({error})"
        raise InputError(
            f"--solver gurobi: the package gurobipy {cause}. Run `pip install gurobipy`, or leave out --solver."
        ) from None
    return _Choice(Gurobi.title, partial(Gurobi, licensed_environment()))
