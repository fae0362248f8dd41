"""Runs a command.

`decomp` starts a process, for a test of starting, signals, streams or exit statuses. `command` starts none.
"""

import io
import json
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial

from cluster.launch import launcher
from tests.ranks import on_two_ranks


def decomp(*arguments, mpirun=None, cwd=None, timeout=150, env=None):
    """The finished process. `mpirun` is a rank count for an outside launcher, as opposed to -n."""
    start = [launcher(), "-n", str(mpirun)] if mpirun else []
    command = [*start, sys.executable, "-P", "-m", "decomp", *map(str, arguments)]
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        env=env,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # the launcher then ends its ranks
            raise
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def decomp_json(folder, *arguments, status=0, **settings):
    """What the command writes with --json, once it has ended with `status`."""
    path = folder / "result.json"
    done = decomp(*arguments, "--json", path, **settings)
    assert done.returncode == status, done.stderr
    return json.loads(path.read_text())


def command(folder, *arguments, two_ranks=False):
    """As `decomp` in `folder`, but in this process or on the ranks that tests share. Bad input is raised."""
    job = partial(_call, list(map(str, arguments)))
    with chdir(folder):
        return on_two_ranks(job) if two_ranks else job()


def command_json(folder, *arguments, status=0, two_ranks=False):
    """As `decomp_json`, by `command`."""
    done = command(folder, *arguments, "--json", "result.json", two_ranks=two_ranks)
    assert done.returncode == status, done.stderr
    return json.loads((folder / "result.json").read_text())


def _call(words):
    from decomp.cli.application import application

    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = application()(words, prog_name="decomp", standalone_mode=False)
    return subprocess.CompletedProcess(words, status or 0, out.getvalue(), err.getvalue())
