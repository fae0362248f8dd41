"""Runs the examples of a page. Starting ranks costs more than most examples do, so `-n` and `ranks=2` are dropped,
and only a line with `mpirun` leaves this process.
"""

import re
import shutil

import typer

import decomp
from decomp.cli.application import application
from tests import commands
from tests.manual import calls

PARSER = typer.main.get_command(application())
_SHOWN_BEFORE = []


def parse(arguments):
    """Fails on an unknown command or option, a missing argument, or a value of the wrong type."""
    name, *rest = arguments
    if not name.startswith("-") and "--help" not in rest:
        with typer.Context(PARSER, info_name="decomp") as parent:
            PARSER.commands[name].make_context(name, rest, parent=parent)


def unknown_options(prose):
    """The options that `decomp COMMAND ...` names in running text, and the command does not have."""
    unknown = []
    for name, rest in re.findall(r"`decomp ([a-z]+)([^`]*)`", prose):
        takers = [name, *re.findall(r"^ (solve|saa|evaluate)\b", rest)]  # slurm wraps another command
        known = {option for own in takers for given in PARSER.commands[own].params for option in given.opts}
        named = set(re.findall(r"(?<= )--?[a-z][\w-]*", rest))
        unknown += [f"{name} {option}" for option in named - {*known, "--help"}]
    return unknown


def run(call):
    arguments = list(call.arguments)
    if call.mpirun:
        done = commands.decomp(*arguments, mpirun=call.mpirun)
        assert done.returncode == 0, f"{call.line}\n{done.stderr}"
        return
    if "-n" in arguments and arguments[0] != "slurm":
        del arguments[arguments.index("-n") : arguments.index("-n") + 2]
    if arguments not in _SHOWN_BEFORE:
        assert not PARSER(list(arguments), prog_name="decomp", standalone_mode=False), call.line
    # Such a call reads and writes no file of the page's.
    if len(arguments) == 2 and arguments[0] != "init" and arguments[1] in decomp.instances():
        _SHOWN_BEFORE.append(arguments)


def run_blocks(blocks, examples, not_run, folder, monkeypatch, run=run):
    """In a fresh copy of the folder `examples`. What is marked, or matches a pattern in `not_run`, is only parsed."""

    def is_run(block, text):
        return not block.marked and not any(re.search(pattern, text) for pattern in not_run)

    monkeypatch.chdir(shutil.copytree(examples, folder, dirs_exist_ok=True))
    files = {path.read_text() for path in examples.glob("*.py")}  # commands run those
    names = {"decomp": decomp}
    for block in blocks:
        if block.file:
            (folder / block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            code = compile(re.sub(r"\branks=2\b", "ranks=None", block.text), "<manual>", "exec")
            if is_run(block, block.text) and block.text not in files:
                exec(code, names)
        for call in calls(block):
            parse(call.arguments)
            if is_run(block, call.line):
                run(call)
