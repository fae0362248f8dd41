"""The problems that the benchmarks run."""

import csv
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import decomp
from benchmarks.suite import Missing, check_names
from scenarios import Sample, ScenarioSet

FARMER = str(metadata.distribution("mpi-sppy").locate_file("mpisppy/tests/examples/farmer.py"))
_NO_FOLDER = "The public problems need DECOMP_SMPS_DIR to name their folder, which holds expected.csv."
_NO_HARD_FOLDER = "The hard problems need DECOMP_HARD_DIR to name their folders."


class Case(NamedTuple):
    """Peers may take `patience` times as long as we do. `known` is the full set's optimum and its tolerance."""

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

    def problem(self) -> decomp.Problem:
        """What the command solves with these arguments."""
        calm = {f"region.R{region}.probability": [1, 0] for region in self.calm}
        problem = decomp.load(self.model, set=calm)
        return sampled(problem, self.samples) if self.samples else problem


def sampled(problem: decomp.Problem, count: int, seed: int = 0) -> decomp.Problem:
    return with_scenarios(problem, Sample(problem.scenarios, count, seed, "lhs"))


def with_scenarios(problem: decomp.Problem, scenarios: ScenarioSet) -> decomp.Problem:
    """A model that chooses its own scenarios would put them back."""
    return problem.replace(scenarios=scenarios, hints=replace(problem.hints, choose_scenarios=None))


_BUNDLED = {
    **{name: Case(name) for name in ("tire", "tire-published", "ripple-chain")},
    "ripple-3k": Case("ripple-25k", calm=(2, 3, 4), patience=10),
    "ripple-25k": Case("ripple-25k"),
    "ripple-million": Case("ripple-million", 1e-3),
    "network": Case("network"),
    "network-large": Case("network-large", 1e-3),
    "network-full": Case("network-full", 1e-3),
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
    "lgsc": {"samples": 200},
}
# These take long, or have no proof at all, so they run only where they are named.
_LARGE = {
    "ripple-60": Case("ripple-60", 1e-3, samples=100),
    "supply-medium": Case("supply-medium", 1e-3),
    "supply-large": Case("supply-large", 5e-3, samples=100),
}


def choose_cases(names: Sequence[str], scratch: Path) -> dict[str, Case]:
    """The named problems; without names, all that are there."""
    public, hard = _public_cases(scratch), _hard_cases(scratch)
    cases = _BUNDLED | public | _LARGE | hard
    try:
        check_names(names, cases)
    except Missing as error:
        hints = [_NO_FOLDER] * (not public) + [_NO_HARD_FOLDER] * (not hard)
        raise Missing(" ".join([str(error), *hints])) from None
    if not names and not public:
        print(f"{_NO_FOLDER} They are left out.", file=sys.stderr)
    return {name: cases[name] for name in names or _BUNDLED | public}


def _hard_cases(scratch: Path) -> dict[str, Case]:
    """Each folder of SMPS files and each model in Python that lies in a folder of DECOMP_HARD_DIR."""
    cases = {}
    for folder in filter(None, os.environ.get("DECOMP_HARD_DIR", "").split(os.pathsep)):
        for path in sorted(Path(folder).resolve().glob("*")):
            if path.suffix == ".py":  # a copy, as importing it may leave bytecode beside it
                cases[path.stem] = Case(str(shutil.copyfile(path, scratch / path.name)))
            elif any(path.glob("*.sto*")):
                cases[path.name] = Case(str(path), **_SETTINGS.get(path.name, {}))
    if "saphir_50" in cases:
        cases["saphir_50"] = Case(_maximised(Path(cases["saphir_50"].model), scratch))
    return cases


def _maximised(source: Path, scratch: Path) -> str:
    """saphir_50's published optimum is a maximum, but its file names no sense. Its minimum is unbounded."""
    target = scratch / source.name
    target.mkdir(exist_ok=True)
    for path in source.iterdir():
        text = path.read_bytes()
        (target / path.name).write_bytes(
            text.replace(b"\nROWS", b"\nOBJSENSE\n    MAX\nROWS", 1) if path.suffix == ".cor" else text
        )
    return str(target)


def _public_cases(scratch: Path) -> dict[str, Case]:
    cases, folder = {}, Path(os.environ.get("DECOMP_SMPS_DIR", "")).resolve()
    if not (folder / "expected.csv").is_file():
        return {}
    with (folder / "expected.csv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table):
            known = (float(row["optimum"]), float(row["tolerance"])) if row["optimum"] else None
            cases[row["name"]] = Case(
                str(folder / row["stoch"]), known=known, **_SETTINGS.get(row["name"], {})
            )
    if "stormG2_27" in cases:
        cases["storm-20k"] = Case(_independent_storm(folder / "stormG2_27", scratch), samples=20_000)
    return cases


def _independent_storm(source: Path, scratch: Path) -> str:
    """stormG2_27 with each random right-hand side drawn on its own, from its marginal distribution."""
    marginals: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    probability = 0.0
    for words in map(str.split, next(source.glob("*.sto")).read_text().splitlines()):
        if words[0] == "BL":
            probability = float(words[3])
        elif words[0] == "RHS":
            marginals[words[1]][words[2]] += probability
    target = Path(tempfile.mkdtemp(dir=scratch), "storm")
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.sto"))
    target.chmod(0o700)
    lines = [f" RHS {row} {value} PERIOD2 {p}" for row, own in marginals.items() for value, p in own.items()]
    (target / "storm.sto").write_text("\n".join(["STOCH storm", "INDEP DISCRETE", *lines, "ENDATA", ""]))
    return str(target)
