"""The farmer module that ships with mpi-sppy: our whole run beside mpi-sppy's own L-shaped method with HiGHS.

.venv/bin/python scripts/benchmark_farmer.py [SCENARIOS]
"""

import sys
from importlib import metadata

from measure import measure, solve, verdict

STOCK = """
import sys
from mpisppy.opt.lshaped import LShapedMethod
from mpisppy.tests.examples import farmer

count = int(sys.argv[1])
names = farmer.scenario_names_creator(count)
# A floor under each scenario's cost spares the stock method a solve a scenario.
floors = dict.fromkeys(names, -432_000 / count)
options = {"root_solver": "highs", "sp_solver": "highs", "valid_eta_lb": floors, "max_iter": 100, "verbose": False}
method = LShapedMethod(options, names, farmer.scenario_creator, scenario_creator_kwargs={"num_scens": count})
method.lshaped_algorithm()
print("bound", method._LShaped_bound)
"""

if __name__ == "__main__":
    count = sys.argv[1] if sys.argv[1:] else "1000"
    farmer = metadata.distribution("mpi-sppy").locate_file("mpisppy/tests/examples/farmer.py")
    ours = solve(farmer, "--scenarios", count, "--method", "benders", "--gap", 1e-6)
    stock = measure([sys.executable, "-c", STOCK, count])
    if stock.status:
        sys.exit(stock.output)
    bound, ratio = float(stock.output.rpartition("bound ")[2].split()[0]), stock.seconds / ours.seconds
    print(
        f"ripple-decomp: {ours.result['objective']:,.2f} in {ours.seconds:.1f} s and {ours.megabytes:.0f} MB"
    )
    print(f"mpi-sppy:      {bound:,.2f} in {stock.seconds:.1f} s and {stock.megabytes:.0f} MB")
    agree = abs(bound - ours.result["objective"]) <= 1e-5 * abs(bound)
    print(f"{ratio:.1f} times as fast (10 times, to the same answer: {verdict(ratio >= 10 and agree)})")
