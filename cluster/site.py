"""Which launcher started this process, and which MPI library goes with it."""

import os
import sys
import sysconfig
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cluster.errors import LaunchError

LIBRARY_VARIABLE, ABI_VARIABLE = "MPI4PY_LIBMPI", "MPI4PY_MPIABI"
LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "SLURM_STEP", "SLURM_PROCID")

OPEN_MPI, SRUN, HYDRA, PMIX = "Open MPI's mpirun", "srun", "mpiexec", "a PMIx launcher"
_OPEN_MPI_FILES, _MPICH_FILES = ("libmpi.so.40", "libmpi.40.dylib"), ("libmpi.so.12", "libmpich.so.12")
_LIBRARY_FOLDERS = ("lib", "lib64", "lib/release")  # the last is Intel MPI's
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # Slurm numbers its batch and interactive steps from here
_FIRST_WORD_SECONDS = 3.0


class Launcher(NamedTuple):
    """`size` is None if the launcher does not tell."""

    name: str
    size: int | None
    rank: int


def find_launcher() -> Launcher | None:
    """None outside an MPI job. A batch script is outside, and so is a Slurm step of one task or a terminal."""
    if size := _number("OMPI_COMM_WORLD_SIZE"):
        return Launcher(OPEN_MPI, size, _number("OMPI_COMM_WORLD_RANK") or 0)
    tasks = _slurm_tasks()
    if (size := _number("PMI_SIZE")) and (tasks is None or "MPI_LOCALNRANKS" in os.environ):
        return Launcher(HYDRA, size, _number("PMI_RANK") or 0)
    if tasks is not None:
        is_job = tasks > 1 and "SLURM_PTY_PORT" not in os.environ
        return Launcher(SRUN, tasks, _number("SLURM_PROCID") or 0) if is_job else None
    for name, variable in ((PMIX, "PMIX_RANK"), (HYDRA, "PMI_RANK"), (HYDRA, "PMI_ID")):
        if (rank := _number(variable)) is not None:
            return Launcher(name, None, rank)
    return None


def join(launcher: Launcher) -> Any:
    """Start MPI, and return the communicator of the launcher's ranks."""
    try:
        _choose_library(launcher)
        world = _start_mpi(launcher)
        rank, size = world.Get_rank(), world.Get_size()
        if rank != launcher.rank if launcher.size is None else size != launcher.size:
            raise LaunchError(
                f"{launcher.name} started {launcher.size or 'several'} ranks, but the MPI library"
                f" ({library_name()}) sees {size}, so each would repeat the same work. {_remedy(launcher)}"
            )
    except LaunchError:
        # Without MPI the ranks cannot agree on who speaks. Most launchers end the others once the first has.
        time.sleep(_FIRST_WORD_SECONDS if launcher.rank else 0)
        raise
    return world


def stand_alone() -> None:
    """Keep MPI from joining a Slurm step that this process only happens to be in."""
    if _slurm_tasks() is not None:
        for name in [name for name in os.environ if name.startswith(("PMI_", "PMIX_"))]:
            del os.environ[name]


def quieten_mpi() -> None:
    """UCX, under MPI, writes its warnings into the summary, and keeps a hung-up process alive."""
    for name, value in (("UCX_LOG_LEVEL", "error"), ("UCX_LOG_FILE", "stderr"), ("UCX_DEBUG_SIGNO", "0")):
        os.environ.setdefault(name, value)


def has_open_mpi() -> bool:
    return any(map(_loads, _candidates(Launcher(OPEN_MPI, None, 0))))


def library_name() -> str:
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def _start_mpi(launcher: Launcher) -> Any:
    """Look at the library before starting it, as the wrong one may crash."""
    import mpi4py

    mpi4py.rc(initialize=False, finalize=True)
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = ": ".join(str(error).splitlines()[:2])
        raise LaunchError(f"MPI cannot be started: {cause}. {_remedy(launcher)}") from None
    if launcher.name == OPEN_MPI and MPI.get_vendor()[0] == "MPICH":
        raise LaunchError(
            f"{launcher.name} started {launcher.size} ranks, which the MPI library ({library_name()})"
            f" cannot join. {_remedy(launcher)}"
        )
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_MULTIPLE)
    return MPI.COMM_WORLD


def _choose_library(launcher: Launcher) -> None:
    """Left alone, mpi4py takes the library of the mpich wheel, which cannot talk to every launcher."""
    if "mpi4py.MPI" in sys.modules or LIBRARY_VARIABLE in os.environ or ABI_VARIABLE in os.environ:
        return
    if launcher.name == SRUN and not any(name.startswith(("PMI_", "PMIX_")) for name in os.environ):
        raise LaunchError(
            f"srun started {launcher.size} tasks without MPI, so each would repeat the same work."
            f" {_remedy(launcher)}"
        )
    if library := next(filter(_loads, _candidates(launcher)), None):
        os.environ[LIBRARY_VARIABLE] = library
    elif launcher.name == OPEN_MPI or "PMIX_RANK" in os.environ:
        raise LaunchError(
            f"{launcher.name} started {launcher.size or 'several'} ranks, but its MPI library was not found."
            f" {_remedy(launcher)}"
        )


def _candidates(launcher: Launcher) -> list[str]:
    """The library of a loaded module comes first, then the system's, if it speaks the launcher's protocol."""
    files = {OPEN_MPI: _OPEN_MPI_FILES, HYDRA: _MPICH_FILES}.get(
        launcher.name, _OPEN_MPI_FILES + _MPICH_FILES
    )
    folders = [Path(entry) for entry in os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep) if entry]
    paths = [folder / file for folder in folders for file in files]
    # Open MPI speaks the older protocols only if it was built to, so its tools alone are no reason to take it.
    usual = files if launcher.name == OPEN_MPI or "PMIX_RANK" in os.environ else _MPICH_FILES
    for prefix in _prefixes_on_path():
        # The bundled MPICH brings an mpicc too, and an active environment puts that before the site's.
        wanted = set(usual) - set(_MPICH_FILES if launcher.name != HYDRA and _is_pythons(prefix) else ())
        paths += [prefix / folder / file for folder in _LIBRARY_FOLDERS for file in usual if file in wanted]
    found = [str(path) for path in paths if os.path.exists(path)]
    return found if launcher.name == HYDRA else [*found, *usual]


def _prefixes_on_path() -> Iterator[Path]:
    """Where the MPIs on PATH are installed. Spack's modules set PATH, but not LD_LIBRARY_PATH."""
    for folder in filter(os.path.isabs, os.get_exec_path()):
        for tool in (Path(folder, name) for name in ("ompi_info", "mpicc")):
            if os.path.exists(tool):
                yield from (tool.resolve().parent.parent, tool.parent.parent)  # either may be a link


def _is_pythons(prefix: Path) -> bool:
    homes = (sys.prefix, sysconfig.get_config_var("userbase") or sys.prefix)
    return prefix.resolve() in (Path(home).resolve() for home in homes)


def _loads(library: str) -> bool:
    import ctypes

    try:
        ctypes.CDLL(library, os.RTLD_LAZY | os.RTLD_LOCAL)
    except OSError:
        return False
    return True


def _remedy(launcher: Launcher) -> str:
    library = f"load the site's MPI module, or set {LIBRARY_VARIABLE} to the path of its libmpi"
    if launcher.name == SRUN:
        return f"Give srun --mpi=pmix or --mpi=pmi2 (see `srun --mpi=list`), and {library}."
    return f"Use the launcher's own library: {library}. On one machine, drop the launcher and use -n."


def _slurm_tasks() -> int | None:
    step = _number("SLURM_STEP_ID")
    in_step = (step is not None and step < _FIRST_SPECIAL_STEP) or _number("SLURM_PROCID")
    return _number("SLURM_STEP_NUM_TASKS") or (_number("SLURM_NTASKS") if in_step else None)


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None
