"""The files that a result goes to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from decomp.core.result_file import FORMAT
from decomp.results.result import write_json
from decomp.runtime.run import Run
from scenarios.errors import InputError
from scenarios.files import check_writable, is_stream
from scenarios.table_writing import check_table_path

# The options that name a file to write. Those of the work itself, such as --outcomes, are only checked here.
_TABLES = ("csv", "decisions", "duals", "outcomes")
OPTIONS = ("json", "report", *_TABLES, "policy", "out")


@dataclass(frozen=True)
class Outputs:
    """`paths` has the files that were asked for, by their option's name."""

    paths: dict[str, Path]

    @property
    def json_file(self) -> Path | None:
        """Where --json goes, unless that is a device or a pipe."""
        path = self.paths.get("json")
        return path.resolve() if path and not is_stream(path) else None

    def check(self, inputs: Iterable[Path]) -> None:
        """Fail now, and not after the work, if a file cannot be written or would replace another."""
        read = {path.resolve() for path in inputs}
        written: dict[Path, str] = {}
        for name, path in self.paths.items():
            if name in _TABLES:
                check_table_path(path)
            elif name != "out":  # which may be a folder
                check_writable(path)
            if str(path).startswith("/dev/"):
                continue
            if path.resolve() in read and path.is_file():
                raise InputError(f"{path}: --{name} would overwrite the input. Name another file.")
            if (other := written.setdefault(path.resolve(), name)) != name:
                raise InputError(f"{path}: --{other} and --{name} name the same file. Give each its own.")

    def write(self, result: Any, streams: bool) -> None:
        """Either the files, or the devices and pipes."""
        Outputs({name: path for name, path in self.paths.items() if is_stream(path) == streams})._write(
            result
        )

    def _write(self, result: Any) -> None:
        """The JSON comes first, as a report can be made from it later."""
        if path := self.paths.get("json"):
            result.save(path)
        if path := self.paths.get("csv"):
            result.save_table(path)
        self._write_report(lambda: result.to_dict())

    def write_no_result(self, command: str, run: Run, reason: str) -> None:
        """So that a script never takes an earlier run's file for this one's."""
        content = no_result(command, run, reason)
        if path := self.paths.get("json"):
            write_json(path, content)
        self._write_report(lambda: content)

    def _write_report(self, content: Callable[[], dict[str, Any]]) -> None:
        if path := self.paths.get("report"):
            from decomp.reports import write_report

            write_report(content(), path)


def no_result(command: str, run: Run, reason: str) -> dict[str, Any]:
    unknown = dict.fromkeys(("sense", "method", "objective", "bound", "gap", "scenarios"))
    content = {"format": FORMAT, "command": command, "status": "limit", "message": reason, **unknown}
    content |= {"first_stage": {}, "metrics": {}, "subproblem_solves": 0, "ranks": run.world.size}
    return content | {"seconds": round(run.clock.elapsed, 3)}
