"""The problems that the benchmarks run, and the time of a bare pass over one."""

import csv
import os
import shutil
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import decomp
from decomp.options import Options
from decomp.prepare import prepare
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from decomp.run import Run

_BARE_RUNS, _BARE_LENGTH = 8, 250


class Case(NamedTuple):
    """Peers may take `patience` times as long as we do. `known` is a published optimum and its tolerance."""

    model: str
    gap: float = 1e-4
    samples: int | None = None
    calm: tuple[int, ...] = ()  # regions of a ripple instance that are never disrupted
    patience: float = 1.2
    known: tuple[float, float] | None = None

    @property
    def arguments(self) -> list[str]:
        calm = [word for region in self.calm for word in ("--set", f"region.R{region}.probability=[1, 0]")]
        return [
            self.model,
            "--gap",
            str(self.gap),
            *calm,
            *["--samples", str(self.samples)] * bool(self.samples),
        ]

    def load(self) -> decomp.Problem:
        return decomp.load(self.model, set={f"region.R{region}.probability": [1, 0] for region in self.calm})

    def prepared(self) -> decomp.Problem:
        return prepare(self.load(), Options(samples=self.samples), Run())


_BUNDLED = {
    **{name: Case(name) for name in ("tire", "tire-published", "ripple-chain")},
    "ripple-3k": Case("ripple-25k", calm=(2, 3, 4), patience=10),
    "ripple-25k": Case("ripple-25k"),
    "ripple-million": Case("ripple-million", 1e-3),
    "network": Case("network"),
    "network-large": Case("network-large", 1e-3),
    "network-full": Case("network-full", 5e-3),
    "recovery": Case("recovery"),
    "closed-loop": Case("closed-loop"),
}
_SETTINGS: dict[str, dict[str, Any]] = {
    "gbd": {"gap": 1e-6},
    "lands3": {"gap": 1e-6},
    "ssn": {"samples": 5000, "patience": 5},
    "baa99-20": {"samples": 5000},
    "rand0_2000": {"patience": 5},
    "dcap233_200": {"gap": 1e-3},
    "sizes5": {"gap": 1e-3},
}


def all_cases(scratch: Path) -> dict[str, Case]:
    """The bundled instances and, if DECOMP_SMPS_DIR names their folder, the public problems."""
    cases, folder = dict(_BUNDLED), Path(os.environ.get("DECOMP_SMPS_DIR", "")).resolve()
    if not (folder / "expected.csv").is_file():
        print("The public problems are left out: DECOMP_SMPS_DIR does not name their folder.")
        return cases
    with (folder / "expected.csv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table):
            case = Case(str(folder / row["stoch"]), **_SETTINGS.get(row["name"], {}))
            known = None if case.samples else (float(row["optimum"]), float(row["tolerance"]))
            cases[row["name"]] = case._replace(known=known)
    return cases | {"storm-20k": Case(_independent_storm(folder / "stormG2_27", scratch), samples=20_000)}


def _independent_storm(source: Path, scratch: Path) -> str:
    """stormG2_27 with each random right-hand side drawn on its own, from its marginal distribution."""
    marginals: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    probability = 0.0
    for words in map(str.split, next(source.glob("*.sto")).read_text().splitlines()):
        if words[0] == "BL":
            probability = float(words[3])
        elif words[0] == "RHS":
            marginals[words[1]][words[2]] += probability
    target = Path(shutil.copytree(source, scratch / "storm", ignore=shutil.ignore_patterns("*.sto")))
    target.chmod(0o700)
    lines = [f" RHS {row} {value} PERIOD2 {p}" for row, own in marginals.items() for value, p in own.items()]
    (target / "storm.sto").write_text("\n".join(["STOCH storm", "INDEP DISCRETE", *lines, "ENDATA", ""]))
    return str(target)


def bare_pass(problem: decomp.Problem, plan: list[float]) -> float:
    """The seconds of one warm HiGHS solve a scenario, from runs of neighbours all over the set.

    Only changing the limits and solving are timed: not making the data, nor reading a solution.
    """
    count, template, lp = problem.scenarios.size, TwoStage(problem.program).at(np.array(plan)), WarmLP()
    seconds, solves = 0.0, 0
    for start in np.unique(np.linspace(0, max(count - _BARE_LENGTH, 0), _BARE_RUNS).astype(int)):
        values = problem.scenarios.block(start, min(start + _BARE_LENGTH, count)).values
        lp.hold(template.at(problem.program.to_data(values)))
        lp.load(len(values) - 1)
        lp.solve()
        started = time.perf_counter()
        for scenario in range(len(values)):
            lp.load(scenario)
            lp.highs.run()
        seconds, solves = seconds + time.perf_counter() - started, solves + len(values)
    return seconds / solves * count
