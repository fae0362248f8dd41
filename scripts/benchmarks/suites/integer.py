"""Benders with integer recourse, beside HiGHS on the extensive form and the genetic search."""

import math
import multiprocessing
import time
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import decomp
from benchmarks.cases import choose_cases
from benchmarks.internals import network_of_size
from benchmarks.measure import solve
from benchmarks.suite import Rows, number, suite

_BENDERS = ("--method", "benders", "-n", 2)
_GAP = 1e-3
_PATIENCE = 6


@suite(
    *map(str, range(1, 19)),
    "large",
    pairs={"action": "store_true", "help": "run HiGHS and the genetic search at once, on a core each"},
)
def network_sizes(asked: Namespace) -> Rows:
    """The network paper's eighteen sizes to 0.1%, by Benders, HiGHS and the genetic search.

    "2 ranks" is the whole command. The others are processor time on one core, without start-up. HiGHS and the
    genetic search are stopped at six times our time.
    """
    yield "Size", "Scenarios", "2 ranks", "Gap", "Benders", "HiGHS", "Times as fast", "Genetic shortfall"
    with ProcessPoolExecutor(1 + asked.pairs, multiprocessing.get_context("spawn"), _warm_up) as cores:
        for size in asked.names:
            model = "network-large" if size == "large" else network_of_size(int(size), asked.scratch)
            command = solve(model, "--gap", _GAP, *_BENDERS, "--time-limit", 600)
            ours, seconds = cores.submit(_timed, model, "benders", 600).result()
            runs = [cores.submit(_timed, model, way, _PATIENCE * seconds) for way in ("extensive", "genetic")]
            (peer, peer_seconds), (genetic, _) = (run.result() for run in runs)
            over = "" if peer.status == "optimal" else "over "
            best, found = ours.objective or math.nan, genetic.objective
            cells = (f"{ours.gap:.1e}", f"{seconds:.1f} s", f"{over}{peer_seconds:.1f} s")
            shortfall = "no plan" if found is None else f"{(best - found) / best:.2%}"
            yield (
                size,
                ours.scenarios,
                command.outcome,
                *cells,
                f"{over}{peer_seconds / seconds:.1f}",
                shortfall,
            )


@suite(
    *("sslp_5_25_50", "sslp_15_45_5", "sslp_10_50_500", "dcap233_200", "sizes5"),
    any_case=True,
    peer_seconds=number(60, "HiGHS's time on each problem", float),
)
def integer_smps(asked: Namespace) -> Rows:
    """Benders on the public problems with integer recourse, beside HiGHS. Times are those of whole commands."""
    cases, limit = choose_cases(asked.names, asked.scratch), asked.peer_seconds
    yield "Problem", "Objective", "Gap", "Benders, 2 ranks", "HiGHS, 1 core"
    for name, case in cases.items():
        ours = solve(*case.arguments, *_BENDERS, "--time-limit", 300)
        peer = solve(*case.arguments, "--method", "extensive", "--time-limit", limit, limit=limit + 10)
        yield name, f"{ours.result['objective']:,.3f}", ours.gap, ours.outcome, peer.outcome


def _warm_up() -> None:
    decomp.solve("network", method="benders", gap=1e-2)


def _timed(model: str | Path, method: str, limit: float) -> tuple[decomp.Result, float]:
    """A solve on one core, and its processor time from the loaded problem on."""
    problem, started = decomp.load(model), time.process_time()
    return decomp.solve(problem, method=method, gap=_GAP, time_limit=limit), time.process_time() - started
