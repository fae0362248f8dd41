"""A user's own files with the names of our packages."""

import os
import subprocess
import sys

import pytest

from tests.manual import ROOT

FILES = ["scenarios.py", "cluster.py", "instances/__init__.py"]
TRIPWIRE = "raise SystemExit('the file of the user was run')\n"

OWN_PROBLEM = """
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.demand, m.order = pyo.Param(mutable=True), pyo.Var()
m.enough, m.cost = pyo.Constraint(expr=m.order >= m.demand), pyo.Objective(expr=m.order)
problem = decomp.Problem(m, m.order, decomp.Discrete("demand", [3, 7]))
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def python(folder, *arguments, first=()):
    """The user's folder comes before this checkout, as it would before an installed copy."""
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*first, ROOT]))}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=150)


@pytest.fixture
def crowded(tmp_path):
    write(tmp_path, dict.fromkeys(FILES, TRIPWIRE))
    return tmp_path


@pytest.mark.thorough
def test_the_command_and_its_ranks_pass_over_them(crowded):
    words = ["solve", "tire", "--samples", "5", "--method", "extensive", "-n", "2"]
    done = python(crowded, "-m", "decomp", *words, first=[crowded])
    assert done.returncode == 0 and "tire: optimal" in done.stdout, done.stderr


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("where", ["ranks=2", "dask='local:1'"])
def test_a_script_and_the_processes_that_it_starts_pass_over_them(crowded, where):
    code = f"""
import decomp
tire = decomp.load("tire")
plan = decomp.solve(tire, samples=5)
print(decomp.evaluate(tire, plan, samples=5, {where}).objective / plan.objective)
"""
    done = python(crowded, "-c", code, first=[crowded])
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(1, rel=1e-4)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("name", ["scenarios.py", "cluster.py", "instances.py"])
def test_the_script_itself_may_have_such_a_name(tmp_path, name):
    write(tmp_path, {name: "import decomp\nprint(decomp.solve('recovery').status)"})
    done = python(tmp_path, name)
    assert done.stdout == "optimal\n", done.stderr


def test_the_old_paths_lead_to_ours_after_decomp_is_imported(crowded):
    done = python(crowded, "-c", "import decomp\nfrom scenarios import Table\nprint(Table is decomp.Table)")
    assert done.stdout == "True\n", done.stderr


def test_own_instances_serve_an_own_problem(tmp_path):
    write(tmp_path, {"instances/__init__.py": f"import decomp\n{OWN_PROBLEM}"})
    done = python(
        tmp_path, "-c", "import decomp, instances\nprint(decomp.solve(instances.problem).objective)"
    )
    assert float(done.stdout) == pytest.approx(7), done.stderr


def test_a_model_file_imports_its_siblings_of_those_names(tmp_path):
    model = f"import decomp\nfrom scenarios import DAYS\n{OWN_PROBLEM.replace('[3, 7]', 'DAYS')}"
    write(tmp_path, {"scenarios.py": "DAYS = [3, 9]", "model.py": model})
    done = python(tmp_path, "-c", "import decomp\nprint(decomp.solve('model.py').objective)")
    assert float(done.stdout) == pytest.approx(9), done.stderr


def test_a_model_file_that_needs_its_package_of_such_a_name_is_bad_input(tmp_path):
    write(tmp_path, {"instances/__init__.py": "DAYS = [3, 9]", "model.py": "from instances import DAYS"})
    done = python(tmp_path, "-P", "-m", "decomp", "solve", "model.py")
    (message,) = done.stderr.splitlines()
    assert (
        done.returncode == 2 and "instances/__init__.py: " in message and "Rename your instances/," in message
    )


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("scenarios.py", "import scenarios, decomp"),
        ("scenarios.py", "import decomp\nfrom scenarios import MINE"),
        ("cluster.py", "import cluster, decomp"),
        ("cluster.py", "import decomp, cluster\ncluster.MINE"),
        ("scenarios/__init__.py", "import decomp\nimport scenarios.mine"),
        ("instances/__init__.py", "import decomp, instances\ndecomp.load('tire')"),
        ("instances/__init__.py", "import decomp\ndecomp.instances()\nfrom instances import mine"),
    ],
)
def test_wanting_both_gives_one_message_with_the_file_and_the_cure(tmp_path, file, code):
    write(tmp_path, {file: "MINE = 1", file.replace("__init__", "mine"): "MINE = 1"})
    done = python(tmp_path, "-c", code)
    message = done.stderr.splitlines()[-1]
    assert done.returncode == 1 and done.stderr.count("Traceback") == 1
    assert f"{tmp_path / file}: " in message and f"Rename your {file.removesuffix('__init__.py')}," in message


def test_a_name_that_neither_has_is_only_missing(crowded):
    done = python(crowded, "-c", "import decomp, cluster\nprint(hasattr(cluster, 'nothing'))")
    assert done.stdout == "False\n", done.stderr
