"""The public names, from a script and from a notebook."""

import ast
import importlib
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import decomp
import scenarios
from decomp.cli import commands

RENAMED = {"pareto": "pareto_front", "list": "instances", "compile": "precompile"}
NOT_FOR_USERS = {
    "Endless",
    "ReadTable",
    "Reduced",
    "StratifiedSample",
}  # bases, and what readers and studies make
OLD_PATHS = {
    "scenarios": "Block InputError Product Region Ripple Sample ScenarioSet StagewiseTree Table Tree",
    "scenarios.distributions": "Discrete Distribution Normal Uniform",
    "scenarios.functions": "Computed Simulated Transformed",
    "scenarios.table_files": "read_scenarios",
}

IMPORT_ALL = """
import sys, threading, psutil, decomp, scenarios
for package in (decomp, scenarios):
    for name in package.__all__:
        getattr(package, name)
        assert not {"mpi4py.MPI", "mpisppy"} & sys.modules.keys(), name
assert threading.active_count() == 1 and not psutil.Process().children()
"""

# A kernel's streams have no descriptor, its loop is running, and a cell may be off the main thread.
NOTEBOOK = """
import asyncio, io, sys, decomp
from concurrent.futures import ThreadPoolExecutor
from tests.newsvendor import newsvendor, profits, PROBABILITY

async def cell():
    plan = decomp.solve(newsvendor(), method="benders", ranks=2, verbose=True)
    assert (plan.ranks, plan.first_stage) == (2, {"order": 80})
    assert "2 ranks" in sys.stderr.getvalue()
    assert decomp.solve(newsvendor(), method="benders").first_stage == plan.first_stage
    assert abs(decomp.evaluate(newsvendor(), plan).objective - PROBABILITY @ profits(80)) < 1e-6

sys.stdout, sys.stderr = io.StringIO(), io.StringIO()
try:
    ThreadPoolExecutor().submit(asyncio.run, cell()).result()
    assert not sys.stdout.getvalue()
finally:
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
"""


def test_every_command_is_a_function_that_no_module_can_hide():
    names = {RENAMED.get(found.name, found.name) for found in pkgutil.iter_modules(commands.__path__)}
    assert all(callable(getattr(decomp, name)) for name in names)
    assert not set(decomp.__all__) & {found.name for found in pkgutil.iter_modules(decomp.__path__)}


def test_type_checkers_see_the_same_names():
    nodes = ast.walk(ast.parse(Path(decomp.__file__).read_text()))
    exported = [node.name for node in nodes if isinstance(node, ast.alias) and node.asname == node.name]
    assert sorted(exported) == decomp.__all__


def test_every_scenario_set_can_be_had_from_decomp():
    modules = [
        importlib.import_module(found.name)
        for found in pkgutil.walk_packages(scenarios.__path__, "scenarios.")
    ]
    sets = {
        name: kind
        for module in modules
        for name, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, scenarios.ScenarioSet) and not name.startswith("_")
    }
    assert {name for name, kind in sets.items() if getattr(decomp, name, None) is not kind} == NOT_FOR_USERS


@pytest.mark.parametrize(("module", "names"), OLD_PATHS.items())
def test_the_old_paths_give_the_same_objects(module, names):
    for name in names.split():
        assert getattr(importlib.import_module(module), name) is getattr(decomp, name)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("code", [IMPORT_ALL, NOTEBOOK], ids=["importing", "notebook"])
def test_nothing_is_printed_or_written(tmp_path, code):
    root = str(Path(__file__).parents[2])
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {root!r})\n{code}"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert not list(tmp_path.iterdir())


def test_a_batch_script(tmp_path):
    script = decomp.slurm(
        "tire", "--gap", "0.01", ranks=8, time="2:00:00", mpi="pmi2", out=tmp_path / "job.sh"
    )
    assert "#SBATCH --ntasks=8\n" in script
    assert "decomp solve --checkpoint=tire-solve.checkpoint tire --gap 0.01" in script
    assert (tmp_path / "job.sh").read_text() == script
    with pytest.raises(decomp.InputError, match="--gap"):
        decomp.slurm("tire", "--gap", "small")
