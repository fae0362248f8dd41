"""What a result says of its targets."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.solution import Solution
from decomp.model.options import Options
from decomp.model.targets import denominators, listed_targets
from decomp.results.result import Row


def target_rows(
    program: Program, options: Options, solution: Solution, metrics: Mapping[str, float]
) -> list[Row]:
    each = listed_targets(options)
    unknown = np.full(len(each), np.nan)
    prices = (
        solution.prices * denominators(program, each, metrics)
        if solution.prices is not None and metrics
        else unknown
    )
    reachable = unknown if solution.reachable is None else solution.reachable
    return [
        {
            "metric": target.metric,
            "sense": target.sense,
            "level": target.level,
            "is_ratio": target.metric in program.ratios,
            "value": metrics.get(target.metric),
            "marginal_cost": _known(price),
            "reachable": _known(best),
        }
        for target, price, best in zip(each, prices, reachable, strict=True)
    ]


def target_figures(targets: Sequence[Row]) -> Row:
    """The same as plain values, for one case in a table."""
    return {f"{key}[{own['metric']}]": own[key] for key in ("marginal_cost", "reachable") for own in targets}


def _known(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None
