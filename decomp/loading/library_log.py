"""What Pyomo and mpi-sppy log while a user's model is built. They would print it on standard output each time."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cluster import site
from cluster.world import World
from decomp.core.text import printable
from scenarios.notes import is_as_released

_MOST_SHOWN = 20

_heard: ContextVar[dict[str, int] | None] = ContextVar("heard", default=None)
_shown: set[tuple[object, str]] = set()  # a sweep builds the same model many times


class _Listener(logging.Handler):
    def __init__(self, heard: dict[str, int]) -> None:
        super().__init__()
        self._heard = heard

    def emit(self, record: logging.LogRecord) -> None:
        library = "Pyomo" if record.name.startswith("pyomo") else "mpi-sppy"
        self._heard[f"{library}: {' '.join(record.getMessage().split())}"] = record.levelno


@contextmanager
def each_warning_once(model: object) -> Iterator[None]:
    """They go to standard error at the end, from the first rank."""
    import pyomo.common.log  # noqa: F401  (it adds the handler that is set aside here)

    heard: dict[str, int] = {}
    loggers = [(own, own.handlers, own.propagate) for own in map(logging.getLogger, ("pyomo", "mpisppy"))]
    for logger, _, _ in loggers:
        logger.handlers, logger.propagate = [_Listener(heard)], False
    token, least_hidden = (
        _heard.set(heard),
        logging.ERROR,
    )  # a logged error only repeats the one that is raised
    try:
        yield
        least_hidden = logging.CRITICAL + 1
    finally:
        _heard.reset(token)
        for logger, handlers, propagate in loggers:
            logger.handlers, logger.propagate = handlers, propagate
        _show(model, [text for text, level in heard.items() if logging.WARNING <= level < least_hidden])


def pool_warnings(world: World) -> None:
    """Every rank calls this, so that the first hears of the scenarios that the others built."""
    if (heard := _heard.get()) is not None and world.size > 1:
        for others in world.everyone(dict(heard)):
            heard.update(others)


def _show(model: object, texts: list[str]) -> None:
    if is_as_released() or ((launcher := site.find_launcher()) and launcher.rank):
        return
    new = [text for text in texts if (model, text) not in _shown]
    _shown.update((model, text) for text in new)
    for text in new[:_MOST_SHOWN]:
        print(printable(f"Warning: {text}"), file=sys.stderr)
    if len(new) > _MOST_SHOWN:
        print(f"Warning: Pyomo gave {len(new) - _MOST_SHOWN:,} more warnings.", file=sys.stderr)
