"""Runs a command as a user would, and measures it."""

import contextlib
import itertools
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import psutil

_TICK_SECONDS = 0.02
_TICKS_A_LOOK = 20  # looking at memory takes time from the ranks


class Measured(NamedTuple):
    """Times are of the whole command. `megabytes` are peaks: of its largest process, and of all together."""

    seconds: float
    processor_seconds: float  # of no use if other commands are measured meanwhile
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

    @property
    def outcome(self) -> str:
        """The time to a proof, or how far the run got."""
        if self.is_proven:
            return f"{self.seconds:.1f} s"
        return f"{'no gap' if self.gap == 'none' else f'gap {self.gap}'} after {self.seconds:.0f} s"


def measure(
    command: list[str],
    limit: float = math.inf,
    env: Mapping[str, str] | None = None,
    processor_limit: float = math.inf,
) -> Measured:
    """Run a command in a scratch folder, where it may write result.json.

    It is stopped after `limit` seconds, or once its processes have used `processor_limit`.
    """
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+") as log:
        started, largest, total, ticks = time.monotonic(), 0, 0, itertools.count(1)
        used = _children_seconds()
        with psutil.Popen(
            command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        ) as job:
            while job.poll() is None and time.monotonic() - started < limit:
                if next(ticks) % _TICKS_A_LOOK == 0:
                    with contextlib.suppress(psutil.Error):
                        processes = [job, *job.children(recursive=True)]
                        sizes = [process.memory_info().rss for process in processes]
                        largest, total = max(largest, *sizes), max(total, sum(sizes))
                        if sum(sum(process.cpu_times()[:2]) for process in processes) > processor_limit:
                            break
                time.sleep(_TICK_SECONDS)
            seconds, status = time.monotonic() - started, job.poll()
            if status is None:
                _stop(job)
        log.seek(0)
        written = Path(folder, "result.json")
        result = json.loads(written.read_text()) if written.exists() else {}
        return Measured(
            seconds, _children_seconds() - used, largest / 1e6, total / 1e6, status, log.read(), result
        )


def decomp(*arguments: object, **how: Any) -> Measured:
    """`how` is as for `measure`. A run that fails ends the benchmark; one that stops at a limit does not."""
    command = [sys.executable, "-m", "decomp", *map(str, arguments), "--json", "result.json"]
    run = measure(command, **how)
    if run.status not in (0, 4, None):
        sys.exit(f"{' '.join(command)} failed:\n{run.output}")
    return run


def solve(*arguments: object, **how: Any) -> Measured:
    return decomp("solve", *arguments, **how)


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Hold this process, and those that it starts meanwhile, to so many cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _stop(job: psutil.Popen) -> None:
    processes = [job, *job.children(recursive=True)]
    job.terminate()
    for process in psutil.wait_procs(processes, timeout=3)[1]:
        with contextlib.suppress(psutil.Error):
            process.kill()
