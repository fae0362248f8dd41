"""How long a solve may take: a timed pass over the scenarios, times the passes that its method tends to need.

The factors come from runs of the bundled instances and public SMPS problems. They are no bounds.
"""

import math
from dataclasses import dataclass

from decomp.model.problem import Problem
from decomp.tools.checking.trials import Alone, time_recourse

_START_SECONDS = (1.0, 5.0)  # imports, and loading a small model
# Benders takes its many early passes on samples, and few on a large set itself. The early ones and their
# masters cost as much as some cold solves of each scenario.
_FULL_PASSES, _SAMPLE_PASSES, _SAMPLE = (0.5, 5.0), (0.1, 10.0), 2000
_COLD_PASSES = {"extensive": (0.3, 5.0), "ph": (1.0, 100.0), "nested": (0.001, 3.0)}
_SAMPLED_PATHS = (50.0, 20_000.0)
_INTEGER_FACTOR = 10


@dataclass(frozen=True)
class Estimate:
    """A rough range of seconds for the whole command, from timing so many scenarios.

    With `open_ended`, a search over integers can take far longer than `most_seconds`.
    """

    least_seconds: float
    most_seconds: float
    timed_scenarios: int
    seconds_per_scenario: float
    open_ended: bool


def estimate_time(
    problem: Problem, method: str, ranks: int, alone: Alone, branches: float | None = None
) -> Estimate | None:
    """None if no scenario could be solved in a few seconds. A sampled tree has so many `branches` a node."""
    if alone.seconds is None:
        return None
    count, program = problem.scenarios.size, problem.program
    timed, each = alone.count, alone.seconds
    if method == "benders":
        if alone.plan is not None and (evaluated := time_recourse(problem, alone.plan))[0]:
            timed, each = evaluated
        least, most = (
            full * each * count / ranks + early * alone.seconds * min(count, _SAMPLE)
            for full, early in zip(_FULL_PASSES, _SAMPLE_PASSES, strict=True)
        )
    elif branches:
        least, most = (paths * branches * each / ranks for paths in _SAMPLED_PATHS)
    else:
        sharing = 1 if method == "extensive" else min(ranks, count)
        least, most = (passes * each * count / sharing for passes in _COLD_PASSES[method])
    if program.integer[program.first].any():
        most *= _INTEGER_FACTOR
    return Estimate(
        least_seconds=_one_digit(_START_SECONDS[0] + least),
        most_seconds=_one_digit(_START_SECONDS[1] + most),
        timed_scenarios=timed,
        seconds_per_scenario=float(f"{each:.2g}"),
        open_ended=bool(program.integer.any()),
    )


def _one_digit(seconds: float) -> float:
    return round(seconds, -math.floor(math.log10(seconds)))
