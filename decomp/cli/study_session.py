"""The common part of `evaluate`, `reduce`, `saa` and `value`: load, study, print, save."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from decomp.cli.session import EXIT_STATUS, NO_SOLUTION
from decomp.cli.text import printable
from decomp.given_table import with_table
from decomp.loading.load import load
from decomp.loading.overrides import parse_assignments
from decomp.problem import Problem
from decomp.run import Run
from decomp.studies.study import StudyResult

R = TypeVar("R", bound=StudyResult)


def load_given(
    model: str,
    overrides: Sequence[str] | None,
    scenarios: int | None,
    arguments: Sequence[str],
    table: Path | None,
) -> Problem:
    problem = load(model, set=parse_assignments(overrides or ()), scenarios=scenarios, arguments=arguments)
    return with_table(problem, table)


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
