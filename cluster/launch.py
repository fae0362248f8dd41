"""Starting MPI ranks on this machine."""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import NoReturn, TypeVar

from cluster.world import launcher_size

T = TypeVar("T")

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class LaunchError(RuntimeError):
    """Ranks cannot be started as asked. The message says what to change."""


def use_one_thread() -> None:
    """Ranks fill the cores, so linear algebra gets one thread unless the user says otherwise."""
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


def launcher() -> str:
    """The `mpiexec` of the mpich wheel, which need not be on PATH; failing that, PATH's."""
    try:
        bundled = [file.locate() for file in metadata.files("mpich") or () if file.name == "mpiexec"]
    except metadata.PackageNotFoundError:
        bundled = []
    found = str(Path(bundled[0]).resolve()) if bundled else shutil.which("mpiexec")
    if found is None:
        raise LaunchError("-n: no mpiexec was found. Install one with `pip install mpich`.")
    return found


def rank_command(ranks: int, module: str, arguments: Sequence[str]) -> list[str]:
    if launcher_size() is not None:
        raise LaunchError("-n: this is already an MPI job. Drop -n to use its ranks.")
    # -P keeps a user's own scenarios.py or cluster.py in the working directory from hiding ours.
    return [launcher(), "-n", str(ranks), sys.executable, "-P", "-m", module, *arguments]


def become_ranks(ranks: int, module: str, arguments: Sequence[str]) -> NoReturn:
    """Replace this process by a launcher that runs `python -m module` on each rank."""
    command = rank_command(ranks, module, arguments)
    os.execv(command[0], command)


def call_on_ranks(ranks: int, job: Callable[[], T]) -> T:
    """Run `job` on new ranks. Returns the leader's answer, or raises the error that ended the job."""
    import cloudpickle

    environment = dict.fromkeys(THREAD_VARIABLES, "1") | dict(os.environ)
    with tempfile.TemporaryDirectory(prefix="decomp-") as folder:
        Path(folder, "job").write_bytes(pickle.dumps((sys.path, cloudpickle.dumps(job))))
        command = rank_command(ranks, "cluster.job", [folder])
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, env=environment) as process:
            try:
                process.wait()
            except BaseException:
                process.terminate()
                raise
        if not Path(folder, "answer").exists():
            raise RuntimeError(f"the MPI job ended with status {process.returncode} and no answer")
        failed, answer = pickle.loads(Path(folder, "answer").read_bytes())
    if failed:
        raise answer
    result: T = answer
    return result
