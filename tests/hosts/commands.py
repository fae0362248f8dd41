"""Every parallel command on a small model, and what must agree between two runs of it.

`python -m tests.hosts.commands NAME...` runs them in turn in one job, which then starts only once.
"""

import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from tests.mpisppy_modules import workshop
from tests.ranks import wait_asleep

_TIRE = ["solve", "tire", "--samples", "30"]
_HEDGING = ["solve", "tire", "--samples", "12", "--method", "ph", "--gap", "1e-3"]
COMMANDS = {
    "doctor": ["doctor"],
    "benders": [*_TIRE, "--method", "benders"],
    "benders-spokes": [*_TIRE, "--method", "benders", "--spokes", "plans"],
    "hedging": [*_HEDGING, "--bundle", "1"],
    "spokes": [*_HEDGING, "--bundle", "3"],  # on three ranks or more
    "extensive": ["solve", "tire", "--samples", "8", "--method", "extensive"],
    "nested": ["solve", "tree.py", "--method", "nested"],
    "genetic": ["solve", "workshop.py", "--scenarios", "8", "--method", "genetic"],
    "module": ["solve", "workshop.py", "--scenarios", "8", "--method", "benders"],
    "saa": ["saa", "workshop.py", "--scenarios", "8", "--samples", "5", "--replications", "3"],
    "pareto": ["pareto", "recovery", "--points", "3"],
    "sweep": ["sweep", "tire", "--samples", "4", "--vary", "unmet_cost=100,200,300"],
    "loose": [*_TIRE, "--method", "benders", "--checkpoint", "saved", "--gap", "0.02"],
    "resume": [*_TIRE, "--method", "benders", "--checkpoint", "saved"],
}


def write_module(folder: Path) -> None:
    workshop(folder, *({"need": {"bolts": 3 + at, "nuts": 20 - 2 * at}} for at in range(8)))
    (folder / "tree.py").write_text(
        "from tests.warehouse import warehouse\n\nproblem = lambda: warehouse(3)\n"
    )


@contextmanager
def briefly() -> Iterator[None]:
    """The commands send the same kinds of message, but fewer."""
    with (
        patch("decomp.methods.genetic.method._MOST_GENERATIONS", 3),
        patch("decomp.methods.nested.ranks._WORTH_SHARING", 0),
        patch("decomp.methods.nested.visit._NUMBERS_A_LEVEL", 1000),
        patch("decomp.methods.nested.stage_solver._WORTH_LOADING", 10**9),
        patch("decomp.studies.saa._LEAST_BATCH", 25),
    ):
        yield


def run_here(names: Iterable[str], quiet: bool = False) -> None:
    """In the working directory, where NAME.json gets each result."""
    from decomp.cli.application import application

    for name in names:
        words = [*COMMANDS[name], "--json", f"{name}.json", *["-q"] * (quiet and name != "doctor")]
        application()(words, prog_name="decomp", standalone_mode=False)


def agrees(one: dict[str, Any], many: dict[str, Any]) -> bool:
    """Two proven answers may differ by their gaps."""
    if one["command"] == "doctor":
        return many["faults"] == []
    slack = 2 * max(own["options"].get("gap", 1e-4) for own in (one, many))
    first, second = _figures(one), _figures(many)
    return (
        one["status"] == many["status"]
        and len(first) == len(second) > 0
        and np.allclose(first, second, slack, 0)
    )


def _figures(result: dict[str, Any]) -> list[float]:
    if result["command"] == "saa":
        return [result["lower"]["mean"], result["upper"]["mean"]]
    if result["command"] == "pareto":
        return [point[name] for point in result["points"] for name in result["objectives"]]
    return [row["objective"] for row in result.get("rows", [result])]


if __name__ == "__main__":
    gc.set_threshold(100_000)
    wait_asleep()
    with briefly():
        run_here(sys.argv[1:])
