"""ripple-decomp beside HiGHS, SCIP and stock mpi-sppy."""

import importlib.util
import json
import math
import pickle
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import decomp
from benchmarks.bare_pass import bare_pass
from benchmarks.cases import FARMER, Case, choose_cases
from benchmarks.internals import in_arrays, mpiexec
from benchmarks.measure import Measured, measure, on_cores, solve
from benchmarks.rivals import HIGHS, highs_commands, is_right, is_too_large, peer
from benchmarks.suite import Rows, number, suite, target

PEERS = (*HIGHS, "SCIP Benders", "L-shaped", "PH")
STOCK_CYLINDERS = 3  # its hub proves a gap only with a Lagrangian and an xhat spoke
_BUILDING_SECONDS = 15  # HiGHS is not charged for the time that we take to build its problem


@suite(
    any_case=True,
    cores=number(1, "for everybody"),
    limit=number(600, "seconds for any one run", float),
    at_least=number(11, "seconds that every peer gets", float),
    no_peers={"action": "store_true", "help": "run only ripple-decomp"},
    json={"type": Path, "metavar": "FILE", "help": "also write every run's time, memory and answer here"},
)
def peers(asked: Namespace) -> Rows:
    """Whole commands beside HiGHS, SCIP and stock mpi-sppy, to the same proven gap on the same cores.

    We start from the model's own files. Peers start from arrays, which are made for them beforehand. A peer is
    stopped once it has clearly lost, and its answer is checked against ours, as ours is against the published
    one. SCIP needs `pip install pyscipopt`. HiPO needs highspy-extras, here or in DECOMP_HIPO_PYTHON.
    """
    cases, records = choose_cases(asked.names, asked.scratch), []
    yield (
        "Problem",
        "Scenarios",
        "Gap",
        "Ours, s",
        "MB",
        "Solves a scenario",
        "Bare passes",
        *PEERS,
        "Verdict",
    )
    with on_cores(asked.cores):
        for name, case in cases.items():
            cells, record = _compare(case, asked)
            records.append({"name": name, **record})
            if asked.json:
                asked.json.write_text(json.dumps(records, indent=1))
            yield name, *cells


@suite(scenarios=number(1000, "of the module"))
def farmer(asked: Namespace) -> Rows:
    """mpi-sppy's farmer module: our whole run beside its own L-shaped method with HiGHS."""
    yield "Solver", "Objective", "Seconds", "MB", "Time over ours", "Target"
    ours = solve(FARMER, "--scenarios", asked.scenarios, "--method", "benders", "--gap", 1e-6)
    stock = measure(peer("stock_farmer", asked.scenarios))
    if stock.status:
        sys.exit(stock.output)
    is_same = math.isclose(stock.result["objective"], ours.result["objective"], rel_tol=1e-5)
    verdict = target("10 times, to the same answer", is_same and stock.seconds >= 10 * ours.seconds)
    for name, run, note in (("ripple-decomp", ours, ""), ("mpi-sppy", stock, verdict)):
        figures = f"{run.result['objective']:,.2f}", f"{run.seconds:.1f}", f"{run.megabytes:.0f}"
        yield name, *figures, f"{run.seconds / ours.seconds:.1f}", note


@suite("ripple-25k", any_case=True, patience=number(20, "stop HiGHS at so many times our time", float))
def extensive(asked: Namespace) -> Rows:
    """Benders' solves a scenario at two gaps, and HiGHS on the extensive form when it is given long."""
    cases = choose_cases(asked.names, asked.scratch)
    yield "Problem", "Method", "Gap", "Outcome", "MB", "Solves a scenario", "Target"
    for name, case in cases.items():
        runs = {}
        for gap, most in ((1e-3, 2), (1e-4, 5)):
            run = runs[gap] = solve(*case._replace(gap=gap).arguments, "--method", "benders")
            verdict = target(f"at most {most} solves", run.is_proven and run.solves_each <= most)
            yield name, "benders", gap, run.outcome, f"{run.megabytes:.0f}", f"{run.solves_each:.2f}", verdict
        limit = asked.patience * runs[1e-3].seconds + _BUILDING_SECONDS
        arguments = (*case._replace(gap=1e-3).arguments, "--method", "extensive", "--time-limit", limit)
        whole = solve(*arguments, limit=limit + 10)
        verdict = target(f"{asked.patience:g} times as slow", runs[1e-3].is_proven and not whole.is_proven)
        yield name, "extensive", 1e-3, whole.outcome, f"{whole.megabytes:.0f}", "", verdict


def _compare(case: Case, asked: Namespace) -> tuple[list[str], dict[str, Any]]:
    ours = solve(*case.arguments, "--time-limit", asked.limit, *["-n", asked.cores] * (asked.cores > 1))
    problem, result, passes = case.problem(), ours.result, None
    optimum = (1 if result["sense"] == "min" else -1) * (result["objective"] or 0.0)
    if result["method"] == "benders" and result["first_stage"]:
        passes = ours.seconds * asked.cores / bare_pass(problem, list(result["first_stage"].values()))
    limit = min(math.ceil(max(case.patience * ours.seconds, asked.at_least)), asked.limit)
    record = {"ours": ours._asdict() | {"output": ""}, "bare_passes": passes, "peers": {}}
    times: list[float | str] = []
    for name, command in () if asked.no_peers else _commands(problem, case.gap, optimum, asked.scratch):
        if isinstance(command, str):
            times.append(command)
            continue
        run = measure(command, limit)
        times.append(_judged(run, optimum, case.gap))
        if isinstance(times[-1], float):  # a slower peer decides nothing
            limit = min(limit, math.ceil(max(run.seconds, asked.at_least)))
        record["peers"][name] = run._asdict() | {"output": run.output[-2000:]}
    cells = [f"{result['scenarios']:,}", f"{case.gap:.0e}", f"{ours.seconds:.1f}", f"{ours.megabytes:.0f}"]
    cells += [f"{ours.solves_each:.1f}", f"{passes:.2f}"] if passes else ["", ""]
    cells += [f"{own:.1f}" if isinstance(own, float) else own for own in times or [""] * len(PEERS)]
    return [*cells, _verdict(ours, case, times)], record


def _commands(
    problem: decomp.Problem, gap: float, optimum: float, folder: Path
) -> Iterator[tuple[str, list[str] | str]]:
    """Each peer with its command, or with the reason why it cannot run."""
    if is_too_large(problem):
        yield from ((name, "too large") for name in PEERS)
        return
    yield from highs_commands(problem, gap, folder)
    arrays, given = folder / "arrays", in_arrays(problem, 0, problem.scenarios.size)
    arrays.write_bytes(pickle.dumps(given))
    decomposes = problem.scenarios.size > 1 and math.isclose(given.probability.sum(), 1, rel_tol=1e-5)
    benders = decomposes and problem.scenarios.stages == 2
    scip = peer("scip_benders", arrays, gap) if importlib.util.find_spec("pyscipopt") else "missing"
    yield "SCIP Benders", scip if benders else "n/a"
    # Stock L-shaped would relax integer recourse, and so solve another problem.
    is_linear = benders and not given.integer[given.stage > 0].any()
    yield "L-shaped", peer("stock_mpisppy", arrays, gap, "lshaped", optimum) if is_linear else "n/a"
    yield (
        "PH",
        [*mpiexec(STOCK_CYLINDERS), *peer("stock_mpisppy", arrays, gap, "ph")] if decomposes else "n/a",
    )


def _judged(run: Measured, optimum: float, gap: float) -> float | str:
    """A peer's seconds if it has proven the right answer, or else what happened."""
    if run.status is None:
        return f"> {run.seconds:.0f}"
    if not run.is_proven:
        return "failed"
    return run.seconds if is_right(run, optimum, gap) else "wrong"


def _verdict(ours: Measured, case: Case, times: list[float | str]) -> str:
    if not ours.is_proven:
        return f"NOT PROVEN: gap {ours.gap}"
    if case.known and not case.samples:
        optimum, tolerance = case.known
        if abs(ours.result["objective"] - optimum) > tolerance + case.gap * abs(optimum):
            return "WRONG ANSWER"
    finished = [seconds for seconds in times if isinstance(seconds, float)]
    if finished and (best := min(finished)) < ours.seconds:
        is_excused = best <= 10 and ours.seconds - best <= 2
        return f"{'lost' if is_excused else 'LOST'} by {ours.seconds - best:.1f} s"
    if finished:
        return f"{min(finished) / ours.seconds:.1f} times as fast"
    if stopped := [float(text[2:]) for text in map(str, times) if text.startswith(">")]:
        return f"over {math.floor(10 * min(stopped) / ours.seconds) / 10:g} times as fast"
    return "no peer ran"
