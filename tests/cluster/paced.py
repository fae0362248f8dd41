"""A newsvendor whose scenarios are slow to make, and which misbehaves on request. Its data are generated."""

import math
import os
import time
from pathlib import Path

import numpy as np
import pyomo.core as pyo

from decomp import Problem
from decomp.recourse.simplex import solver
from scenarios.functions import Computed

# Where the simplex method is not compiled yet, the first pass would come later than a test waits for it.
solver._LOADING_MICROSECONDS = math.inf


def problem(count=400_000, pace=2e-4, marks="", loading=0.0, failing_rank=-1):
    """Each scenario takes `pace` seconds, asleep. A rank at work leaves its number and id in `marks`."""
    rank = int(os.environ.get("PMI_RANK", 0))

    def mark():
        if marks:
            Path(marks, f"{rank}-{os.getpid()}").touch()

    def demand(index):
        if len(index) > 100 and index[-1] - index[0] < len(index):  # in a pass, and not for a sample
            mark()
            if rank == failing_rank:
                raise KeyError("no forecast")
            time.sleep(pace * len(index))
        return 100 * np.modf(index * 0.6180339887)[0]

    if loading:
        mark()
        time.sleep(loading)
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.order = pyo.Var(bounds=(0, 500))
    m.sold = pyo.Var(domain=pyo.NonNegativeReals)
    m.within_order = pyo.Constraint(expr=m.sold <= m.order)
    m.within_demand = pyo.Constraint(expr=m.sold <= m.demand)
    m.cost = pyo.Objective(expr=2 * m.order - 5 * m.sold)
    return Problem(m, m.order, Computed(["demand"], count, demand))
