"""Runs a launcher, and stands between it and the user.

Left to itself, mpiexec dies of a signal that arrives early, garbles exit statuses, and reports a lost rank in
a page of text. So it never hears a signal, its output is kept back, and the ranks get a line of their own.
"""

import math
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import IO

from cluster import link, signals
from cluster.errors import RankLost
from cluster.relay import Relay

_AFTER_SIGNAL_SECONDS = 28.0  # the ranks give up by themselves before this
_AFTER_VERDICT_SECONDS = 10.0
_LEAVING_SECONDS = 2.0


def supervise(command: Sequence[str], ranks: int, environment: Mapping[str, str]) -> int | None:
    """The status that the ranks chose, or None if they were asked to stop and had to be ended."""
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile())
        outputs = [stack.enter_context(Relay(sys.stdout, 1)), stack.enter_context(Relay(sys.stderr, 2))]
        process, orders, verdicts = _start(command, environment, log, outputs)
        stack.callback(_end, process, orders, verdicts)
        status = _watch(process, ranks, orders, verdicts, outputs)
        if status is None and not signals.request():
            log.seek(0)
            raise RankLost(_obituary(log.read().decode(errors="replace"), process.wait()))
    return status


def _start(
    command: Sequence[str], environment: Mapping[str, str], log: IO[bytes], outputs: Sequence[Relay]
) -> tuple["subprocess.Popen[bytes]", int, int]:
    (orders_in, orders), (verdicts, verdicts_out) = os.pipe(), os.pipe()
    theirs = (orders_in, verdicts_out, *(os.dup(output.descriptor) for output in outputs))
    try:
        for descriptor in theirs:
            os.set_inheritable(descriptor, True)
        with signals.held():
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                close_fds=False,
                env={**environment, link.VARIABLE: " ".join(map(str, theirs))},
            )
    finally:
        for descriptor in theirs:
            os.close(descriptor)
    return process, orders, verdicts


def _watch(
    process: "subprocess.Popen[bytes]", ranks: int, orders: int, verdicts: int, outputs: Sequence[Relay]
) -> int | None:
    status, deadline = None, math.inf
    while time.monotonic() < deadline:
        if (request := signals.request()) and deadline == math.inf:
            deadline = time.monotonic() + _AFTER_SIGNAL_SECONDS
            with suppress(BrokenPipeError):
                os.write(orders, bytes([request.number]) * ranks)
        said = _read(verdicts, 0.05)
        for output in outputs:
            output.pass_on()
        if said and status is None:
            status, deadline = said[0], time.monotonic() + _AFTER_VERDICT_SECONDS
        elif said == b"" or (said is None and process.poll() is not None):
            break
    return status


def _end(process: "subprocess.Popen[bytes]", orders: int, verdicts: int) -> None:
    """Ranks leave when their orders close. The verdicts close once they all have, and the launcher too."""
    os.close(orders)
    try:
        process.wait(_LEAVING_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()  # its proxy then kills the ranks
        process.wait()
    while _read(verdicts, _LEAVING_SECONDS):
        pass
    os.close(verdicts)


def _read(descriptor: int, seconds: float) -> bytes | None:
    poll = select.poll()
    poll.register(descriptor, select.POLLIN)
    return os.read(descriptor, 4096) if poll.poll(1000 * seconds) else None


def _obituary(log: str, launcher_status: int) -> str:
    if found := re.search(r"EXIT STRING: .*\(signal (\d+)\)", log):
        number = int(found[1])
        hint = " The system does that when memory runs out: try fewer ranks." * (number == signal.SIGKILL)
        return (
            f"A rank was killed by signal {number} ({signal.strsignal(number)}), so the job was ended.{hint}"
        )
    if launcher_status < 0:
        return f"The MPI launcher was killed by signal {-launcher_status}, so the job was ended."
    said = [line for line in log.splitlines() if line.strip() and not line.startswith("=")]
    return "\n".join(
        [f"A rank left without a word, so the job was ended (status {launcher_status}).", *said[-5:]]
    )
