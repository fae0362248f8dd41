"""Start-up, the floor on tiny subproblems, and growth with the scenarios. Times are those of whole commands.

DECOMP_SMPS_DIR=folder .venv/bin/python scripts/benchmark_scaling.py [start] [passes] [scenarios]
"""

import statistics
import sys
import tempfile
from pathlib import Path

from cases import Case, all_cases, bare_pass
from measure import measure, solve, verdict

IMPORTS = "import pyomo.environ, mpisppy.cylinders.hub, highspy"
EVERYTHING = f"{IMPORTS}, decomp.cli.application, scipy.stats, dask.distributed, pandas, numba, matplotlib.figure, rich"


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
    """Start-up is the time of the same command on ten scenarios, so loading the compiled code is not part of it."""
    for name in ("gbd", "lands3"):
        if case := cases.get(name):
            runs = []
            for _ in range(3):
                run, tiny = (
                    solve(*case.arguments),
                    solve(*case._replace(samples=10).arguments, "--method", "benders"),
                )
                bare = bare_pass(case.prepared(), list(run.result["first_stage"].values()))
                runs.append(((run.seconds - tiny.seconds) / bare, run.seconds, tiny.seconds, bare))
            ratio, whole, starting, bare = sorted(runs)[1]
            print(
                f"{name}: {whole:.1f} s, {starting:.1f} s of it start-up; a bare pass takes {bare:.1f} s:"
                f" {ratio:.2f} passes (0.2: {verdict(run.is_proven and ratio <= 0.2)})"
            )


def scenarios(cases: dict[str, Case]) -> None:
    counts = {"ripple-million": 20_000, "storm-20k": 20_000, "baa99-20": 50_000, "ssn": 5000}
    for name, count in counts.items():
        if case := cases.get(name):
            few, many = (solve(*case._replace(samples=samples).arguments) for samples in (count, 10 * count))
            time, memory = many.seconds / few.seconds, many.megabytes / few.megabytes
            is_met = few.is_proven and many.is_proven and time <= 11 and memory <= 2
            print(
                f"{name}, {count:,} and {10 * count:,} samples: {few.seconds:.1f} and {many.seconds:.1f} s,"
                f" {time:.1f} times; {few.megabytes:.0f} and {many.megabytes:.0f} MB, {memory:.2f} times"
                f" (11 and 2: {verdict(is_met)})"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, passes, scenarios)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        known = all_cases(Path(scratch))
        for name in sys.argv[1:] or parts:
            parts[name](known)
