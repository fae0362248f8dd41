"""Kills runs with SIGKILL, resumes them from their checkpoints, and checks the answers.

    python scripts/kill_and_resume.py kills    # 20 kills at random moments, for Benders and for PH
    python scripts/kill_and_resume.py work     # what checkpoints cost, and how much work a kill wastes

Add `-- MODEL OPTIONS` for a problem of your own. Moments and work are counted in processor seconds, which
other jobs on the machine disturb less than they do the wall clock.
"""

import argparse
import json
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

PROBLEMS = {
    "kills": [
        ["ripple-25k", "--samples", "600", "--method", "benders"],
        ["tire", "--method", "ph"],
    ],
    "work": [
        ["ripple-million", "--samples", "180000", "--gap", "1e-3", "--method", "benders"],
        ["ripple-25k", "--samples", "7000", "--gap", "1e-3", "--method", "ph"],
    ],
}
HANG_SECONDS = 900
MOST_REDONE, MOST_OVERHEAD = 0.25, 0.05


class Outcome(NamedTuple):
    """`result` is None if the run was killed before it wrote one."""

    result: dict[str, Any] | None
    work: float
    seconds: float
    log: str


def solve(
    problem: Sequence[str],
    ranks: int,
    folder: Path,
    saves: bool = True,
    kill_at: float | None = None,
    victim: int = 0,
    watch: Callable[[float], None] = lambda work: None,
) -> Outcome:
    """After `kill_at` processor seconds, kill all processes (`victim` 0), one rank (1) or the command (2)."""
    answer, log = folder / "result.json", folder / "log"
    answer.unlink(missing_ok=True)
    command = [
        sys.executable,
        "-P",
        "-m",
        "decomp",
        "solve",
        *problem,
        "-n",
        str(ranks),
        "--json",
        str(answer),
    ]
    command += ["--checkpoint", str(folder / "checkpoint")] * saves
    used: dict[psutil.Process, float] = {}
    started = time.monotonic()
    with log.open("w") as errors, psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as job:
        while job.poll() is None:
            with suppress(psutil.Error):
                family = [job, *job.children(recursive=True)]
                used |= {member: sum(member.cpu_times()[:2]) for member in family}
                watch(sum(used.values()))
                if kill_at is not None and sum(used.values()) >= kill_at:
                    kill_at = None
                    kill([family, family[-1:], family[:1]][victim])
            if time.monotonic() - started > HANG_SECONDS:
                job.kill()
                sys.exit(f"The run hangs:\n{log.read_text()}")
            time.sleep(0.05)
    result = json.loads(answer.read_text()) if answer.exists() else None
    return Outcome(result, sum(used.values()), time.monotonic() - started, log.read_text())


def kill(processes: Sequence[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def agrees(outcome: Outcome, reference: Outcome) -> bool:
    """Both are proven, and neither one's plan beats the other's bound."""
    new, old = outcome.result, reference.result
    if not (new and old and new["status"] == old["status"] == "optimal"):
        return False
    sign, noise = 1 if old["sense"] == "min" else -1, 1e-7 * abs(old["objective"])
    return all(
        sign * (one["objective"] - other["bound"]) >= -noise for one, other in ((new, old), (old, new))
    )


def check_kills(problem: Sequence[str], folder: Path, kills: int, seed: int) -> bool:
    reference, chance, right = solve(problem, 2, folder, saves=False), random.Random(seed), 0
    for number in range(kills):
        (own := folder / str(number)).mkdir()
        share, ranks = 1 - 0.7 * (number + chance.random()) / kills, 1 + number % 3
        while solve(problem, 2, own, kill_at=share * reference.work, victim=chance.randrange(3)).result:
            shutil.rmtree(own / "checkpoint")  # it finished first
            share *= 0.9
        resumed = solve(problem, ranks, own)
        right += (is_right := agrees(resumed, reference))
        print(
            f"  killed at {share:.0%};"
            f" {'resumed' if 'Resuming' in resumed.log else 'began again'} on {ranks}:"
            f" {'right' if is_right else 'WRONG ' + resumed.log}",
            flush=True,
        )
    print(f"  {right} of {kills} right")
    return right == kills


def check_work(problem: Sequence[str], folder: Path) -> bool:
    """Two runs on several ranks take different paths, and differ by more than is measured here.

    So one run is watched, and a second resumes from the file that a kill at three quarters would have left.
    """
    saves: dict[int, tuple[float, Path]] = {}

    def keep_each_save(work: float) -> None:
        with suppress(FileNotFoundError):
            latest = folder / "checkpoint" / "checkpoint.npz"
            if (inode := latest.stat().st_ino) not in saves:
                (link := folder / f"save-{len(saves)}").hardlink_to(latest)
                saves[inode] = work, link

    whole = solve(problem, 2, folder, watch=keep_each_save)
    saved_at, left = max(save for save in saves.values() if save[0] <= 0.75 * whole.work)
    (folder / "killed" / "checkpoint").mkdir(parents=True)
    shutil.copy(left, folder / "killed" / "checkpoint" / "checkpoint.npz")
    resumed = solve(problem, 2, folder / "killed")
    overhead = float(re.findall(r"which took ([\d.]+) s", whole.log)[-1]) / whole.seconds
    redone = resumed.work / whole.work - 0.25
    for name, run in (("whole", whole), ("resumed", resumed)):
        print(f"  {name:8} {run.work:7.1f} processor seconds in {run.seconds:6.1f} s")
    print(f"  checkpoints take {overhead:.1%}; the last before the kill was at {saved_at / whole.work:.0%}")
    print(f"  the kill adds {redone:.1%}, a second start-up included")
    if redone > MOST_REDONE:
        print(whole.log, resumed.log, sep="\n")
    return agrees(resumed, whole) and overhead < MOST_OVERHEAD and redone <= MOST_REDONE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=PROBLEMS)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    given, passed = parser.parse_args(words[:split]), True
    for problem in [words[split + 1 :]] if words[split + 1 :] else PROBLEMS[given.check]:
        print("decomp solve", *problem, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            if given.check == "kills":
                passed &= check_kills(problem, Path(folder), given.kills, given.seed)
            else:
                passed &= check_work(problem, Path(folder))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
