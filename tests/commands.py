"""Runs the real command in a process of its own."""

import json
import subprocess
import sys

from cluster.launch import launcher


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
