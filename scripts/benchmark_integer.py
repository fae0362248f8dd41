"""Benders with integer recourse, beside HiGHS on the extensive form and the genetic search.

    .venv/bin/python scripts/benchmark_integer.py sizes [NUMBER ... | large]
    .venv/bin/python scripts/benchmark_integer.py full
    DECOMP_SMPS_DIR=... .venv/bin/python scripts/benchmark_integer.py smps [NAME ...]

Times on 2 ranks are those of whole commands. In `sizes`, the others are processor time on one core, without
start-up. `--pairs` runs HiGHS and the genetic search at once, on a core each.
"""

import argparse
import math
import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measure import Measured, solve, verdict

import decomp
from cluster.launch import use_one_thread
from instances.network.generator import write_size

BENDERS = ("--method", "benders")
GAP = 1e-3
PATIENCE = 6  # HiGHS and the genetic search are stopped at so many times our time
SMPS_GAPS = {
    "sslp_5_25_50": 1e-4,
    "sslp_15_45_5": 1e-4,
    "sslp_10_50_500": 1e-4,
    "dcap233_200": 1e-3,
    "sizes5": 1e-3,
}


def sizes(chosen: list[str], at_once: int) -> None:
    columns = (
        "Size",
        "Scenarios",
        "2 ranks",
        "Gap",
        "Benders",
        "HiGHS",
        "Times as fast",
        "Genetic shortfall",
    )
    print(_row(*columns) + "\n" + "|---" * len(columns) + "|")
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(at_once, spawn, _warm_up) as cores:
        for size in chosen or [*map(str, range(1, 19)), "large"]:
            model = "network-large" if size == "large" else write_size(int(size), Path(folder))
            whole = solve(model, "--gap", GAP, *BENDERS, "-n", 2, "--time-limit", 600)
            ours, seconds = cores.submit(_timed, model, "benders", 600).result()
            runs = [cores.submit(_timed, model, way, PATIENCE * seconds) for way in ("extensive", "genetic")]
            (peer, peer_seconds), (genetic, _) = (run.result() for run in runs)
            over = "" if peer.status == "optimal" else "over "
            best, found = ours.objective or math.nan, genetic.objective
            cells = (f"{ours.gap:.1e}", f"{seconds:.1f} s", f"{over}{peer_seconds:.1f} s")
            shortfall = "no plan" if found is None else f"{(best - found) / best:.2%}"
            ratio = f"{over}{peer_seconds / seconds:.1f}"
            print(_row(size, ours.scenarios, _outcome(whole), *cells, ratio, shortfall), flush=True)


def _warm_up() -> None:
    decomp.solve("network", method="benders", gap=1e-2)


def _timed(model: str | Path, method: str, limit: float) -> tuple[decomp.Result, float]:
    """A solve on one core, and its processor time from the loaded problem on."""
    problem, started = decomp.load(model), time.process_time()
    return decomp.solve(problem, method=method, gap=GAP, time_limit=limit), time.process_time() - started


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def full() -> None:
    run = solve("network-full", "--gap", 5e-3, "-n", 2, *BENDERS)
    print(
        f"network-full to 0.005 on 2 ranks: profit {run.result['objective']:,.0f}, gap {run.gap}, {run.seconds:.0f} s,"
        f" {run.megabytes:.0f} MB a rank, {run.solves_each:.2f} solves a scenario"
        f" (1,200 s and 1,500 MB: {verdict(run.is_proven and run.seconds < 1200 and run.megabytes < 1500)})"
    )


def smps(chosen: list[str], peer_seconds: float) -> None:
    if "DECOMP_SMPS_DIR" not in os.environ:
        sys.exit("Set DECOMP_SMPS_DIR to the folder of public SMPS problems.")
    print("| Problem | Objective | Gap | Benders, 2 ranks | HiGHS, 1 core |\n" + "|---" * 5 + "|")
    for name in chosen or SMPS_GAPS:
        model = (Path(os.environ["DECOMP_SMPS_DIR"], name).resolve(), "--gap", SMPS_GAPS[name])
        ours = solve(*model, *BENDERS, "-n", 2, "--time-limit", 300)
        peer = solve(*model, "--method", "extensive", "--time-limit", peer_seconds, limit=peer_seconds + 10)
        print(
            f"| {name} | {ours.result['objective']:,.3f} | {ours.gap} | {_outcome(ours)} | {_outcome(peer)} |",
            flush=True,
        )


def _outcome(run: Measured) -> str:
    if run.is_proven:
        return f"{run.seconds:.1f} s"
    return f"{'no gap' if run.gap == 'none' else f'gap {run.gap}'} after {run.seconds:.0f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("sizes", "full", "smps"))
    parser.add_argument("names", nargs="*")
    parser.add_argument("--pairs", action="store_true")
    parser.add_argument("--peer-seconds", type=float, default=60, help="HiGHS's time on each SMPS problem")
    use_one_thread()
    asked = parser.parse_args()
    if asked.part == "sizes":
        sizes(asked.names, 2 if asked.pairs else 1)
    elif asked.part == "full":
        full()
    else:
        smps(asked.names, asked.peer_seconds)
