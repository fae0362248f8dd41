"""Progressive hedging beside stock mpi-sppy, and beside the extensive form on a large tree."""

import re
import sys
from argparse import Namespace
from pathlib import Path

from benchmarks.cases import FARMER
from benchmarks.internals import mpiexec
from benchmarks.measure import Measured, measure, solve
from benchmarks.suite import Missing, Rows, number, suite
from benchmarks.suites.peers import STOCK_CYLINDERS

_TREE = Path(__file__).resolve().parents[1] / "tree.py"


@suite(
    "farmer",
    "tree",
    ranks={"type": int, "help": f"default: {STOCK_CYLINDERS} for farmer, 1 for the tree"},
    gap=number(0.005, "to prove"),
    patience=number(15, "stop stock mpi-sppy at so many times our time", float),
    scenarios=number(1000, "of farmer"),
    products=number(12, "of the tree"),
)
def hedging(asked: Namespace) -> Rows:
    """Progressive hedging beside stock mpi-sppy on farmer, and beside the extensive form on a generated tree.

    Times are those of whole commands, and memory is the peak of all their processes together.
    """
    if "farmer" in asked.names and (asked.ranks or 0) % STOCK_CYLINDERS:
        raise Missing(f"stock mpi-sppy needs a multiple of {STOCK_CYLINDERS} ranks.")
    yield "Problem", "Solver", "Seconds", "MB", "Time over ours", "Answer"
    for name in asked.names:
        for row in {"farmer": _farmer, "tree": _tree}[name](asked):
            yield name, *row


def _farmer(asked: Namespace) -> Rows:
    ranks = asked.ranks or STOCK_CYLINDERS
    ours = solve(FARMER, "--scenarios", asked.scenarios, "--method", "ph", "--gap", asked.gap, "-n", ranks)
    yield "ph", *_cost(ours, ours), _answer(ours)
    arguments = (
        "-u -m mpi4py -m mpisppy.generic_cylinders --module-name mpisppy.tests.examples.farmer"
        f" --num-scens {asked.scenarios} --solver-name highs --max-solver-threads 1 --default-rho 1"
        f" --max-iterations 1000 --lagrangian --xhatshuffle --rel-gap {asked.gap}"
    )
    stock = measure([*mpiexec(ranks), sys.executable, *arguments.split()], asked.patience * ours.seconds)
    if stock.status:
        sys.exit(stock.output)
    gaps, ending = re.findall(r"([\d.]+)%", stock.output), "stopped" if stock.status is None else "finished"
    reached = f"at a gap of {gaps[-1]}%" if gaps else "before it had a gap"
    yield "stock mpi-sppy", *_cost(stock, ours), f"{ending} {reached}"


def _tree(asked: Namespace) -> Rows:
    model = (_TREE, "--set", f"products={asked.products}", "--gap", asked.gap)
    ours = solve(*model, "--method", "ph", "-n", asked.ranks or 1)
    yield "ph", *_cost(ours, ours), _answer(ours)
    peer = solve(*model, "--method", "extensive")
    yield "extensive form", *_cost(peer, ours), _answer(peer)


def _cost(run: Measured, ours: Measured) -> tuple[str, str, str]:
    over = "over " * (run.status is None)
    return f"{run.seconds:.1f}", f"{run.total_megabytes:.0f}", f"{over}{run.seconds / ours.seconds:.1f}"


def _answer(run: Measured) -> str:
    return f"objective {run.result['objective']:,.2f}, bound {run.result['bound']:,.2f}, gap {run.gap}"
