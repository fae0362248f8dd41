"""Solves the public SMPS problems, and compares each answer with its known optimum.

    DECOMP_SMPS_DIR=folder .venv/bin/python scripts/check_smps.py [NAME ...]

The folder holds the problems and `expected.csv`. Two-stage problems are solved by Benders on each rank count,
the others by `auto`. With continuous recourse the optimum must be proven and match. With integer recourse the
run may stop at its time limit, and the bounds must enclose the optimum.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

GAP = 1e-9
ROW = "{:16}{:>6}{:>20}{:>20}{:>20}{:>9}  {}"


def solve(model: Path, method: str, ranks: int, gap: float, seconds: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "result.json")
        options = {"--method": method, "-n": ranks, "--gap": gap, "--time-limit": seconds, "--json": out}
        command = [sys.executable, "-P", "-m", "decomp", "solve", str(model), "--quiet"]
        command += [str(part) for option in options.items() for part in option]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        return json.loads(out.read_text()) if out.exists() else {"status": f"error: {done.stderr.strip()}"}


def fault(result: dict[str, Any], row: dict[str, str], may_stop: bool) -> str:
    """What is wrong with a result; empty if nothing is."""
    if result["status"] != "optimal" and not (may_stop and result["status"] == "limit"):
        return str(result["status"])
    if result["scenarios"] != int(row["scenarios"]):
        return f"{result['scenarios']} scenarios"
    if result["objective"] is None or result["bound"] is None:
        return "no plan or no bound"
    optimum = float(row["optimum"])
    slack = float(row["tolerance"]) + GAP * abs(optimum)
    low, high = sorted((result["bound"], result["objective"]))
    if not low - slack <= optimum <= high + slack:
        return "the bounds exclude the optimum"
    return "" if may_stop or abs(result["objective"] - optimum) <= slack else "not the optimum"


def check(folder: Path, row: dict[str, str], ranks: int, options: argparse.Namespace) -> bool:
    two_stage = row["stages"] == "2"
    may_stop = two_stage and row["integer"] in ("second", "both")
    gap, seconds = (1e-4, options.integer_time_limit) if may_stop else (GAP, options.time_limit)
    result = solve(folder / row["stoch"], "benders" if two_stage else "auto", ranks, gap, seconds)
    wrong = fault(result, row, may_stop)
    figures = ["-" if result.get(key) is None else f"{result[key]:.11g}" for key in ("objective", "bound")]
    verdict = f"WRONG: {wrong}" if wrong else result["status"]
    print(
        ROW.format(row["name"], ranks, row["optimum"], *figures, f"{result.get('seconds', 0):.1f}", verdict)
    )
    sys.stdout.flush()
    return not wrong


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all with an exact optimum")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--time-limit", type=float, default=900, help="seconds, with continuous recourse")
    parser.add_argument("--integer-time-limit", type=float, default=30, help="seconds, with integer recourse")
    options = parser.parse_args()
    folder = Path(os.environ.get("DECOMP_SMPS_DIR", ""))
    if not (folder / "expected.csv").is_file():
        parser.error("set DECOMP_SMPS_DIR to the folder that holds expected.csv")
    with (folder / "expected.csv").open(encoding="utf-8") as table:
        rows = {r["name"]: r for r in csv.DictReader(table) if r["optimum"] and "interval" not in r["kind"]}
    if unknown := [name for name in options.names if name not in rows]:
        parser.error(f"{unknown[0]} has no exact optimum. Choose from: {', '.join(rows)}")
    print(ROW.format("problem", "ranks", "known optimum", "objective", "bound", "seconds", "verdict"))
    passed = [
        check(folder, rows[name], ranks, options)
        for name in options.names or rows
        for ranks in (options.ranks if rows[name]["stages"] == "2" else [1])
    ]
    print(f"{sum(passed)} of {len(passed)} runs agree.")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
