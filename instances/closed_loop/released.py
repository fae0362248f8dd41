"""A closed-loop file as the first release read it, by which that release's checkpoints are recognised."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from decomp import DataFile, Problem
from decomp.core.linear import Verdict
from decomp.core.solver import Branching, Solver
from decomp.model.extensive_form import form_of_set
from instances.closed_loop.checks import read_data
from instances.closed_loop.data_model import ClosedLoopData

# The bundled chain's production stops, before any of them hit an outsourcer.
_PRODUCTION_STOPS = [
    {"stops": ["F1"], "probability": 0.4},
    {"stops": ["F2"], "probability": 0.35},
    {"stops": ["F3", "F4"], "probability": 0.25},
]


def released_data(file: DataFile, bundled: Path) -> ClosedLoopData:
    """This also takes the bundled file's `values`, of which the digest is made, back to what they were."""
    if file.path == bundled:
        disruption = file.values["disruption"]
        if disruption.get("production") == DataFile(bundled).values["disruption"]["production"]:
            disruption["production"] = _PRODUCTION_STOPS
    return read_data(file).model_copy(update={"refund_faulty": False})


def released_optimum(problem: Problem) -> float:
    """The least cost by the first release's own steps, unchecked. The arrays depend on its last bit."""
    lp = form_of_set(problem.program, problem.scenarios).lp
    sizes = np.abs(lp.cost[lp.cost != 0])
    scale = max(1.0, min(1 / np.median(sizes), 1e6 / sizes.max())) if len(sizes) else 1.0
    scaled = replace(lp, cost=lp.cost * scale, offset=lp.offset * scale)
    solver = Solver(scaled, Branching(is_small=False, tolerance=1e-6))
    if solver.run() is not Verdict.OPTIMAL:
        return np.inf
    point = np.clip(solver.solution()[0], lp.lower, lp.upper)
    point = point if lp.integer is None else np.where(lp.integer, np.round(point), point)
    return float(lp.cost @ point + lp.offset)
