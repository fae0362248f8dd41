import json
import os
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from cluster import site
from cluster.launch import launcher
from cluster.site import HYDRA, OPEN_MPI, PMIX, SRUN, Launcher
from decomp.tools.diagnosis import Diagnosis
from tests.commands import decomp, decomp_json

BUNDLED = str(Path(launcher()).parents[1] / "lib")
STEP = {"SLURM_NTASKS": "8", "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
BATCH = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "8", "SLURM_PROCID": "0", "SLURM_NODELIST": "localhost"}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, None),
        (BATCH, None),
        (BATCH | {"SLURM_STEP_ID": "4294967290"}, None),
        (STEP | {"SLURM_PTY_PORT": "1"}, None),
        (STEP | {"SLURM_STEP_NUM_TASKS": "1", "PMIX_RANK": "0"}, None),
        (STEP | {"PMI_SIZE": "4"}, Launcher(SRUN, 4, 0)),
        (STEP | {"PMI_SIZE": "9", "PMI_RANK": "5", "MPI_LOCALNRANKS": "3"}, Launcher(HYDRA, 9, 5)),
        (STEP | {"OMPI_COMM_WORLD_SIZE": "9", "OMPI_COMM_WORLD_RANK": "5"}, Launcher(OPEN_MPI, 9, 5)),
        ({"PMIX_RANK": "2"}, Launcher(PMIX, None, 2)),
    ],
)
def test_the_innermost_launcher_counts(monkeypatch, variables, expected):
    monkeypatch.setattr(os, "environ", variables)
    assert site.find_launcher() == expected


@pytest.mark.parametrize(
    ("variables", "remedy"),
    [
        (STEP, "--mpi=pmix"),
        ({"PMI_SIZE": "4", "PMI_RANK": "0"}, "sees 1"),
        ({"OMPI_COMM_WORLD_SIZE": "4", "MPI4PY_LIBMPI": BUNDLED}, "cannot join"),
    ],
)
def test_ranks_that_mpi_does_not_join_never_run_as_copies(variables, remedy):
    done = decomp("solve", "tire", env=os.environ | variables)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "started 4" in done.stderr
    assert remedy in done.stderr


@pytest.fixture
def modules(tmp_path):
    """The `bin` folders of two MPIs as Spack installs them, and of a view that links to one of them."""
    for prefix, tool, library in (
        ("openmpi", "ompi_info", "lib/libmpi.so.40"),
        ("mpich", "mpicc", "lib64/libmpi.so.12"),
    ):
        for path in (tmp_path / prefix / "bin" / tool, tmp_path / prefix / library):
            path.parent.mkdir(parents=True)
            path.touch()
    (tmp_path / "view/bin").mkdir(parents=True)
    (tmp_path / "view/bin/mpicc").symlink_to(tmp_path / "mpich/bin/mpicc")
    return {name: str(tmp_path / name / "bin") for name in ("openmpi", "mpich", "view")} | {
        "bundled": str(Path(launcher()).parent)
    }


@pytest.mark.parametrize(
    ("variables", "loaded", "expected"),
    [
        (STEP | {"PMIX_RANK": "0"}, "bundled openmpi", "openmpi/lib/libmpi.so.40"),
        (STEP | {"PMIX_RANK": "0"}, "bundled mpich openmpi", "mpich/lib64/libmpi.so.12"),
        (STEP | {"PMI_RANK": "0"}, "bundled openmpi view", "mpich/lib64/libmpi.so.12"),
        (STEP | {"PMI_RANK": "0"}, "bundled openmpi", None),
        ({"OMPI_COMM_WORLD_SIZE": "2"}, "mpich openmpi", "openmpi/lib/libmpi.so.40"),
        ({"PMI_SIZE": "2"}, "openmpi mpich bundled", "mpich/lib64/libmpi.so.12"),
        ({"PMI_SIZE": "2"}, "bundled mpich", f"{BUNDLED}/libmpi.so.12"),
    ],
)
def test_a_module_that_sets_only_the_path_is_found(
    monkeypatch, tmp_path, modules, variables, loaded, expected
):
    path = os.pathsep.join(modules[name] for name in loaded.split())
    monkeypatch.setattr(os, "environ", variables | {"PATH": path})
    monkeypatch.setattr(site, "_loads", os.path.isabs)
    monkeypatch.delitem(sys.modules, "mpi4py.MPI", raising=False)
    site._choose_library(site.find_launcher())
    assert os.environ.get(site.LIBRARY_VARIABLE) == (expected and str(tmp_path / expected))


def test_ranks_are_not_started_inside_a_job():
    done = decomp("solve", "tire", "-n", 2, mpirun=2)
    assert (done.returncode, done.stderr) == (
        2,
        "-n: this is already an MPI job. Drop -n to use its ranks.\n",
    )


def test_own_ranks_use_the_bundled_library_even_in_a_batch_job_with_another_mpi(tmp_path):
    found = decomp_json(tmp_path, "doctor", "-n", 2, env=os.environ | BATCH | {"MPI4PY_MPIABI": "openmpi"})
    assert (found["ranks"], list(found["hosts"].values()), found["faults"]) == (2, [2], [])
    assert found["mpi_library"].startswith("MPICH")
    sample = json.loads((Path(__file__).parents[1] / "formats" / "doctor.json").read_text())
    assert (
        sample.keys() <= found.keys() == {"format", "command", *(field.name for field in fields(Diagnosis))}
    )


@pytest.mark.skipif(not shutil.which("mpirun.openmpi"), reason="Open MPI is not installed")
def test_open_mpi_gets_its_own_library():
    start = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", "2"]
    command = [*start, sys.executable, "-P", "-m", "decomp", "doctor"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("MPI library     Open MPI")
    assert done.stdout.count("Ranks           2\n") == 1
