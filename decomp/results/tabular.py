"""What the results of `pareto`, `compare`, `sweep` and `rank` have in common: rows, saved as JSON or CSV."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from decomp.core.solution import Status
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import versions
from decomp.results.result import Row, Stored, flat
from decomp.runtime.run import Run
from scenarios.table_files import write_table


@dataclass(frozen=True, kw_only=True, repr=False)
class Tabular(Stored):
    def save_table(self, path: str | Path) -> None:
        """Write the rows as CSV, or as TSV or Parquet if the suffix says so."""
        write_rows(path, self.table())


def write_rows(path: str | Path, rows: Sequence[Row]) -> None:
    rows = [flat(row) for row in rows]
    names = dict.fromkeys(name for row in rows for name in row)
    write_table(path, {name: [row.get(name) for row in rows] for name in names})


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Tabular):
    """A result of many solves, with what is needed to repeat it."""

    status: Status
    message: str = ""
    model: str
    currency: str = ""
    ranks: int
    seconds: float
    warnings: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    versions: dict[str, str] = field(default_factory=dict)


def provenance(problem: Problem, options: Options, run: Run, **more: Any) -> dict[str, Any]:
    """The fields of a `Study` that tell how it was run. `more` are its own options."""
    given = asdict(options) | dict(problem.loaded_with) | more
    return {
        "model": problem.name,
        "currency": problem.hints.currency,
        "ranks": run.world.size,
        "seconds": round(run.clock.elapsed, 3),
        "warnings": list(problem.hints.warnings),
        "options": {name: value for name, value in given.items() if value is not None},
        "digest": problem.digest,
        "versions": versions(options.solver),
    }
