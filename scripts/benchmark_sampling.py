"""Measures what sampling and reduction cost in accuracy and time. Prints the tables of docs/sampling.md.

Example: .venv/bin/python scripts/benchmark_sampling.py ripple network scaling
The parts `intervals` and `coverage` need the public SMPS problems: set DECOMP_SMPS_DIR.
"""

import argparse
import csv
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from decomp import Problem, load, solve
from decomp.estimates import Interval
from decomp.options import Options
from decomp.prepare import prepare
from decomp.pricing import price
from decomp.run import Run
from decomp.solving import find_solution
from decomp.studies.saa import SaaResult, saa
from scenarios import Sample, ScenarioSet
from scenarios.groups import Grouped
from scenarios.reduction import METHODS
from scenarios.uniforms import SCHEMES

Rows = Iterator[Sequence[str]]
Settings = argparse.Namespace


def intervals(settings: Settings) -> Rows:
    """The SAA interval from 10 replications of 1,000 samples, beside the reference."""
    yield "Problem", "Lower", "Upper", "Width over optimum", "Reference", "Overlap", "Seconds"
    for name in settings.problems or ("lands3", "ssn"):
        folder, optimum, tolerance = _public(name)
        result = saa(folder, 1000, 10, gap=1e-3 if name == "ssn" else 1e-4, ranks=settings.ranks)
        low, high = _ends(result)
        overlap = low <= optimum + tolerance and optimum - tolerance <= high
        sides = (f"{side.mean:.3f} ± {side.half_width:.3f}" for side in (result.lower, result.upper) if side)
        reference = f"{optimum:.4f} ± {tolerance:g}"
        yield name, *sides, f"{(high - low) / optimum:.2%}", reference, str(overlap), f"{result.seconds:.0f}"


def coverage(settings: Settings) -> Rows:
    """How many seeded intervals, of 10 replications of 30 samples, cover a known optimum."""
    yield "Problem", "Scheme", "Intervals", "Covering", "Median width over optimum"
    for name in settings.problems or ("lands3",):
        folder, optimum, _ = _public(name)
        problem = load(folder)
        for scheme in settings.schemes:
            runs = (
                saa(problem, 30, 10, sampling=scheme, seed=seed, method="extensive")
                for seed in range(settings.runs)
            )
            low, high = np.array([_ends(result) for result in runs]).T
            covering = np.mean((low <= optimum) & (optimum <= high))
            yield (
                name,
                scheme,
                str(settings.runs),
                f"{covering:.1%}",
                f"{np.median(high - low) / optimum:.2%}",
            )


def ripple(settings: Settings) -> Rows:
    """The loss on all of ripple-25k, against its proven bound, of plans made on K scenarios."""
    problem = load("ripple-25k")
    bound = solve(problem, gap=1e-4).bound
    assert bound is not None
    return _losses(
        settings, problem, [problem.scenarios], (6, 20, 100), lambda costs: f"{costs[0] / bound - 1:.2%}"
    )


def network(settings: Settings) -> Rows:
    """The loss on network-full of plans made on K disruptions, against a plan made on 1,000 sampled scenarios.

    Pricing all 409,600 scenarios for every plan would take hours, so all plans meet one common sample.
    """
    problem = load("network-full")
    batches = [Sample(problem.scenarios, 100, seed, "lhs") for seed in range(1, 11)]
    sampled = problem.replace(scenarios=Sample(problem.scenarios, 1000, 0, "lhs"))
    reference = _costs(problem, batches, _plan(sampled))

    def loss(costs: np.ndarray) -> str:
        interval = Interval.of((costs - reference) / abs(reference.mean()))
        assert interval is not None
        return f"{interval.mean:.2%} ± {interval.half_width:.2%}"

    return _losses(settings, problem, batches, (6, 14, 30), loss)


def scaling(settings: Settings) -> Rows:
    """Time and peak memory of `decomp reduce --to 200`, start-up included, as the set grows tenfold.

    Run this part alone: a child's peak memory is never reported below that of the process that started it.
    """
    yield "Set", "Method", "Processor seconds", "Peak MB"
    cases = [("ripple-million", method) for method in settings.methods]
    cases += [
        (f"ripple-million --samples {count} --sampling mc", "cluster") for count in (10**5, 10**6, 10**7)
    ]
    for model, method in cases:
        command = [
            sys.executable,
            "-m",
            "decomp",
            "reduce",
            *model.split(),
            "--to",
            "200",
            "--reduction",
            method,
            "-q",
        ]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(command)} failed")
        yield f"`{model}`", method, f"{usage.ru_utime + usage.ru_stime:.1f}", f"{usage.ru_maxrss / 1024:.0f}"


def _losses(
    settings: Settings,
    problem: Problem,
    judges: list[ScenarioSet],
    sizes: Sequence[int],
    loss: Callable[[np.ndarray], str],
) -> Rows:
    judged = cache(lambda plan: loss(_costs(problem, judges, plan)))
    yield "Method", *(f"K = {size}" for size in sizes), f"Seconds to reduce to {sizes[-1]}"
    for method in settings.methods:
        cells = []
        for size in sizes:
            started = time.process_time()
            reduced = prepare(problem, Options(reduce=size, reduction=method), Run())
            seconds = time.process_time() - started
            cells.append(judged(_plan(reduced)))
        yield f"`{method}`", *cells, f"{seconds:.1f}"
    whole = problem.scenarios
    drawn = [
        whole.with_groups(Sample(whole.groups, size, 0, "lhs"))
        if isinstance(whole, Grouped)
        else Sample(whole, size, 0, "lhs")
        for size in sizes
    ]
    yield "a Latin hypercube sample", *(judged(_plan(problem.replace(scenarios=own))) for own in drawn), "0"


def _plan(problem: Problem) -> tuple[float, ...]:
    gap = 1e-3 if problem.name == "network-full" else 1e-4
    plan = find_solution(problem, Options(method="benders", gap=gap), Run())[1].plan
    assert plan is not None
    return tuple(plan)


def _costs(problem: Problem, judges: list[ScenarioSet], plan: Sequence[float]) -> np.ndarray:
    prices = price(problem.program, judges, np.array(plan), Run(), gap=2e-5)
    return np.array([own.objective for own in prices or ()])


def _ends(result: SaaResult) -> tuple[float, float]:
    if result.lower is None or result.upper is None:
        sys.exit(f"{result.model}: {result.message}")
    return result.lower.mean - result.lower.half_width, result.upper.mean + result.upper.half_width


def _public(name: str) -> tuple[Path, float, float]:
    if not os.environ.get("DECOMP_SMPS_DIR"):
        sys.exit("Set DECOMP_SMPS_DIR to the folder of public SMPS problems.")
    folder = Path(os.environ["DECOMP_SMPS_DIR"])
    with (folder / "expected.csv").open(encoding="utf-8") as table:
        row = next(row for row in csv.DictReader(table) if row["name"] == name)
    return folder / name, float(row["optimum"]), float(row["tolerance"])


def main() -> None:
    parts = {part.__name__: part for part in (intervals, coverage, ripple, network, scaling)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--problems", nargs="+", help="public problems for `intervals` and `coverage`")
    parser.add_argument("--schemes", nargs="+", choices=SCHEMES, default=list(SCHEMES), help="for `coverage`")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS), help="of reduction")
    parser.add_argument("--runs", type=int, default=200, help="intervals for each scheme in `coverage`")
    parser.add_argument("-n", dest="ranks", type=int, default=2, help="ranks for `intervals`")
    settings = parser.parse_args()
    threadpool_limits(1)
    for name in settings.parts:
        print(f"\n{(parts[name].__doc__ or '').splitlines()[0]}\n", flush=True)
        for number, row in enumerate(parts[name](settings)):
            print(f"| {' | '.join(row)} |" + ("\n" + "|---" * len(row) + "|") * (number == 0), flush=True)


if __name__ == "__main__":
    main()
