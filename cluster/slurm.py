"""A Slurm batch script that stops its command before the wall time, and queues itself again."""

import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cluster.errors import LaunchError
from cluster.site import has_open_mpi

_WORD = re.compile(r"\w[\w.,:@+-]*", re.ASCII)
_TIME = re.compile(r"(?:(\d{1,4})-)?(\d{1,7}(?::\d\d?){0,2})", re.ASCII)
_SHORTEST_SECONDS = 120  # Slurm may send its warning a minute early
_LEAST_WARNING, _MOST_WARNING = 40, 300

_BODY = """
# Load the site's MPI module here, if it has one.

cd -- {folder} || exit 2

warned=
trap 'warned=1; kill -USR1 "$step" 2>/dev/null' USR1
trap : TERM  # the ranks hear this one themselves, and need time to save

srun --mpi={mpi} --kill-on-bad-exit=1 {command} &
step=$!
# A signal ends `wait` early. The last one gives the command's own status.
while kill -0 "$step" 2>/dev/null; do wait "$step"; done
wait "$step"
status=$?

case $status in 0 | 2 | 3) exit "$status" ;; esac  # finished, bad input, or no solution
if [ -n "$warned" ] && [ "${{SLURM_RESTART_COUNT:-0}}" -lt {requeues} ]; then
    echo "The wall time is near. Queueing again, to resume from the checkpoint." >&2
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
"""


@dataclass(frozen=True, kw_only=True)
class BatchJob:
    """What to ask of Slurm. `time` is the wall time of each turn, in one of sbatch's forms."""

    name: str = "decomp"
    ranks: int | None = None
    nodes: int | None = None
    ranks_per_node: int | None = None
    time: str = "1:00:00"
    partition: str | None = None
    account: str | None = None
    memory: str | None = None
    mpi: str = "pmix"
    requeues: int = 20

    def __post_init__(self) -> None:
        # sbatch reads its directives by rules of its own, so no quoting is safe there.
        for option in ("name", "partition", "account", "memory", "mpi"):
            if (value := getattr(self, option)) is not None and not _WORD.fullmatch(value):
                raise LaunchError(f"--{option}: {value!r} may hold only letters, digits and . , : @ + - _")
        if wall_seconds(self.time) < _SHORTEST_SECONDS:
            raise LaunchError(f"--time: {self.time} leaves no time to work. Ask for 2 minutes or more.")
        if self.ranks and self.nodes and self.ranks < self.nodes:
            raise LaunchError(f"-n: {self.ranks} ranks cannot fill {self.nodes} nodes.")
        if self.ranks and self.nodes and self.ranks > self.nodes * (self.ranks_per_node or self.ranks):
            raise LaunchError(f"-n: {self.ranks} ranks do not fit --nodes times --ranks-per-node.")

    def script(self, command: Sequence[str], folder: Path) -> str:
        """The script that runs `command` in `folder`, on every rank."""
        warning = min(max(wall_seconds(self.time) // 10, _LEAST_WARNING), _MOST_WARNING)
        directives = {
            "job-name": self.name,
            "nodes": self.nodes,
            "ntasks": self.ranks,
            "ntasks-per-node": self.ranks_per_node,
            "time": self.time,
            "partition": self.partition,
            "account": self.account,
            "mem-per-cpu": self.memory,
            "signal": f"B:USR1@{warning}",
            "open-mode": "append",
        }
        head = [f"#SBATCH --{key}={value}" for key, value in directives.items() if value is not None]
        body = _BODY.format(
            folder=shlex.quote(str(folder)), mpi=self.mpi, command=shlex.join(command), requeues=self.requeues
        )
        return "\n".join(["#!/bin/bash", *head, "#SBATCH --requeue", body])


def usual_protocol() -> str:
    """srun's `--mpi`: pmix for Open MPI if this machine has both, or else pmi2, which the bundled MPI speaks."""
    if not has_open_mpi():
        return "pmi2"
    try:
        asked = subprocess.run(["srun", "--mpi=list"], capture_output=True, text=True, timeout=5)
    except (OSError, subprocess.TimeoutExpired):
        return "pmix"
    listed = asked.stdout + asked.stderr
    return "pmix" if asked.returncode or ("pmix" in listed and "error" not in listed) else "pmi2"


def wall_seconds(time: str) -> int:
    """Slurm reads M, M:S and H:M:S; and after a number of days, H, H:M and H:M:S.

    >>> wall_seconds("90"), wall_seconds("1-12")
    (5400, 129600)
    """
    if not (found := _TIME.fullmatch(time)):
        raise LaunchError(f"--time: {time!r} is not a wall time such as 90, 4:00:00 or 2-00:00.")
    parts = [int(part) for part in found[2].split(":")]
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    return 86400 * int(found[1] or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False))
