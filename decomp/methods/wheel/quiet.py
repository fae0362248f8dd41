"""Imports mpi-sppy without its banner, its timer lines and the log files it would create."""

import contextlib
import importlib
import io
import logging
from functools import cache
from typing import Any


def _no_log_file(name: str, *_: Any, **__: Any) -> None:
    logger = logging.getLogger(name)
    logger.addHandler(logging.NullHandler())
    logger.propagate = False


@cache
def import_quietly() -> None:
    """Call this before any other import of mpi-sppy. It starts MPI."""
    with contextlib.redirect_stdout(io.StringIO()):
        mpisppy = importlib.import_module("mpisppy")
    mpisppy.tt_timer.ostream = None
    importlib.import_module("mpisppy.log").setup_logger = _no_log_file  # type: ignore[attr-defined]
