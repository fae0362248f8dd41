"""The commands of the peers, and what to make of their answers."""

import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.internals import write_extensive_form
from benchmarks.measure import Measured
from decomp import Problem, check

HIGHS = ("HiGHS simplex", "HiGHS IPM", "HiPO")
_MOST_NONZEROS = 80_000_000  # a larger extensive form does not fit in 24 GB


def peer(name: str, *arguments: object, python: str = sys.executable) -> list[str]:
    return [python, "-m", f"benchmarks.peers.{name}", *map(str, arguments)]


def is_too_large(problem: Problem) -> bool:
    return sum(stage.nodes * stage.nonzeros for stage in check(problem).stages) > _MOST_NONZEROS


def highs_commands(problem: Problem, gap: float, folder: Path) -> Iterator[tuple[str, list[str] | str]]:
    """Each way to run HiGHS on the extensive form, with its command or with the reason why it cannot run."""
    form, is_integer = folder / "form.npz", problem.program.integer.any()
    write_extensive_form(problem, form)
    yield "HiGHS simplex", peer("highs_form", form, gap, "choose" if is_integer else "simplex")
    yield "HiGHS IPM", "n/a" if is_integer else peer("highs_form", form, gap, "ipx")
    # HiPO comes in highspy-extras, which must have highspy's version. So it may need an environment of its own.
    python = os.environ.get("DECOMP_HIPO_PYTHON") or (
        importlib.util.find_spec("highspy_extras") and sys.executable
    )
    hipo = peer("highs_form", form, gap, "hipo", python=python) if python else "missing"
    yield "HiPO", "n/a" if is_integer else hipo


def is_right(run: Measured, optimum: float, gap: float) -> bool:
    """Of a peer's proven answer. `optimum` is ours, as a cost."""
    return bool(abs(run.result["objective"] - optimum) <= 2.1 * gap * abs(optimum) + 1e-6)
