"""HiGHS on an extensive form. Arguments: FORM.npz GAP SOLVER [SECONDS]."""

import json
import math
import sys
from pathlib import Path

import highspy
import numpy as np

if __name__ == "__main__":
    form, gap, solver = np.load(sys.argv[1]), float(sys.argv[2]), sys.argv[3]
    highs = highspy.Highs()
    # Interior point may stop at the gap, and crosses over to a vertex only if its answer is imprecise.
    options = {"output_flag": False, "mip_rel_gap": gap, "solver": solver, "run_crossover": "choose"}
    options |= {"ipm_optimality_tolerance": gap, "time_limit": float((*sys.argv, math.inf)[4])}
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError and name == "solver":
            sys.exit(f"This HiGHS has no solver {solver}.")
    cost, row_lower, values = form["cost"], form["row_lower"], form["values"]
    highs.passModel(
        *(
            len(cost),
            len(row_lower),
            len(values),
            int(highspy.MatrixFormat.kRowwise),
            1,
            float(form["offset"]),
        ),
        *(cost, form["lower"], form["upper"], row_lower, form["row_upper"]),
        *(form["starts"], form["indices"], values, form["integer"]),
    )
    highs.run()
    is_proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    info, scale = highs.getInfo(), float(form["scale"])
    has_plan = is_proven or info.primal_solution_status == highspy.kSolutionStatusFeasible
    result = {
        "status": "optimal" if is_proven else "limit",
        "objective": highs.getObjectiveValue() / scale if has_plan else None,
        "bound": info.mip_dual_bound / scale if form["integer"].any() else None,
    }
    Path("result.json").write_text(json.dumps(result))
