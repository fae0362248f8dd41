"""Checks that go on after a fault, so that one run lists them all."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from scenarios.errors import Faults, InputError

_found: ContextVar[list[str] | None] = ContextVar("faults", default=None)


@contextmanager
def listing_faults() -> Iterator[None]:
    """Raise together, at the end, all that was reported inside."""
    found: list[str] = []
    token = _found.set(found)
    try:
        with carrying_on():
            yield
    finally:
        _found.reset(token)
    if found:
        raise Faults(*dict.fromkeys(found))


@contextmanager
def carrying_on() -> Iterator[None]:
    """Report a fault that is raised inside. Once there is one, a failed look-up only follows from it."""
    try:
        yield
    except InputError as error:
        report(error)
    except (LookupError, StopIteration):
        if not _found.get():
            raise


def report(fault: InputError | str) -> None:
    """Note a fault and go on, or raise it if none are being listed."""
    error = InputError(fault) if isinstance(fault, str) else fault
    if (found := _found.get()) is None:
        raise error
    found += error.args if isinstance(error, Faults) else [str(error)]


def run_checks(checks: Iterable[Callable[..., object]], *data: Any) -> None:
    with listing_faults():
        for check in checks:
            with carrying_on():
                check(*data)
