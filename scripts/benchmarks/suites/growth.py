"""Start-up, the floor on tiny subproblems, and growth with the scenarios. Times are those of whole commands."""

import sys
from argparse import Namespace
from statistics import median

from benchmarks.bare_pass import bare_pass
from benchmarks.cases import choose_cases
from benchmarks.measure import measure, solve
from benchmarks.suite import Rows, number, suite, target

_IMPORTS = "import pyomo.environ, mpisppy.cylinders.hub, highspy"
_EVERYTHING = f"{_IMPORTS}, typer, scipy.stats, dask.distributed, pandas, numba, matplotlib.figure, rich"
_SAMPLES = {"ripple-million": 20_000, "storm-20k": 20_000, "baa99-20": 50_000, "ssn": 5000}


@suite(turns=number(7, "runs of each command"))
def start_up(asked: Namespace) -> Rows:
    """Small commands beside the import of Pyomo, mpi-sppy's hub and highspy. Times are medians."""
    work = {
        "That import": (["-c", _IMPORTS], None),
        "Importing all our libraries": (["-c", _EVERYTHING], None),
        "`decomp --help`": (["-m", "decomp", "--help"], 0.3),
        "`decomp solve tire`": (["-m", "decomp", "solve", "tire"], 3),
    }
    yield "Work", "Seconds", "Times that import", "Target"
    turns = [
        [measure([sys.executable, *own]).seconds for own, _ in work.values()] for _ in range(asked.turns)
    ]
    times = list(map(median, zip(*turns, strict=True)))
    for (name, (_, most)), seconds in zip(work.items(), times, strict=True):
        ratio = seconds / times[0]
        yield name, f"{seconds:.2f}", f"{ratio:.2f}", target(f"at most {most}", ratio <= most) if most else ""


@suite("gbd", "lands3", any_case=True)
def passes(asked: Namespace) -> Rows:
    """A whole solve in bare passes, start-up aside: the median of three.

    Start-up is the time of the same command on ten scenarios, so loading the compiled code is not part of it.
    """
    cases = choose_cases(asked.names, asked.scratch)
    yield "Problem", "Seconds", "Start-up", "A bare pass", "Bare passes", "Target"
    for name, case in cases.items():
        turns = []
        for _ in range(3):
            run, tiny = (
                solve(*case.arguments),
                solve(*case._replace(samples=10).arguments, "--method", "benders"),
            )
            bare = bare_pass(case.problem(), list(run.result["first_stage"].values()))
            turns.append(((run.seconds - tiny.seconds) / bare, run.seconds, tiny.seconds, bare))
        ratio, *times = sorted(turns)[1]
        verdict = target("at most 0.2", run.is_proven and ratio <= 0.2)
        figure = (f"{ratio:.2f}", verdict) if ratio > 0 else ("too short to tell from start-up", "")
        yield name, *(f"{seconds:.1f}" for seconds in times), *figure


@suite(*_SAMPLES, samples={"type": int, "help": "the smaller sample; default: each problem's own"})
def growth(asked: Namespace) -> Rows:
    """Time and memory on a sample, and on one ten times as large."""
    cases = choose_cases(asked.names, asked.scratch)
    yield "Problem", "Samples", "Seconds", "MB", "Time for ten times as many", "Memory", "Target"
    for name, case in cases.items():
        count = asked.samples or _SAMPLES[name]
        few, many = (solve(*case._replace(samples=samples).arguments) for samples in (count, 10 * count))
        time, memory = many.seconds / few.seconds, many.megabytes / few.megabytes
        verdict = target(
            "at most 11× and 2×", few.is_proven and many.is_proven and time <= 11 and memory <= 2
        )
        yield (
            name,
            f"{count:,}",
            f"{few.seconds:.1f}",
            f"{few.megabytes:.0f}",
            f"{time:.1f}×",
            f"{memory:.1f}×",
            verdict,
        )
