"""Starting MPI ranks on this machine."""

import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from cluster import preamble, site
from cluster.errors import LaunchError
from cluster.supervisor import supervise

__all__ = ["THREAD_VARIABLES", "LaunchError", "call_on_ranks", "launcher", "run_ranks", "use_one_thread"]

T = TypeVar("T")

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
MOST_RANKS = 1024


def use_one_thread() -> None:
    """Ranks fill the cores, so linear algebra gets one thread unless the user says otherwise."""
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


def launcher() -> str:
    """The `mpiexec` of the mpich wheel, which need not be on PATH; failing that, another MPICH's."""
    from importlib import metadata

    try:
        bundled = [file.locate() for file in metadata.files("mpich") or () if file.name == "mpiexec"]
    except metadata.PackageNotFoundError:
        bundled = []
    found = str(Path(bundled[0]).resolve()) if bundled else shutil.which("mpiexec.hydra")
    if found is None:
        raise LaunchError("-n: MPICH's mpiexec was not found. Install it with `pip install mpich`.")
    return found


def run_ranks(ranks: int, module: str, arguments: Sequence[str]) -> int | None:
    """Run `python -m module` on new ranks. Returns what `supervise` does."""
    if site.find_launcher():
        raise LaunchError("-n: this is already an MPI job. Drop -n to use its ranks.")
    if ranks > MOST_RANKS:
        raise LaunchError(
            f"-n: at most {MOST_RANKS:,} ranks can be started on one machine, not {ranks:,}."
            " For several machines, see `decomp slurm`."
        )
    mpiexec = launcher()
    # In a batch job, mpiexec would otherwise spread the ranks over the job's machines.
    start = [mpiexec, "-launcher", "fork", "-hosts", "localhost", "-n", str(ranks)]
    # -P keeps the user's files in the working directory from hiding installed modules.
    python = [sys.executable, "-P", *preamble.to_run(module)]
    return supervise([*start, *python, *arguments], ranks, _environment(mpiexec))


def call_on_ranks(ranks: int, job: Callable[[], T]) -> T:
    """Run `job` on new ranks. Returns the leader's answer, or raises the error that ended the job."""
    import cloudpickle

    with tempfile.TemporaryDirectory(prefix="decomp-") as folder:
        Path(folder, "job").write_bytes(pickle.dumps((sys.path, cloudpickle.dumps(job))))
        if run_ranks(ranks, "cluster.job", [folder]) is None:
            raise KeyboardInterrupt
        failed, answer = pickle.loads(Path(folder, "answer").read_bytes())
    if failed:
        raise answer
    result: T = answer
    return result


def _environment(mpiexec: str) -> dict[str, str]:
    """The ranks load their own launcher's library, whatever other MPI the site has set up."""
    foreign = (*site.LAUNCHER_PREFIXES, site.LIBRARY_VARIABLE, site.ABI_VARIABLE)
    kept = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
    folder = Path(mpiexec).parents[1] / "lib"
    own = [path for name in ("libmpi.so.12", "libmpi.12.dylib") if (path := folder / name).exists()]
    library = {site.LIBRARY_VARIABLE: str(own[0])} if own else {site.ABI_VARIABLE: "mpich"}
    return dict.fromkeys(THREAD_VARIABLES, "1") | kept | library
