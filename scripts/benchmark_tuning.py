"""What each technique of Benders is worth: the time without it, over the time with it.

    DECOMP_SMPS_DIR=folder .venv/bin/python scripts/benchmark_tuning.py [kept] [rejected] [balance]

`kept` switches the engine's techniques off one by one, and `rejected` times prototypes of those that it lacks.
Times are processor times without start-up.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import prototypes
from cases import Case, all_cases
from threadpoolctl import threadpool_limits

import decomp
from cluster.launch import call_on_ranks
from decomp.recourse.simplex.solver import compiled_search, compiled_solve
from decomp.recourse.two_stage import TwoStage
from scenarios import Table

PATIENCE = 6
_TURNS, _CLEAR = 2, 2.5
WITHOUT: dict[str, dict[str, Any]] = {
    "nothing, which shows the noise": {},
    "the compiled simplex method": {"recourse.simplex.solver._MOST_ROWS": 0},
    "samples first": {"benders.level._SMALLEST_SAMPLE": np.inf},
    "the trust region": {
        "benders.trust._FIRST_RADIUS": 1e3,
        "benders.trust.TrustRegion.narrow": lambda *_: None,
    },
    "own cuts": {"benders.own_cuts._MOST_CUTS": 0},
    "own bases": {"recourse.simplex.solver._MOST_BASIS_BYTES": 0},
    "pruning the pool": {"recourse.pool._MOST_DUALS": 10**6, "recourse.pool._MOST_NUMBERS": 10**9},
    "dropping idle cuts": {"benders.master.Master.drop_idle_cuts": lambda _: None},
    "64 cut groups: 16": {"benders.level._GROUPS": 16},
    "64 cut groups: 256": {"benders.level._GROUPS": 256},
}


def seconds(work: Callable[[], Any], runs: int = 2) -> float:
    times = []
    for _ in range(runs):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def ratio(case: Case, changes: dict[str, Any], reorder: bool = False) -> str:
    """The two ways take turns, so that a machine whose speed drifts treats them alike."""
    problem, ratios = case.prepared(), []
    solve = partial(decomp.solve, method="benders", gap=case.gap)
    while len(ratios) < _TURNS and min(ratios, default=0) < _CLEAR:
        usual, results = seconds(partial(solve, problem), 1), []
        changed = shuffled(problem) if reorder else problem
        with ExitStack() as patches:
            for name, value in changes.items():
                patches.enter_context(patch(f"decomp.{name}", value))
            spent = seconds(lambda: results.append(solve(changed, time_limit=PATIENCE * usual)), 1)  # noqa: B023
        if results[0].status != "optimal":
            return f"> {PATIENCE}"
        ratios.append(spent / usual)
    return f"{np.median(ratios):.1f}"


def shuffled(problem: decomp.Problem) -> decomp.Problem:
    scenarios = problem.scenarios
    values, probability = scenarios.take(np.random.default_rng(0).permutation(scenarios.size))
    return problem.replace(scenarios=Table(scenarios.names, values, probability))


def kept(cases: dict[str, Case]) -> None:
    chosen = {name: cases[name] for name in ("ripple-25k", "rand0_2000", "baa99-20")}
    chosen["ssn, 1,000"] = cases["ssn"]._replace(samples=1000)
    show("Without", *chosen)
    for name, changes in WITHOUT.items():
        show(name, *(ratio(case, changes) for case in chosen.values()))
    show("the scenarios' order", *(ratio(case, {}, reorder=True) for case in chosen.values()))


def rejected(cases: dict[str, Case]) -> None:
    """One pass over up to 10,000 scenarios under the best plan."""
    names, columns = ("ripple-25k", "gbd", "lands3", "storm-20k"), []
    for case in (cases[name] for name in names):
        problem = case.prepared()
        plan = decomp.solve(problem, method="benders", gap=1e-3).first_stage
        template = TwoStage(problem.program).at(np.array(list(plan.values())))
        template = replace(template, integer=template.integer & False)
        data = problem.program.to_data(problem.scenarios.block(0, 10_000).values)
        usual, costs = seconds(partial(prototypes.plain, template, data), 3), prototypes.plain(template, data)
        columns.append([])
        for prototype in prototypes.ALL.values():
            found: list[Any] = []
            spent = seconds(lambda: found.append(prototype(template, data)), 2)  # noqa: B023
            assert np.allclose(found[0], costs, rtol=1e-6), prototype
            columns[-1].append(f"{spent / usual:.1f}")
    show("With", *names)
    for name, *cells in zip(prototypes.ALL, *columns, strict=True):
        show(name, *cells)


def balance(cases: dict[str, Case]) -> None:
    """Wall time on two ranks, with one fixed chunk a rank in place of dealing."""

    def job(case: Case, chunks: dict[str, int]) -> float:
        from decomp.benders import passes

        vars(passes).update(chunks)
        return sum(decomp.solve(case.prepared(), method="benders", gap=case.gap).timings.values())

    names, fixed = ("dcap233_200", "network-large"), {"_LINEAR_CHUNKS": 1, "_INTEGER_CHUNKS": 1}
    times = [
        [call_on_ranks(2, partial(job, cases[name], chunks)) for chunks in (fixed, {})] for name in names
    ]
    show("Without", *names)
    show("dealing chunks to free ranks", *(f"{static / dealt:.1f}" for static, dealt in times))


def show(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kept, rejected, balance)}
    if set(sys.argv[1:]) - set(parts) or "DECOMP_SMPS_DIR" not in os.environ:
        sys.exit(__doc__)
    compiled_solve(), compiled_search()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        cases = all_cases(Path(scratch))
        for name in sys.argv[1:] or parts:
            parts[name](cases)
