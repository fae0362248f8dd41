"""One export, from a model to its files."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from decomp.core.result_file import FORMAT
from decomp.loading.load import load
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.result import write_json
from decomp.runtime.run import Run
from decomp.solving.prepare import prepare
from scenarios.errors import InputError, located, suggestion
from scenarios.files import check_writable, write_text
from scenarios.impossible import impossible_rows

FORMATS = ("smps", "mps", "lp")
_SMPS_SUFFIXES = (".cor", ".tim", ".sto")


@dataclass(frozen=True, kw_only=True)
class Exported:
    """The files that were written. `scenario_set` says how the set was sampled or reduced, if it was."""

    model: str
    file_format: str
    files: list[str]
    scenarios: int
    scenario_set: str
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "command": "export", **asdict(self)}

    def save(self, path: str | Path) -> None:
        write_json(Path(path), self.to_dict())


def export(
    model: Problem | str | Path,
    out: str | Path,
    format: str | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    **options: Any,
) -> Exported:
    """Write a problem for other solvers, as `decomp export` does.

    Args:
        model, set, scenarios, arguments: as for `solve`.
        out: the file of MPS or LP. For SMPS it is a folder, or a `.smps` list to put the files beside.
        format: `smps`, `mps` or `lp`. Without it the suffix of `out` decides, and failing that it is SMPS.
        options: those of `solve` that choose scenarios, such as `samples` and `seed`.
    """
    chosen, run = Options.of(options), Run.start(None, verbose=False)
    problem = load(model, set=set, scenarios=scenarios, arguments=arguments)
    return export_problem(problem, Path(out), format, chosen, run)


def export_problem(problem: Problem, out: Path, format: str | None, options: Options, run: Run) -> Exported:
    """Every rank of the run calls this, and the leader writes."""
    format = _format(out, format)
    files = _smps_files(out) if format == "smps" else [out]
    with located(problem.name):
        given, problem = problem, prepare(problem, options, run)
        count = problem.scenarios.count or problem.scenarios.size
        if run.world.leads:
            _write(problem, out, files, format)
    run.world.meet()
    return Exported(
        model=problem.name,
        file_format=format,
        files=list(map(str, files)),
        scenarios=count,
        scenario_set=problem.scenarios.origin,
        warnings=[*problem.hints.warnings, *_impossible_warning(given, format)],
    )


def _impossible_warning(problem: Problem, format: str) -> list[str]:
    if format != "smps" or not len(impossible_rows(problem.scenarios)):
        return []
    return [
        "the scenarios of probability 0 are written, but a reader of SMPS may leave them out, as decomp does."
        " MPS and LP keep their constraints."
    ]


def _format(out: Path, format: str | None) -> str:
    if format is None:
        suffix = Path(out.name.removesuffix(".gz")).suffix.lower()[1:]
        return suffix if suffix in FORMATS else "smps"
    if format.lower() not in FORMATS:
        raise InputError(f'--format: unknown format "{format}".{suggestion(format, FORMATS)}')
    return format.lower()


def _smps_files(out: Path) -> list[Path]:
    """The core, time and stoch files, and then the list if `out` is one. `out` reads them back either way."""
    if out.is_dir() or out.suffix not in (".smps", *_SMPS_SUFFIXES):
        return [out / f"{out.resolve().name.lstrip('.') or 'problem'}{suffix}" for suffix in _SMPS_SUFFIXES]
    return [out.with_suffix(suffix) for suffix in _SMPS_SUFFIXES] + [out] * (out.suffix == ".smps")


def _write(problem: Problem, out: Path, files: list[Path], format: str) -> None:
    from decomp.tools.writers.flat import write_flat
    from decomp.tools.writers.smps import write_smps

    new_folder = files[0].parent == out and not out.is_dir()
    if new_folder:
        try:
            out.mkdir(parents=True)
        except OSError as error:
            raise InputError(f"{out}: cannot be made a folder: {error.strerror}.") from None
    try:
        for path in files:
            check_writable(path)
        if format == "smps":
            write_smps(problem, files[:3])
        else:
            write_flat(problem, out, format)
    finally:
        if new_folder and not any(out.iterdir()):
            out.rmdir()
    for listing in files[3:]:
        write_text(listing, "".join(f"{path.name}\n" for path in files[:3]))
