"""SCIP's default Benders decomposition. Arguments: PROBLEM.pickle GAP."""

import sys
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from benchmarks.peers.given import Given, report


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def part(given: Given, scenario: int, columns: Any, rows: Any, weight: Any) -> Any:
    """Some columns and rows of a scenario. SCIP links master and subproblems by the names of variables."""
    model = Model()
    cost, lower, upper, row_lower, row_upper, entries, _ = given.numbers(scenario)
    model.hideOutput()
    variables = {
        j: model.addVar(
            f"x{j}" if given.stage[j] == 0 else f"y{j}",
            "I" if given.integer[j] and (weight[j] or given.stage[j]) else "C",
            *(finite(lower[j]), finite(upper[j]), float(weight[j] * cost[j])),
        )
        for j in columns.tolist()
    }
    matrix = given.matrix(entries)
    starts, indices, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for i in rows.tolist():
        body = quicksum(values[at] * variables[indices[at]] for at in range(starts[i], starts[i + 1]))
        low, high = finite(row_lower[i]), finite(row_upper[i])
        if low is not None or high is not None:
            model.addCons(
                body <= high if low is None else body >= low if high is None else low <= (body <= high)
            )
    return model


if __name__ == "__main__":
    given = Given.read(sys.argv[1])
    is_first, is_own = given.stage == 0, given.is_first_row
    master = part(given, 0, np.flatnonzero(is_first), np.flatnonzero(is_own), np.ones(len(is_first)))
    everything, later = np.arange(len(is_first)), np.flatnonzero(~is_own)
    subproblems = {
        scenario: part(given, scenario, everything, later, probability * ~is_first)
        for scenario, probability in enumerate(given.probability)
    }
    constant = float(given.probability @ given.vectors[-1].at(given.data)[:, 0])
    master.addObjoffset(constant)
    # The settings of PySCIPOpt's own Benders example: the master must not reason without its subproblems.
    master.setPresolve(SCIP_PARAMSETTING.OFF)
    master.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
    master.setParams({"benders/copybenders": False, "limits/gap": float(sys.argv[2])})
    master.initBendersDefault(subproblems)
    master.optimize()
    report(master.getStatus() in ("optimal", "gaplimit"), master.getPrimalbound())
