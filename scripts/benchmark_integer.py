"""Benders with integer recourse, beside HiGHS on the extensive form and the genetic search.

    .venv/bin/python scripts/benchmark_integer.py sizes [NUMBER ... | large]
    .venv/bin/python scripts/benchmark_integer.py full
    DECOMP_SMPS_DIR=... .venv/bin/python scripts/benchmark_integer.py smps [NAME ...]

Times are those of whole commands. `--pairs` runs HiGHS and the genetic search at once, on a core each.
"""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import Measured, solve, verdict

from instances.network.generator import write_size

BENDERS = ("--method", "benders")
PATIENCE = 5
GRACE_SECONDS = 1.5  # a time limit does not count start-up, so the peer gets at least this much more
SMPS_GAPS = {
    "sslp_5_25_50": 1e-4,
    "sslp_15_45_5": 1e-4,
    "sslp_10_50_500": 1e-4,
    "dcap233_200": 1e-3,
    "sizes5": 1e-3,
}


def sizes(chosen: list[str], at_once: int) -> None:
    print(
        "| Size | Scenarios | 1 rank | 2 ranks | Gap | HiGHS | Times as fast | Genetic shortfall |\n"
        + "|---" * 8
        + "|"
    )
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(at_once) as cores:
        for size in chosen or [*map(str, range(1, 19)), "large"]:
            model = (
                "network-large" if size == "large" else write_size(int(size), Path(folder)),
                "--gap",
                1e-3,
            )
            one, two = (solve(*model, *BENDERS, "-n", ranks, "--time-limit", 600) for ranks in (1, 2))
            limit = PATIENCE * one.seconds + GRACE_SECONDS
            runs = [
                cores.submit(solve, *model, "--method", method, "--time-limit", limit, limit=limit + 5)
                for method in ("extensive", "genetic")
            ]
            peer, genetic = (run.result() for run in runs)
            best, found = one.result["objective"], genetic.result.get("objective")
            ratio = f"{'' if peer.is_proven else 'over '}{peer.seconds / one.seconds:.1f}"
            cells = [
                size,
                one.result["scenarios"],
                _outcome(one),
                _outcome(two),
                one.gap,
                _outcome(peer),
                ratio,
            ]
            print(
                "|",
                " | ".join(map(str, cells)),
                "|",
                "no plan" if found is None else f"{(best - found) / best:.2%}",
                "|",
                flush=True,
            )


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
    asked = parser.parse_args()
    if asked.part == "sizes":
        sizes(asked.names, 2 if asked.pairs else 1)
    elif asked.part == "full":
        full()
    else:
        smps(asked.names, asked.peer_seconds)
