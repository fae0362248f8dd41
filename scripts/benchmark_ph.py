"""Times progressive hedging against stock mpi-sppy, and against the extensive form on a large tree.

    python scripts/benchmark_ph.py farmer [--ranks 3] [--gap 0.005]
    python scripts/benchmark_ph.py tree [--ranks 1] [--gap 0.005]

Times are those of whole commands, and memory is the peak of all their processes together. This file is also
the model of the generated tree: `decomp solve scripts/benchmark_ph.py --set products=20`.
"""

import argparse
import re
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
from measure import Measured, measure, solve
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Param, Var

from cluster.launch import launcher, use_one_thread
from decomp import Problem
from scenarios import StagewiseTree, Table

BRANCHING = (8, 7, 7, 7, 4)
FARMER = "mpisppy/tests/examples/farmer.py"
STOCK_CYLINDERS = 3  # its hub proves a gap only with a Lagrangian and an xhat spoke


def problem(products: int = 12, seed: int = 0) -> Problem:
    """Generated production planning. Goods take a stage to make on three machines, and unmet demand is lost."""
    rng = np.random.default_rng(seed)
    goods, machines, stages = range(products), range(3), range(len(BRANCHING) + 1)
    usual, price = rng.uniform(50, 150, products), rng.uniform(8, 20, products)
    hours = rng.uniform(0.2, 1.5, (len(machines), products))
    m = ConcreteModel()
    m.demand = Param(stages[1:], goods, mutable=True, initialize=0.0)
    m.make = Var(stages[:-1], goods, domain=NonNegativeReals)
    m.overtime = Var(stages[:-1], machines, bounds=(0, 10 * products))
    m.stock, m.lost = (Var(stages[1:], goods, domain=NonNegativeReals) for _ in range(2))
    m.capacity = Constraint(
        stages[:-1],
        machines,
        rule=lambda m, t, k: (
            sum(hours[k, g] * m.make[t, g] for g in goods) <= hours[k] @ usual + m.overtime[t, k]
        ),
    )
    m.balance = Constraint(
        stages[1:],
        goods,
        rule=lambda m, t, g: (
            m.stock[t, g]
            == (m.stock[t - 1, g] if t > 1 else 0) + m.make[t - 1, g] + m.lost[t, g] - m.demand[t, g]
        ),
    )
    m.cost = Objective(
        expr=sum(
            price[g] * (m.make[t, g] + 0.3 * m.stock[t + 1, g] + 5 * m.lost[t + 1, g])
            for t in stages[:-1]
            for g in goods
        )
        + 6 * sum(m.overtime.values())
    )
    by_stage = [
        [v for part in (m.make, m.overtime, m.stock, m.lost) for (t, _), v in part.items() if t == stage]
        for stage in stages[:-1]
    ]
    branchings = [
        Table(
            [f"demand[{t},{g}]" for g in goods],
            usual * rng.lognormal(0, 0.2, (count, 1)) * rng.lognormal(0, 0.3, (count, products)),
            rng.dirichlet(np.full(count, 5.0)),
        )
        for t, count in enumerate(BRANCHING, start=1)
    ]
    return Problem(m, by_stage[0], StagewiseTree(*branchings), later_stages=by_stage[1:], name="tree")


def report(label: str, *arguments: object) -> Measured:
    run = solve(*arguments)
    print(
        f"{label:16} {run.seconds:7.1f} s {run.total_megabytes:7.0f} MB  objective {run.result['objective']:,.2f},"
        f" bound {run.result['bound']:,.2f}, gap {run.gap}"
    )
    return run


def farmer(ranks: int, gap: float, patience: float) -> None:
    module = metadata.distribution("mpi-sppy").locate_file(FARMER)
    ours = report("ph", module, "--scenarios", 1000, "--method", "ph", "--gap", gap, "-n", ranks)
    command = (
        f"-n {ranks} {sys.executable} -u -m mpi4py -m mpisppy.generic_cylinders"
        " --module-name mpisppy.tests.examples.farmer --num-scens 1000 --solver-name highs --max-solver-threads 1"
        f" --default-rho 1 --max-iterations 1000 --lagrangian --xhatshuffle --rel-gap {gap}"
    )
    stock = measure([launcher(), *command.split()], patience * ours.seconds)
    if stock.status:
        sys.exit(stock.output)
    gaps = re.findall(r"([\d.]+)%", stock.output)
    ending = "finished" if stock.status is not None else "stopped"
    print(
        f"{'stock mpi-sppy':16} {stock.seconds:7.1f} s {stock.total_megabytes:7.0f} MB  {ending}"
        f" {f'at a gap of {gaps[-1]}%' if gaps else 'before it had a gap'}"
    )
    print(
        f"{'' if stock.status is not None else 'more than '}{stock.seconds / ours.seconds:.1f} times as fast"
    )


def tree(ranks: int, gap: float) -> None:
    *inner, leaves = np.cumprod((1, *BRANCHING))
    print(f"{len(BRANCHING) + 1} stages, {sum(inner):,} inner nodes, {leaves:,} leaves")
    model = Path(__file__).resolve()
    ours = report("ph", model, "--method", "ph", "--gap", gap, "-n", ranks)
    whole = report("extensive form", model, "--method", "extensive", "--gap", gap)
    time_ratio, memory_ratio = ours.seconds / whole.seconds, ours.total_megabytes / whole.total_megabytes
    print(f"ph takes {time_ratio:.2f} of the time and {memory_ratio:.2f} of the memory")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", choices=["farmer", "tree"])
    parser.add_argument("--ranks", type=int, help="default: 3 for farmer, 1 for the tree")
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument(
        "--patience", type=float, default=15, help="stop stock mpi-sppy at this many times our time"
    )
    chosen = parser.parse_args()
    if chosen.case == "farmer" and (chosen.ranks or 0) % STOCK_CYLINDERS:
        parser.error(f"stock mpi-sppy needs a multiple of {STOCK_CYLINDERS} ranks")
    use_one_thread()
    if chosen.case == "farmer":
        farmer(chosen.ranks or STOCK_CYLINDERS, chosen.gap, chosen.patience)
    else:
        tree(chosen.ranks or 1, chosen.gap)


if __name__ == "__main__":
    main()
