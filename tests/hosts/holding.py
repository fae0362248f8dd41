"""`python -m tests.hosts.holding FOLDER ARGUMENTS` is `decomp ARGUMENTS`, held up in mid-pass.

Once the leader has something to report, the last rank stops at its next look at the clock. When the leader's monitor
has that result too, it writes FOLDER/held. It stays there until FOLDER/released exists, inside compiled code and with
Python's lock, as in a long solve.
"""

import ctypes
import shlex
import sys
import time
from pathlib import Path

from cluster import site, watch
from cluster.clock import Clock
from cluster.monitor.lifeline import Lifeline
from decomp.cli.interim import Interim
from decomp.cli.main import main
from decomp.runtime.progress import Progress


def is_worth_keeping(result):
    if result.command == "solve":
        return bool(result.first_stage) and result.objective is not None and result.bound is not None
    if result.command == "sweep":
        return any(row["status"] == "optimal" for row in result.rows)
    return bool(result.points if result.command == "pareto" else result.first_stage)


def hold(folder):
    launcher, keep, expired = site.find_launcher(), Progress.result_so_far, Clock.expired
    ready, willed, held, released = (folder / name for name in ("ready", "willed", "held", "released"))
    make_result, bequeath, latest = Interim.result, Lifeline.bequeath, {}

    def result_so_far(progress, make):
        keep(progress, make)
        if progress.keep and not ready.exists() and is_worth_keeping(make("")):
            ready.touch()

    def result(interim, reason):
        latest["result"] = make_result(interim, reason)
        return latest["result"]

    def bequeath_and_tell(lifeline, will):
        bequeath(lifeline, will)
        if latest.get("result") and is_worth_keeping(latest["result"]):
            willed.touch()

    def expired_after_hold(clock):
        if ready.exists() and not held.exists():
            while not willed.exists():
                time.sleep(0.05)
            time.sleep(0.5)  # for the leader to catch up
            held.touch()
            ctypes.PyDLL(None).system(
                f"until [ -e {shlex.quote(str(released))} ]; do sleep 0.2; done".encode()
            )
        return expired(clock)

    Progress.result_so_far, watch._WAITING_SECONDS = result_so_far, 6.0
    Interim.result, Lifeline.bequeath = result, bequeath_and_tell
    if launcher.rank == launcher.size - 1:
        Clock.expired = expired_after_hold


if __name__ == "__main__":
    hold(Path(sys.argv.pop(1)))
    main()
