"""A rank's line to its monitor."""

import atexit
import json
import math
import os
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from cluster import signals, waiting
from cluster.errors import LaunchError
from cluster.link import Link
from cluster.monitor import meeting
from cluster.monitor.line import Line
from cluster.monitor.peers import in_words
from cluster.monitor.will import Will

SILENCE_VARIABLE = "DECOMP_SILENCE_SECONDS"
# UCX, under MPICH, drops a silent connection after about half a minute, and the next message to it can crash the rank.
_SILENCE_SECONDS, _LEAST_SILENCE = 20.0, 1.0
_LEAST_JOINING_SECONDS = 90.0
_ANSWER_SECONDS = 2.0
# Without `site`, Python starts quickly and opens few files.
_PROGRAM = (
    "import sys; sys.path.append(sys.argv[1]); from cluster.monitor.process import main; main(sys.argv[2])"
)


def silence_seconds() -> float:
    """How long a host may be silent before it is taken for lost."""
    text = os.environ.get(SILENCE_VARIABLE) or str(_SILENCE_SECONDS)
    with suppress(ValueError):
        if float(text) >= _LEAST_SILENCE:
            return float(text)
    raise LaunchError(f'{SILENCE_VARIABLE}: must be a number of seconds, 1 or more, not "{text}".')


class Lifeline:
    """Making it starts the monitor. With `is_prompt`, all ranks start MPI at once, so that has a time limit.

    Attributes:
        quiet: the hosts that have missed their last few heartbeats.
        loss: why the job is lost, once it is. Clocks then expire, and waits raise `Stranded`.
        has_leader: False if it is the leader's host that is lost.
        speaks: whether this is the leader, or the rank that speaks when the leader's host is lost.
        unwatched: the hosts whose monitors could not reach the leader's.
    """

    current: ClassVar["Lifeline | None"] = None

    def __init__(self, rank: int, is_prompt: bool) -> None:
        self.quiet: list[str] = []
        self.unwatched: list[str] = []
        self.loss, self.has_leader, self.speaks = "", True, rank == 0
        self._sending, self._is_over = threading.Lock(), threading.Event()
        silence = _SILENCE_SECONDS
        with suppress(LaunchError):  # it is raised again once the ranks can agree on who says so
            silence = silence_seconds()
        joining = max(2 * silence, _LEAST_JOINING_SECONDS) if is_prompt else math.inf
        settings = (os.getpid(), rank, socket.gethostname(), silence, joining, Link.current() is not None)
        own, theirs = socket.socketpair()
        with theirs:
            _start_monitor(theirs, json.dumps(settings))
        self._line = Line(own)
        os.register_at_fork(after_in_child=own.close)  # or a model's child would hide this rank's death
        atexit.register(self.done)
        threading.Thread(target=self._listen, daemon=True).start()
        Lifeline.current = self

    def connect(self, comm: Any) -> None:
        """Every rank of the job calls this."""
        rank, places = comm.Get_rank(), comm.allgather(meeting.place())
        invitation = comm.bcast(self._lead(len(set(places)) == 1) if rank == 0 else None)
        is_watched = invitation is not None and (rank == 0 or self._follow(invitation, rank, places))
        watched = comm.allgather(is_watched)
        self.unwatched = sorted({host for (host, _), own in zip(places, watched, strict=True) if not own})
        deputy = next((at for at, own in enumerate(places) if own != places[0] and watched[at]), 1)
        self.speaks = rank in (0, deputy)
        self._send("joined", speaks=self.speaks)
        if self.unwatched and rank == 0:
            print(f"Warning: {self.warning}", file=sys.stderr, flush=True)

    @property
    def warning(self) -> str:
        return (
            f"{in_words(self.unwatched)} cannot reach the first rank by TCP, so a failure there will go"
            " unnoticed. Give the job a --time-limit."
        )

    def bequeath(self, will: Will | None) -> None:
        """Have the monitor write this if the job is lost, in place of what it was given before."""
        self._send("will", will=will)

    def abort(self, reason: str = "") -> None:
        """This rank is about to end the job, so the deaths that follow are no news. A `reason` executes the will."""
        self._send("abort", reason=reason)
        self._is_over.wait(_ANSWER_SECONDS)

    def done(self) -> None:
        self._send("done")

    def _lead(self, is_one_host: bool) -> meeting.Invitation | None:
        try:
            listener, invitation = meeting.invite(is_one_host)
        except OSError:
            return None
        with listener:
            self._send("lead", listener, greeting=invitation.greeting, key=invitation.key)
        return invitation

    def _follow(self, invitation: meeting.Invitation, rank: int, places: list[tuple[str, int]]) -> bool:
        if (connection := meeting.call(invitation, places[rank] == places[0])) is None:
            return False
        with connection:
            Line(connection).send("hello", key=invitation.key, rank=rank, host=places[rank][0])
            self._send("follow", connection, host=invitation.host)
        return True

    def _send(self, kind: str, handing: socket.socket | None = None, **content: Any) -> None:
        with self._sending:
            self._line.send(kind, handing, **content)

    def _listen(self) -> None:
        with suppress(EOFError, TimeoutError):
            while True:
                for message in self._line.receive():
                    if message["kind"] == "quiet":
                        self.quiet = message["hosts"]
                    elif message["kind"] == "lost":
                        self.has_leader = message["has_leader"]
                        signals.note_loss(message["reason"])
                        self.loss = message["reason"]
                        waiting.give_up(self.loss)
                    else:
                        self._is_over.set()
        self._is_over.set()


def _start_monitor(line: socket.socket, settings: str) -> None:
    """In a session of its own, as launchers kill a rank's whole process group."""
    import subprocess
    import warnings

    link, root = Link.current(), str(Path(__file__).parents[2])
    with signals.held(), warnings.catch_warnings(action="ignore", category=ResourceWarning):
        subprocess.Popen(
            [sys.executable, "-I", "-S", *["-B"] * sys.dont_write_bytecode, "-c", _PROGRAM, root, settings],
            stdin=line.fileno(),
            stdout=subprocess.DEVNULL,
            pass_fds=[link.verdict] if link else [],  # so that -n waits for the will to be executed
            start_new_session=True,
        )
