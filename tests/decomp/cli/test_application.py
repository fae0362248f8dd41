import inspect
import re
import shlex
import subprocess
import sys
from dataclasses import fields

import pytest
import typer

from decomp.cli import outputs
from decomp.cli.application import application
from decomp.model.options import Options

GROUP = typer.main.get_command(application())
COMMANDS = GROUP.commands


def imported_by(*words, cwd):
    command = [sys.executable, "-X", "importtime", "-m", "decomp", *words]
    log = subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=True).stderr
    assert "\x1b" not in log
    return set(re.findall(r"\| +(\w+)", log))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_parses_and_explains_every_option(run, capsys, name):
    assert run(name, "--help") == 0
    words = shlex.split(re.search(rf"Example: .*decomp {name}\b(.*)", capsys.readouterr().out)[1])
    context = COMMANDS[name].make_context(name, words, parent=typer.Context(GROUP))
    assert not context.args
    assert all(parameter.help for parameter in COMMANDS[name].params)


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"slurm"}))
def test_no_option_is_ignored(name):
    shared = {"ranks", "quiet", "verbose", "model", "overrides", "scenarios", "table", *outputs.OPTIONS}
    shared |= {"first_stage", *(field.name for field in fields(Options))}
    code = inspect.unwrap(COMMANDS[name].callback)
    body = inspect.getsource(code).rpartition('"""')[2]
    unused = {own.name for own in COMMANDS[name].params if not re.search(rf"\b{own.name}\b", body)}
    assert unused <= (shared if "Session(context)" in body else set())


@pytest.mark.parametrize(
    "name", ["solve", "evaluate", "saa", "value", "reduce", "pareto", "compare", "sweep"]
)
def test_commands_that_work_share_their_options(name):
    flags = {flag for parameter in COMMANDS[name].params for flag in parameter.opts}
    assert {"-n", "--json", "--report", "--quiet", "--verbose", "--set", "--time-limit"} <= flags


def test_the_version(run, capsys):
    assert run("--version") == 0
    assert re.fullmatch(r"ripple-decomp \d+\.\d+\S*\n", capsys.readouterr().out)


def test_help_imports_no_heavy_library(tmp_path):
    heavy = {"numpy", "scipy", "pyomo", "highspy", "mpi4py", "pandas", "pydantic", "rich", "dask"}
    assert not imported_by("--help", cwd=tmp_path) & heavy


def test_a_run_into_a_log_needs_no_library_for_display(tmp_path):
    assert not imported_by("solve", "recovery", cwd=tmp_path) & {"rich", "matplotlib"}
