"""Start-up, growth with the scenarios, and two ranks against one. Times are those of whole commands.

DECOMP_SMPS_DIR=folder .venv/bin/python scripts/benchmark_scaling.py [start] [passes] [scenarios] [ranks]
"""

import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cases import Case, all_cases, bare_pass
from measure import measure, solve, verdict

IMPORTS = "import pyomo.environ, mpisppy.cylinders.hub, highspy"
EVERYTHING = f"{IMPORTS}, decomp.cli.application, scipy.stats, dask.distributed, pandas, numba, matplotlib.figure, rich"
MOST_PASSES = {"gbd": 0.2, "lands3": 0.2, "storm-20k": 1.5, "ripple-million": 1.5}


def start(_: dict[str, Case]) -> None:
    commands = (
        ["-c", IMPORTS],
        ["-m", "decomp", "--help"],
        ["-m", "decomp", "solve", "tire"],
        ["-c", EVERYTHING],
    )
    rounds = [[measure([sys.executable, *command]).seconds for command in commands] for _ in range(7)]
    imports, helping, tire, everything = map(statistics.median, zip(*rounds, strict=True))
    print(
        f"importing Pyomo, mpi-sppy's hub and highspy: {imports:.2f} s; all our libraries: {everything:.2f} s"
    )
    for name, seconds, most in (("--help", helping, 0.3), ("solve tire", tire, 3)):
        print(
            f"decomp {name}: {seconds:.2f} s, {seconds / imports:.2f} times"
            f" ({most}: {verdict(seconds <= most * imports)})"
        )


def passes(cases: dict[str, Case]) -> None:
    """For the two small problems, start-up is the time of the same command on ten scenarios."""
    for name, most in MOST_PASSES.items():
        if case := cases.get(name):
            run = solve(*case.arguments)
            tiny = (
                solve(*case._replace(samples=10).arguments, "--method", "benders").seconds
                if most < 1
                else 0.0
            )
            bare = bare_pass(case.prepared(), list(run.result["first_stage"].values()))
            ratio = (run.seconds - tiny) / bare
            print(
                f"{name}: {run.seconds:.1f} s{f', {tiny:.1f} s of it start-up' * bool(tiny)}; a bare pass takes"
                f" {bare:.1f} s: {ratio:.2f} passes ({most}: {verdict(run.is_proven and ratio <= most)})"
            )


def scenarios(cases: dict[str, Case]) -> None:
    for name, count in (("ripple-million", 20_000), ("storm-20k", 20_000), ("baa99-20", 50_000)):
        if case := cases.get(name):
            few, many = (solve(*case._replace(samples=samples).arguments) for samples in (count, 10 * count))
            time, memory = many.seconds / few.seconds, many.megabytes / few.megabytes
            is_met = few.is_proven and many.is_proven and time <= 11 and memory <= 2
            print(
                f"{name}, {count:,} and {10 * count:,} samples: {few.seconds:.1f} and {many.seconds:.1f} s,"
                f" {time:.1f} times; {few.megabytes:.0f} and {many.megabytes:.0f} MB, {memory:.2f} times"
                f" (11 and 2: {verdict(is_met)})"
            )


def ranks(cases: dict[str, Case]) -> None:
    """Two cores may share a cache or a host, so one rank is also timed beside a copy of itself."""
    arguments = cases["ripple-million"].arguments
    one, two = (solve(*arguments, "-n", count) for count in (1, 2))
    with ThreadPoolExecutor() as pool:
        beside = statistics.mean(run.seconds for run in pool.map(lambda _: solve(*arguments), range(2)))
    ratio = one.seconds / two.seconds
    print(
        f"ripple-million: {one.seconds:.0f} s on 1 rank and {two.seconds:.0f} s on 2, with {two.megabytes:.0f} MB and"
        f" {two.solves_each:.2f} solves a scenario: {ratio:.2f} times as fast"
        f" (1.8: {verdict(one.is_proven and two.is_proven and ratio >= 1.8)})."
        f" Beside a copy of itself, 1 rank takes {beside:.0f} s: {beside / two.seconds:.2f} times"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, passes, scenarios, ranks)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        known = all_cases(Path(scratch))
        for name in sys.argv[1:] or parts:
            parts[name](known)
