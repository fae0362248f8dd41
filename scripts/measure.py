"""Runs `decomp solve` as a user would, and measures it. Shared by the benchmarks."""

import contextlib
import itertools
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

_TICK_SECONDS = 0.02
_TICKS_A_LOOK = 20  # looking at memory takes time from the ranks


class Measured(NamedTuple):
    """`seconds` is the whole command. `megabytes` are peaks: of its largest process, and of all together."""

    seconds: float
    megabytes: float
    total_megabytes: float
    status: int | None  # None if it had to be stopped
    output: str
    result: dict[str, Any]

    @property
    def is_proven(self) -> bool:
        return self.result.get("status") == "optimal"

    @property
    def solves_each(self) -> float:
        return float(self.result["subproblem_solves"] / self.result["scenarios"])

    @property
    def gap(self) -> str:
        return "none" if self.result.get("gap") is None else f"{self.result['gap']:.1e}"


def measure(command: list[str], limit: float = math.inf) -> Measured:
    """Run a command in a scratch folder, and stop it after `limit` seconds. It may write result.json there."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+") as log:
        started, largest, total, ticks = time.monotonic(), 0, 0, itertools.count(1)
        with psutil.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as job:
            while job.poll() is None and time.monotonic() - started < limit:
                if next(ticks) % _TICKS_A_LOOK == 0:
                    with contextlib.suppress(psutil.Error):
                        sizes = [
                            process.memory_info().rss for process in (job, *job.children(recursive=True))
                        ]
                        largest, total = max(largest, *sizes), max(total, sum(sizes))
                time.sleep(_TICK_SECONDS)
            seconds, status = time.monotonic() - started, job.poll()
            if status is None:
                _stop(job)
        log.seek(0)
        written = Path(folder, "result.json")
        result = json.loads(written.read_text()) if written.exists() else {}
        return Measured(seconds, largest / 1e6, total / 1e6, status, log.read(), result)


def solve(*arguments: object, limit: float = math.inf) -> Measured:
    """A run that fails ends the benchmark; one that stops at a limit does not."""
    command = [sys.executable, "-m", "decomp", "solve", *map(str, arguments), "--json", "result.json"]
    run = measure(command, limit)
    if run.status not in (0, 4, None):
        sys.exit(f"{' '.join(command)} failed:\n{run.output}")
    return run


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def _stop(job: psutil.Popen) -> None:
    processes = [job, *job.children(recursive=True)]
    job.terminate()
    for process in psutil.wait_procs(processes, timeout=3)[1]:
        with contextlib.suppress(psutil.Error):
            process.kill()
