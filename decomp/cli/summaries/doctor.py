"""The summary of `doctor`."""

from decomp.core.text import table
from decomp.tools.diagnosis import Diagnosis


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
    warnings = [f"Warning: {warning}" for warning in found.warnings]
    return [*table(list(rows.items()), left=2), *warnings, *(found.faults or ["No faults found."])]
