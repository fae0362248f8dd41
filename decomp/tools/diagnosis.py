"""What a job would run on, and whether its ranks can talk to each other."""

import os
import socket
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_info

from cluster import patterns, site
from cluster.latency import measure_network
from cluster.launch import THREAD_VARIABLES
from cluster.link import Link
from cluster.monitor.lifeline import Lifeline
from cluster.waiting import within
from cluster.windows import has_windows
from cluster.world import World
from decomp.core.text import preformatted, table
from decomp.results.reporting import versions
from decomp.results.result import Row, Stored
from decomp.solving.single import on_ranks

_ROUNDS = 20
_NO_WINDOWS = "This MPI library refuses one-sided windows here, so methods run without spokes."


@dataclass(frozen=True, kw_only=True, repr=False)
class Diagnosis(Stored):
    """`hosts` counts the ranks on each. `faults` stop a job from working, and `warnings` slow it down.

    `latency_seconds` is a message's time from the first rank to the last; None on one rank, or after a fault.
    """

    command = "doctor"

    mpi_library: str
    mpi_path: str
    launcher: str
    ranks: int
    hosts: dict[str, int]
    threads: dict[str, str]
    versions: dict[str, str]
    collective_seconds: float
    latency_seconds: float | None = None
    faults: list[str]
    warnings: list[str]

    def table(self) -> list[Row]:
        return [{"host": host, "ranks": count} for host, count in self.hosts.items()]

    def _repr_html_(self) -> str:
        return preformatted(diagnosis_lines(self))


def doctor(ranks: int | None = None) -> Diagnosis:
    """Check the installation as `decomp doctor` does, on new ranks or those of the surrounding launcher."""
    return on_ranks(ranks, lambda: examine(World.current()))


def examine(world: World) -> Diagnosis:
    """Every rank calls this."""
    faults = patterns.try_all(world)
    with within(3 * patterns.PATIENCE_SECONDS):
        return _describe(world, faults)


def _describe(world: World, faults: list[str]) -> Diagnosis:
    seconds, network = _time_collective(world), None if faults else measure_network(world)
    import mpi4py

    installed = versions() | {"mpi4py": mpi4py.__version__}
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))
    seen = world.everyone((socket.gethostname(), cores, (installed, site.library_name())))
    hosts = Counter(host for host, _, _ in seen)
    if odd := sorted({host for host, _, software in seen if software != seen[0][2]}):
        faults.append(f"These hosts have other versions than {seen[0][0]}: {', '.join(odd)}.")
    warnings = [] if faults or world.size == 1 or has_windows(world) else [_NO_WINDOWS]
    if Lifeline.current and Lifeline.current.unwatched:
        warnings.append(Lifeline.current.warning)
    for host, count in hosts.items():
        usable = len(set().union(*(own for name, own, _ in seen if name == host)))
        if count > usable:
            warnings.append(
                f"{host} runs {count} ranks on {usable} cores. More ranks than cores gain nothing."
            )
    launcher = site.find_launcher()
    return Diagnosis(
        mpi_library=site.library_name(),
        mpi_path=_library_path(),
        launcher="decomp -n" if Link.current() else launcher.name if launcher else "none",
        ranks=world.size,
        hosts=dict(hosts),
        threads={name: os.environ.get(name, "unset") for name in THREAD_VARIABLES}
        | {pool["internal_api"]: str(pool["num_threads"]) for pool in threadpool_info()},
        versions=installed,
        collective_seconds=seconds,
        latency_seconds=network.latency if network else None,
        faults=faults,
        warnings=warnings,
    )


def _time_collective(world: World) -> float:
    comm = world.comm
    world.meet()
    started = time.monotonic()
    for _ in range(_ROUNDS):
        comm.allreduce(world.rank)
    return (time.monotonic() - started) / _ROUNDS


def _library_path() -> str:
    """The file that is really loaded, where the system tells."""
    maps = Path("/proc/self/maps")
    files = [line.split(maxsplit=5)[-1] for line in maps.read_text().splitlines()] if maps.exists() else []
    return next((file for file in files if Path(file).name.startswith(("libmpi.", "libmpich."))), "")


def diagnosis_lines(found: Diagnosis) -> list[str]:
    rows = {
        "MPI library": f"{found.mpi_library} ({found.mpi_path})" if found.mpi_path else found.mpi_library,
        "Launcher": found.launcher,
        "Ranks": str(found.ranks),
        "Ranks per host": ", ".join(f"{host}: {count}" for host, count in found.hosts.items()),
        "Threads": ", ".join(f"{name}={count}" for name, count in found.threads.items()),
        "Versions": ", ".join(f"{name} {version}" for name, version in found.versions.items()),
        "Collective": f"a sum over all ranks takes {1000 * found.collective_seconds:.3f} ms",
    }
    if found.latency_seconds is not None:
        rows["Latency"] = (
            f"a message from the first rank to the last takes {1000 * found.latency_seconds:.3f} ms"
        )
    warnings = [f"Warning: {warning}" for warning in found.warnings]
    return [*table(list(rows.items()), left=2), *warnings, *(found.faults or ["No faults found."])]
