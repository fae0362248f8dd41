"""What the results of `pareto`, `compare`, `sweep` and `rank` have in common: rows, saved as JSON or CSV."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from decomp.options import Options
from decomp.problem import Problem
from decomp.reporting import versions
from decomp.result import FORMAT, write_json
from decomp.run import Run
from decomp.solution import Status
from scenarios.table_files import write_table

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Tabular:
    command: ClassVar[str]

    def table(self) -> Sequence[Row]:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "command": self.command, **asdict(self)}

    def save(self, path: str | Path) -> None:
        """Write everything as JSON."""
        write_json(Path(path), self.to_dict())

    def save_table(self, path: str | Path) -> None:
        """Write the rows as CSV, or as TSV or Parquet if the suffix says so."""
        rows = [_flat(row) for row in self.table()]
        names = dict.fromkeys(name for row in rows for name in row)
        write_table(path, {name: [row.get(name) for row in rows] for name in names})


@dataclass(frozen=True, kw_only=True)
class Study(Tabular):
    """A result of many solves, with what is needed to repeat it."""

    status: Status
    message: str = ""
    model: str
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
        "ranks": run.world.size,
        "seconds": round(run.clock.elapsed, 3),
        "warnings": list(problem.hints.warnings),
        "options": {name: value for name, value in given.items() if value is not None},
        "digest": problem.digest,
        "versions": versions(),
    }


def _flat(row: Row) -> Row:
    """A row's own values, then those of the tables inside it. A name used twice gets its table's in front."""
    flat = {name: value for name, value in row.items() if not isinstance(value, Mapping)}
    for outer, table in row.items():
        for name, value in table.items() if isinstance(table, Mapping) else ():
            if name not in flat:
                flat[name] = value
            elif outer != "metrics" and name not in row:
                flat[f"{outer}.{name}"] = value
    return flat
