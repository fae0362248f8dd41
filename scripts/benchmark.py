"""ripple-decomp beside its peers: whole commands, to the same proven gap, on the same cores.

    .venv/bin/pip install pyscipopt
    DECOMP_SMPS_DIR=folder .venv/bin/python scripts/benchmark.py [NAME ...]

We start from the model's own files. Peers start from arrays, which are made for them beforehand. A peer is
stopped once it has clearly lost, and its answer is checked against ours, as ours is against the published one.
"""

import argparse
import importlib.util
import json
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from cases import Case, all_cases, bare_pass
from measure import Measured, measure, solve

import decomp
from cluster.launch import launcher, use_one_thread
from decomp.arrays.program import unchanged
from decomp.extensive.form import whole_form
from decomp.extensive.size import form_size

PEERS = ("HiGHS simplex", "HiGHS IPM", "SCIP Benders", "L-shaped", "PH")
HEADER = (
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
MOST_NONZEROS = 80_000_000  # a larger extensive form does not fit in 24 GB
STOCK_CYLINDERS = 3


def commands(problem: decomp.Problem, gap: float, optimum: float, folder: Path) -> Iterator[tuple[str, Any]]:
    """Each peer with its command, or with the reason why it cannot run."""
    if form_size(problem)[2] > MOST_NONZEROS:
        yield from ((peer, "too large") for peer in PEERS)
        return
    program, scenarios, form, arrays = (
        problem.program,
        problem.scenarios,
        folder / "form.npz",
        folder / "arrays",
    )
    write_form(problem, form)
    values, probability = scenarios.block(0, scenarios.size)
    nodes = scenarios.nodes(np.arange(scenarios.size))
    arrays.write_bytes(
        pickle.dumps((replace(program, to_data=unchanged), program.to_data(values), probability, nodes))
    )

    def script(name: str, *arguments: object) -> list[str]:
        return [sys.executable, str(Path(__file__).with_name("peers") / name), *map(str, arguments)]

    is_integer = program.integer.any()
    yield "HiGHS simplex", script("highs_form.py", form, gap, "choose" if is_integer else "simplex")
    yield "HiGHS IPM", "n/a" if is_integer else script("highs_form.py", form, gap, "ipm")
    decomposes = scenarios.size > 1 and np.isclose(probability.sum(), 1)
    benders = decomposes and scenarios.stages == 2
    has_scip = importlib.util.find_spec("pyscipopt")
    yield (
        "SCIP Benders",
        "n/a" if not benders else script("scip_benders.py", arrays, gap) if has_scip else "missing",
    )
    # Stock L-shaped would relax integer recourse, and so solve another problem.
    is_linear = benders and not program.integer[program.stage > 0].any()
    yield "L-shaped", script("stock_mpisppy.py", arrays, gap, "lshaped", optimum) if is_linear else "n/a"
    hedging = [launcher(), "-n", str(STOCK_CYLINDERS), *script("stock_mpisppy.py", arrays, gap, "ph")]

    yield "PH", hedging if decomposes else "n/a"


def write_form(problem: decomp.Problem, path: Path) -> None:
    lp = whole_form(problem.program, problem.scenarios).lp
    scale = min(problem.scenarios.size, 10_000)  # or small probabilities sink costs below the tolerances
    np.savez(
        path,
        **{name: getattr(lp, name) for name in ("lower", "upper", "row_lower", "row_upper")},
        cost=lp.cost * scale,
        offset=lp.offset * scale,
        scale=scale,
        values=lp.matrix.data,
        starts=lp.matrix.indptr.astype(np.int32),
        indices=lp.matrix.indices.astype(np.int32),
        integer=np.asarray(lp.integer, dtype=np.int32),
    )


def judged(run: Measured, optimum: float, gap: float) -> float | str:
    """A peer's seconds if it has proven the right answer, or else what happened."""
    if run.status is None:
        return f"> {run.seconds:.0f}"
    if not run.is_proven:
        return "failed"
    return (
        run.seconds if abs(run.result["objective"] - optimum) <= 2.1 * gap * abs(optimum) + 1e-6 else "wrong"
    )


def verdict(ours: Measured, case: Case, times: list[float | str]) -> str:
    if not ours.is_proven:
        return f"NOT PROVEN: gap {ours.gap}"
    if case.known and abs(ours.result["objective"] - case.known[0]) > case.known[1] + case.gap * abs(
        case.known[0]
    ):
        return "WRONG ANSWER"
    finished = [seconds for seconds in times if isinstance(seconds, float)]
    if finished and (best := min(finished)) < ours.seconds:
        is_excused = best <= 10 and ours.seconds - best <= 2
        return f"{'lost' if is_excused else 'LOST'} by {ours.seconds - best:.1f} s"
    if finished:
        return f"{min(finished) / ours.seconds:.1f} times as fast"
    stopped = [float(text[2:]) for text in map(str, times) if text.startswith(">")]
    return (
        f"over {np.floor(10 * min(stopped) / ours.seconds) / 10:g} times as fast"
        if stopped
        else "no peer ran"
    )


def compare(name: str, case: Case, options: argparse.Namespace, folder: Path) -> dict[str, Any]:
    ours = solve(*case.arguments, "--time-limit", options.limit, *["-n", options.cores] * (options.cores > 1))
    problem, result = case.prepared(), ours.result
    optimum = problem.program.sign * (result["objective"] or 0.0)
    passes = None
    if result["method"] == "benders" and result["first_stage"]:
        passes = ours.seconds * options.cores / bare_pass(problem, list(result["first_stage"].values()))
    limit = min(np.ceil(max(case.patience * ours.seconds, options.at_least)), options.limit)
    record = {"name": name, "ours": ours._asdict() | {"output": ""}, "bare_passes": passes, "peers": {}}
    times: list[float | str] = []
    for peer, command in commands(problem, case.gap, optimum, folder) if options.peers else ():
        if isinstance(command, str):
            times.append(command)
            continue
        run = measure(command, limit)
        times.append(judged(run, optimum, case.gap))
        if isinstance(times[-1], float):  # a slower peer decides nothing
            limit = min(limit, np.ceil(max(run.seconds, options.at_least)))
        record["peers"][peer] = run._asdict() | {"output": run.output[-2000:]}
    cells = [
        name,
        f"{result['scenarios']:,}",
        f"{case.gap:.0e}",
        f"{ours.seconds:.1f}",
        f"{ours.megabytes:.0f}",
    ]
    cells += [f"{ours.solves_each:.1f}", f"{passes:.2f}"] if passes else ["", ""]
    cells += [
        f"{seconds:.1f}" if isinstance(seconds, float) else seconds for seconds in times or [""] * len(PEERS)
    ]
    print("|", " | ".join([*cells, verdict(ours, case, times)]), "|", flush=True)
    return record


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: every problem")
    parser.add_argument("--cores", type=int, default=1, help="for everybody; default 1")
    parser.add_argument("--limit", type=float, default=600, help="seconds for any one run; default 600")
    parser.add_argument("--at-least", type=float, default=11, help="seconds that every peer gets; default 11")
    parser.add_argument("--no-peers", dest="peers", action="store_false", help="run only ripple-decomp")
    parser.add_argument("--json", type=Path, help="also write every run's time, memory and answer here")
    options = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.cores])
    use_one_thread()
    with tempfile.TemporaryDirectory() as scratch:
        cases, records = all_cases(Path(scratch)), []
        if unknown := set(options.names) - set(cases):
            parser.error(f"{unknown.pop()} is not one of {', '.join(cases)}")
        print("|", " | ".join(HEADER), "|\n" + "|---" * len(HEADER) + "|")
        for name in options.names or cases:
            records.append(compare(name, cases[name], options, Path(scratch)))
            if options.json:
                options.json.write_text(json.dumps(records, indent=1))


if __name__ == "__main__":
    main()
