"""How `evaluate`, `reduce`, `saa` and `value` end."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from decomp.cli.session import EXIT_STATUS, NO_SOLUTION
from decomp.cli.text import printable
from decomp.run import Run
from decomp.studies.study import StudyResult

R = TypeVar("R", bound=StudyResult)


def finish(result: R, lines: Callable[[R], list[str]], run: Run, json: Path | None) -> int:
    """Show and save a result on the leader. Returns the exit status."""
    status = 0 if result.status == "complete" else EXIT_STATUS[result.status]
    if run.world.leads:
        if json:
            result.save(json)
        stopped = [f"{result.model}: {result.status}: {result.message}."] if status else []
        text = "\n".join(stopped + lines(result))
        print(printable(text), file=sys.stderr if status == NO_SOLUTION else sys.stdout, flush=True)
    return status
