"""`decomp doctor`."""

from decomp.cli import flags
from decomp.cli.session import INTERNAL_ERROR, begin


def command(ranks: flags.Ranks = None, json: flags.Json = None) -> int:
    """Show the MPI library, launcher, hosts, threads and versions, and try a collective.

    Example: srun decomp doctor
    """
    run = begin(ranks, None, False, json)
    from decomp.doctor import examine

    found = examine(run.world)
    rows = {
        "MPI library": f"{found.mpi_library} ({found.mpi_path})" if found.mpi_path else found.mpi_library,
        "Launcher": found.launcher,
        "Ranks": found.ranks,
        "Ranks per host": ", ".join(f"{host}: {count}" for host, count in found.hosts.items()),
        "Threads": ", ".join(f"{name}={count}" for name, count in found.threads.items()),
        "Versions": ", ".join(f"{name} {version}" for name, version in found.versions.items()),
        "Collective": f"a sum over all ranks takes {1000 * found.collective_seconds:.3f} ms",
    }
    if run.world.leads:
        if json:
            found.save(json)
        print("\n".join(f"{name:16}{value}" for name, value in rows.items()))
        for warning in found.warnings:
            print(f"Warning: {warning}")
        print("\n".join(found.faults) or "No faults found.")
    return INTERNAL_ERROR if found.faults else 0
