"""HiGHS on an extensive form. Arguments: FORM.npz GAP SOLVER."""

import json
import sys
from pathlib import Path

import highspy
import numpy as np

if __name__ == "__main__":
    form, gap, solver = np.load(sys.argv[1]), float(sys.argv[2]), sys.argv[3]
    highs = highspy.Highs()
    # Interior point may stop at the gap, and crosses over to a vertex only if its answer is imprecise.
    options = {"output_flag": False, "mip_rel_gap": gap, "solver": solver, "run_crossover": "choose"}
    for name, value in (options | {"ipm_optimality_tolerance": gap}).items():
        highs.setOptionValue(name, value)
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
    result = {
        "status": "optimal" if is_proven else "limit",
        "objective": highs.getObjectiveValue() / form["scale"],
    }
    Path("result.json").write_text(json.dumps(result))
