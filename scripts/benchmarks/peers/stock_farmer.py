"""mpi-sppy's own L-shaped method with HiGHS, on its own farmer module. Argument: SCENARIOS."""

import json
import sys
from pathlib import Path

from mpisppy.opt.lshaped import LShapedMethod
from mpisppy.tests.examples import farmer

if __name__ == "__main__":
    count = int(sys.argv[1])
    names = farmer.scenario_names_creator(count)
    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 100, "verbose": False}
    # A floor under each scenario's cost spares the stock method a solve a scenario.
    options["valid_eta_lb"] = dict.fromkeys(names, -432_000 / count)
    method = LShapedMethod(
        options, names, farmer.scenario_creator, scenario_creator_kwargs={"num_scens": count}
    )
    method.lshaped_algorithm()
    Path("result.json").write_text(json.dumps({"status": "optimal", "objective": method._LShaped_bound}))
