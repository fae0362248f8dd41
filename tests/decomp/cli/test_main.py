"""Start-up is quick because of what it does not import."""

import subprocess
import sys

import pytest

HEAVY = {"scipy.stats", "numba", "dask", "distributed", "pandas", "matplotlib", "rich"}


@pytest.mark.parametrize(
    ("arguments", "also_spared"),
    [
        (["--help"], {"numpy", "scipy", "pyomo", "highspy", "mpi4py", "pydantic"}),
        (["solve", "recovery"], {"mpisppy"}),
        (["solve", "tire"], set()),
    ],
)
def test_a_small_command_imports_no_library_that_it_does_not_need(arguments, also_spared):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "decomp", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in imported and "\x1b" not in done.stderr
    assert not imported & (HEAVY | also_spared)
