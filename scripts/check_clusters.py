"""Runs the command under real launchers, and compares each answer with that of one rank.

    python scripts/check_clusters.py open-mpi    # needs Debian's openmpi-bin
    python scripts/check_clusters.py many-ranks  # 16 ranks of the bundled MPI
    python scripts/check_clusters.py slurm       # needs slurmctld, slurmd, slurm-client, munge, libpmix-dev and root

The Slurm check starts a one-node cluster of its own on the loopback address, and takes a few minutes.
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

DECOMP = [sys.executable, "-P", "-m", "decomp"]
MAIN_JOB = ["ripple-25k"]
PACED = [str(Path(__file__).resolve().parents[1] / "tests" / "cluster" / "paced.py")]

SLURM_CONF = """\
ClusterName=check
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort=26817
SlurmdPort=26818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket,cred_expire=10
SlurmUser=root
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def run(*command: Any) -> str:
    words = list(map(str, command))
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600)
    if done.returncode:
        sys.exit(f"{' '.join(words)}: status {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout


def solve(*arguments: Any, launcher: Sequence[str] = ()) -> dict[str, Any]:
    run(*launcher, *DECOMP, "solve", *arguments, "--json", "result.json")
    return dict(json.loads(Path("result.json").read_text()))


def agree(one: dict[str, Any], many: dict[str, Any], ranks: int) -> bool:
    """Both are proven, and neither one's plan beats the other's bound."""
    for result in (one, many):
        print(f"{result['ranks']:3} ranks: {result['status']}, {result['objective']} ≥ {result['bound']}")
    proven = one["status"] == many["status"] == "optimal" and many["ranks"] == ranks
    return proven and max(one["bound"], many["bound"]) <= min(one["objective"], many["objective"]) + 1e-6


def open_mpi() -> bool:
    launcher = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", "2"]
    print(report := run(*launcher, *DECOMP, "doctor"))
    return (
        agree(solve(*MAIN_JOB), solve(*MAIN_JOB, launcher=launcher), 2)
        and "MPI library     Open MPI" in report
    )


def many_ranks() -> bool:
    return agree(solve(*MAIN_JOB), solve(*MAIN_JOB, "-n", 16), 16)


def slurm() -> bool:
    """The model sleeps, so that the job outlasts the shortest wall time without needing the processor."""
    with own_slurm(Path.cwd()):
        for protocol in ("pmix", "pmi2"):
            print(run("srun", "-n", 2, f"--mpi={protocol}", *DECOMP, "doctor"), flush=True)
        slow = [*PACED, "--set", "pace=1.7e-4", "--json", "batch.json"]
        run(*DECOMP, "slurm", *slow, "-n", 2, "--time", 2, "--out", "job.sh")
        job = run("sbatch", "--parsable", "--output", "job.log", "job.sh").strip()
        wait_for(lambda: not run("squeue", "--noheader", "--job", job), 1200)
    print(log := Path("job.log").read_text())
    was_resumed = "Queueing again" in log and "Resuming from the checkpoint" in log
    return (
        agree(solve(*PACED, "--set", "pace=0"), json.loads(Path("batch.json").read_text()), 2) and was_resumed
    )


@contextmanager
def own_slurm(folder: Path) -> Iterator[None]:
    (folder / "spool").mkdir()
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "slurm.conf").write_text(
        SLURM_CONF.format(host=socket.gethostname().split(".")[0], folder=folder)
    )
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as stack:

        def start(*command: str) -> None:
            log = stack.enter_context((folder / f"{command[0]}.log").open("w"))
            stack.callback(stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log)).terminate)

        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, 30)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: "idle" in run("sinfo", "--noheader"), 60)
        stack.callback(run, "scancel", "--me")
        yield


def wait_for(condition: Callable[[], object], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("\n".join(["Timed out.", *(log.read_text()[-2000:] for log in Path().glob("*.log"))]))
        time.sleep(1)


def main() -> int:
    checks = {"open-mpi": open_mpi, "many-ranks": many_ranks, "slurm": slurm}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=checks)
    check = checks[parser.parse_args().check]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        passed = check()
    print("Passed." if passed else "FAILED.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
