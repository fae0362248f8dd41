"""Runs jobs across hosts made of namespaces, under the bundled MPICH and Open MPI. It needs root and iproute2.

python scripts/check_hosts.py commands  # every parallel command on two hosts, against one rank
python scripts/check_hosts.py losses    # a host is killed or cut off, with the default silence limit
python scripts/check_hosts.py latency   # ripple-25k on four hosts of two ranks, without and with 1 ms of delay
"""

import argparse
import json
import signal
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import decomp
from decomp.core.text import table
from tests.hosts import commands
from tests.hosts.jobs import Job
from tests.hosts.network import MPIS, Unavailable, network

HOSTS = ["ant", "bee", "cat", "dog"]


def every_command(folder: Path, mpis: Sequence[str]) -> bool:
    """Each is a job of its own, on two hosts of two ranks."""
    (folder / "alone").mkdir()
    commands.write_module(folder / "alone")
    with chdir(folder / "alone"):
        commands.run_here(commands.COMMANDS, quiet=True)
    passed = True
    for mpi in mpis:
        (own := folder / mpi).mkdir()
        commands.write_module(own)
        with network(HOSTS[:2]) as hosts:
            for name, words in commands.COMMANDS.items():
                job = Job(hosts, mpi, own, [*words, "--json", f"{name}.json"], each=2)
                alone = json.loads((folder / "alone" / f"{name}.json").read_text())
                is_right = job.status() == (4 if alone.get("status") == "limit" else 0)
                is_right = is_right and commands.agrees(alone, job.result(name))
                spokes = ", with spokes" * ("two spokes" in job.errors)
                print(
                    f"{mpi}, {name}{spokes}: {'agrees' if is_right else f'FAILED {job.errors}'}", flush=True
                )
                passed &= is_right
    return passed


def losses(folder: Path, mpis: Sequence[str]) -> bool:
    words, passed = ["solve", "tire", "--method", "benders", "--checkpoint", "saved", "-q"], True
    alone = decomp.solve("tire", method="benders")
    for mpi, event in ((mpi, event) for mpi in mpis for event in ("killed", "cut off")):
        (own := folder / f"{mpi}-{event[:3]}").mkdir()
        with network(HOSTS[:2]) as hosts:
            job, started = Job.held(hosts, mpi, own, words), time.monotonic()
            hosts.signal("bee", signal.SIGKILL) if event == "killed" else hosts.cut("bee")
            job.release()
            status, seconds = job.status(), time.monotonic() - started
            job.await_empty(hosts.hosts)
        result = job.result()
        resumed = decomp.solve("tire", method="benders", checkpoint=str(own / "saved"))
        print(
            f"{mpi}, a host {event}: status {status} after {seconds:.1f} s, as {result['message']}",
            flush=True,
        )
        passed &= status == 1 or (event == "killed" and status != 0)
        passed &= "host bee" in job.errors
        passed &= max(result["bound"], alone.bound) <= min(result["objective"], alone.objective) * (1 + 1e-9)
        passed &= resumed.status == "optimal" and abs(resumed.objective / alone.objective - 1) <= 2e-4
    return passed


def latency(folder: Path, mpis: Sequence[str]) -> bool:
    """`decomp scale` measures the network after its run, and projects with that."""
    words = [
        "scale",
        "ripple-25k",
        "--method",
        "benders",
        "--over",
        "ranks",
        "--values",
        8,
        "--json",
        "result.json",
    ]
    rows, passed = [], True
    for mpi, delay in ((mpi, delay) for mpi in mpis for delay in (0.0, 0.001)):
        with network(HOSTS, delay) as hosts:
            job = Job(hosts, mpi, folder, words, each=2)
            if job.status(900):
                sys.exit(job.errors)
            packets, size = hosts.packets()
        (run,), far = job.result()["rows"], job.result()["projection"][-1]
        passed &= run["status"] == "optimal" and run["latency"] >= delay
        rows.append(
            {
                "MPI": mpi,
                "delay, ms": f"{1000 * delay:g}",
                "latency, ms": f"{1000 * run['latency']:.3f}",
                "objective": f"{run['objective']:,.0f}",
                "seconds": f"{run['seconds']:.1f}",
                "collectives": f"{run['collectives']:,}",
                "questions": f"{run['questions']:,}",
                "packets": f"{packets:,}",
                "MB": f"{size / 1e6:.0f}",
                "waiting": f"{run['waiting'] / run['seconds']:.0%}",
                "communication": f"{run['communication'] / run['seconds']:.0%}",
                "projected for 1,000 ranks, s": f"{far['seconds']:.1f}",
                "of it communication": f"{far['split']['communication']:.1f}",
            }
        )
        print(", ".join(f"{name}: {value}" for name, value in rows[-1].items()), file=sys.stderr, flush=True)
    print("\n".join(table([[name, *(row[name] for row in rows)] for name in rows[0]])))
    return passed


def main() -> int:
    checks = {"commands": every_command, "losses": losses, "latency": latency}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--mpi", choices=MPIS, help="only this one")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        try:
            passed = checks[given.check](Path(folder), [given.mpi] if given.mpi else MPIS)
        except Unavailable as error:
            sys.exit(f"{error}.")
    print("Passed." if passed else "FAILED.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
