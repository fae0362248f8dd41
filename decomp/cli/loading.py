"""The problem that a command line names."""

from collections.abc import Sequence
from pathlib import Path

from decomp.given_table import with_table
from decomp.loading.load import load
from decomp.loading.overrides import parse_assignments
from decomp.problem import Problem


def load_given(
    model: str,
    overrides: Sequence[str] | None,
    scenarios: int | None,
    arguments: Sequence[str],
    table: Path | None,
) -> Problem:
    problem = load(model, set=parse_assignments(overrides or ()), scenarios=scenarios, arguments=arguments)
    return with_table(problem, table)
