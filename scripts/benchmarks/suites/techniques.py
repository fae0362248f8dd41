"""What each technique of Benders is worth."""

import time
from argparse import Namespace
from collections.abc import Mapping
from statistics import median
from typing import Any

import numpy as np

import decomp
from benchmarks.cases import choose_cases, with_scenarios
from benchmarks.suite import Rows, suite
from benchmarks.switches import ONE_CHUNK_A_RANK, WITHOUT, seconds_on_ranks, switched
from scenarios import Table

_PATIENCE = 6
_TURNS, _CLEAR = 2, 2.5  # a ratio of _CLEAR or more needs no second turn
_SAMPLES = {"ssn": 1000}


@suite("ripple-25k", "rand0_2000", "baa99-20", "ssn", any_case=True)
def techniques(asked: Namespace) -> Rows:
    """Benders with one technique switched off: the processor time without it, over the time with it.

    Start-up is left out, and ssn has 1,000 samples.
    """
    problems = [
        (case._replace(samples=_SAMPLES.get(name, case.samples)).problem(), case.gap)
        for name, case in choose_cases(asked.names, asked.scratch).items()
    ]
    for problem, gap in problems:  # loads the libraries and the compiled code
        _timed(problem, gap)
    yield "Without", *asked.names
    for name, changes in WITHOUT.items():
        yield name, *(_ratio(problem, problem, gap, changes) for problem, gap in problems)
    shuffled = (_ratio(problem, _shuffled(problem), gap, {}) for problem, gap in problems)
    yield "The scenarios' own order, shuffled instead", *shuffled


@suite("dcap233_200", "network-large", any_case=True)
def dealing(asked: Namespace) -> Rows:
    """Benders on two ranks with one fixed chunk a rank, over its time when chunks are dealt to free ranks."""
    cases = choose_cases(asked.names, asked.scratch)
    yield "Problem", "Fixed over dealt"
    for name, case in cases.items():
        fixed, dealt = (seconds_on_ranks(2, own, case.problem, case.gap) for own in (ONE_CHUNK_A_RANK, {}))
        yield name, f"{fixed / dealt:.1f}"


def _ratio(usual: decomp.Problem, changed: decomp.Problem, gap: float, changes: Mapping[str, Any]) -> str:
    """The two ways take turns, so that a machine whose speed drifts treats them alike."""
    ratios: list[float] = []
    while len(ratios) < _TURNS and min(ratios, default=0) < _CLEAR:
        _, seconds = _timed(usual, gap)
        with switched(changes):
            result, spent = _timed(changed, gap, _PATIENCE * seconds)
        if result.status != "optimal":
            return f"> {_PATIENCE}"
        ratios.append(spent / seconds)
    return f"{median(ratios):.1f}"


def _timed(problem: decomp.Problem, gap: float, limit: float | None = None) -> tuple[decomp.Result, float]:
    started = time.process_time()
    return decomp.solve(problem, method="benders", gap=gap, time_limit=limit), time.process_time() - started


def _shuffled(problem: decomp.Problem) -> decomp.Problem:
    scenarios = problem.scenarios
    values, probability = scenarios.take(np.random.default_rng(0).permutation(scenarios.size))
    return with_scenarios(problem, Table(scenarios.names, values, probability))
