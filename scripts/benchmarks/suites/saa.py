"""How wide the intervals of `decomp saa` are, and how often they hold."""

import sys
from argparse import Namespace

import numpy as np

import decomp
from benchmarks.cases import Case, choose_cases
from benchmarks.suite import Missing, Rows, number, suite

_SCHEMES = ["mc", "lhs", "sobol", "stratified"]
_REPLICATIONS = 10


@suite(
    "lands3", "ssn", any_case=True, samples=number(1000, "in each replication"), ranks=number(2, "to run on")
)
def saa(asked: Namespace) -> Rows:
    """The interval from 10 replications, beside the published optimum."""
    cases = _with_optima(asked)
    yield "Problem", "Lower", "Upper", "Width over optimum", "Reference", "Overlap", "Seconds"
    for name, (case, optimum, tolerance) in cases.items():
        gap = 1e-3 if name == "ssn" else 1e-4
        result = decomp.saa(case.model, asked.samples, _REPLICATIONS, gap=gap, ranks=asked.ranks)
        low, high = _ends(result)
        overlap = low <= optimum + tolerance and optimum - tolerance <= high
        sides = (f"{side.mean:.3f} ± {side.half_width:.3f}" for side in (result.lower, result.upper) if side)
        reference = f"{optimum:.4f} ± {tolerance:g}"
        yield name, *sides, f"{(high - low) / abs(optimum):.2%}", reference, overlap, f"{result.seconds:.0f}"


@suite(
    "lands3",
    any_case=True,
    schemes={"nargs": "+", "choices": _SCHEMES, "default": _SCHEMES, "help": "default: all"},
    runs=number(200, "intervals for each scheme"),
)
def coverage(asked: Namespace) -> Rows:
    """How many seeded intervals, of 10 replications of 30 samples, cover the published optimum."""
    cases = _with_optima(asked)
    yield "Problem", "Scheme", "Intervals", "Covering", "Median width over optimum"
    for name, (case, optimum, _) in cases.items():
        problem = decomp.load(case.model)
        for scheme in asked.schemes:
            runs = (
                decomp.saa(problem, 30, _REPLICATIONS, sampling=scheme, seed=seed, method="extensive")
                for seed in range(asked.runs)
            )
            low, high = np.array([_ends(result) for result in runs]).T
            covering = np.mean((low <= optimum) & (optimum <= high))
            yield name, scheme, asked.runs, f"{covering:.1%}", f"{np.median(high - low) / abs(optimum):.2%}"


def _with_optima(asked: Namespace) -> dict[str, tuple[Case, float, float]]:
    found = {}
    for name, case in choose_cases(asked.names, asked.scratch).items():
        if case.known is None:
            raise Missing(f"{name} has no published optimum.")
        found[name] = case, *case.known
    return found


def _ends(result: decomp.SaaResult) -> tuple[float, float]:
    if result.lower is None or result.upper is None:
        sys.exit(f"{result.model}: {result.message}")
    return result.lower.mean - result.lower.half_width, result.upper.mean + result.upper.half_width
