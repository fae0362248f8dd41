import inspect
import re
import shlex
from dataclasses import fields

import pytest
import typer

from decomp.cli import outputs
from decomp.cli.application import application
from decomp.model.options import Options

GROUP = typer.main.get_command(application())
COMMANDS = GROUP.commands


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
