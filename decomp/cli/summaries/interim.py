"""The summary of a result that was made in place of the command's own."""

from collections.abc import Callable
from typing import Any

from decomp.cli.summaries.solve import solve_lines
from decomp.cli.summaries.studies import saa_lines
from decomp.cli.summaries.tables import case_lines, front_lines

_LINES: dict[str, Callable[[Any], list[str]]] = {
    "solve": solve_lines,
    "saa": saa_lines,
    "pareto": front_lines,
    "sweep": case_lines,
    "compare": case_lines,
}


def interim_lines(result: Any) -> list[str]:
    return _LINES[result.command](result) if result.command in _LINES else []
