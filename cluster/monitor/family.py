"""A rank's process and its launcher's, as far as /proc tells of them."""

import os
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun")
_DAEMONS = ("hydra_pmi_proxy", "orted", "prted")
_PIDFD_GETFD = 438  # a system call that Python does not offer
_MOMENT_SECONDS = 2.0
_DAEMON_SECONDS = 8.0  # ranks that still reach the launcher must have given it their status first


class Member(NamedTuple):
    """`born` tells it from a later process with the same id."""

    pid: int
    name: str
    state: str
    parent: int
    born: str

    @staticmethod
    def of(pid: int) -> "Member | None":
        try:
            head, _, tail = Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")
        except OSError:
            return None
        fields = tail.split()
        return Member(pid, head.partition("(")[2], fields[0], int(fields[1]), fields[19]) if fields else None

    @property
    def lives(self) -> bool:
        now = Member.of(self.pid)
        return now is not None and now.born == self.born and now.state != "Z"

    def ends_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while self.lives and time.monotonic() < deadline:
            time.sleep(0.005)
        return not self.lives

    def signal(self, number: int) -> None:
        if self.lives:
            with suppress(OSError):
                os.kill(self.pid, number)

    def hang_up(self) -> None:
        """End its TCP connections, as the kernel would in a quarter of an hour. It needs a debugger's rights."""
        import ctypes

        with suppress(OSError, AttributeError), ExitStack() as stack:
            stack.callback(os.close, handle := os.pidfd_open(self.pid))
            for entry in Path(f"/proc/{self.pid}/fd").iterdir() if self.lives else ():
                if int(entry.name) <= 2 or not entry.is_socket():
                    continue
                if (copy := ctypes.CDLL(None).syscall(_PIDFD_GETFD, handle, int(entry.name), 0)) >= 0:
                    with suppress(OSError), socket.socket(fileno=copy) as connection:
                        if connection.family != socket.AF_UNIX and connection.getpeername():
                            connection.shutdown(socket.SHUT_RDWR)


def is_stopped(pid: int) -> bool:
    """By a signal, and not by a debugger."""
    member = Member.of(pid)
    return member is not None and member.state == "T"


class Launcher:
    """The launcher's processes above a rank. Slurm's are left alone, as it looks after lost nodes itself."""

    def __init__(self, rank: int) -> None:
        above = list(_ancestors(rank))
        self._daemon = next((own for own in above if own.name in _DAEMONS), None)
        top = next((own for own in above if own.name.startswith(_LAUNCHERS)), None)
        is_hydra = self._daemon is not None and self._daemon.name == "hydra_pmi_proxy"
        self._hydra = top if is_hydra else None
        self._open_mpi = None if is_hydra else top
        self._errors: int | None = None
        self._said = b""

    def keep_errors_open(self) -> None:
        """MPICH's mpiexec exits the moment a host dies, and passes on no more of the ranks' output."""
        if self._hydra:
            with suppress(OSError):
                flags = os.O_WRONLY | os.O_APPEND | os.O_NONBLOCK | os.O_NOCTTY
                self._errors = os.open(f"/proc/{self._hydra.pid}/fd/2", flags)

    def say(self, text: bytes) -> bool:
        """Write to the launcher's own standard error. False if that is out of reach."""
        if self._errors is not None:
            with suppress(OSError):
                os.write(self._errors, text)
                self._said = text
        return bool(self._said)

    def close_errors(self) -> None:
        """In a file, the launcher goes on at its own position, and so may write over what was said."""
        if self._errors is None:
            return
        file = Path(f"/proc/self/fd/{self._errors}")
        if self._said and self._hydra and file.is_file():
            self._hydra.ends_within(_MOMENT_SECONDS)
            with suppress(OSError), file.open("rb") as written:
                written.seek(max(file.stat().st_size - (1 << 16), 0))
                if self._said not in written.read():
                    os.write(self._errors, self._said)
        os.close(self._errors)

    def release(self, is_sure: bool) -> None:
        """After an abort, end the launcher's wait for a silent host, which would last until TCP gives up."""
        waiting = [own for own in (self._open_mpi, self._daemon) if own]
        deadline = time.monotonic() + (_MOMENT_SECONDS if is_sure and not self._daemon else _DAEMON_SECONDS)
        if all(own.ends_within(deadline - time.monotonic()) for own in waiting):
            return
        if mpirun := self._open_mpi:
            mpirun.hang_up()  # it then exits with the status of the abort
            if not mpirun.ends_within(_MOMENT_SECONDS):
                # Two signals at once make it exit with 1. One alone can crash it.
                for number in (signal.SIGSTOP, signal.SIGTERM, signal.SIGINT, signal.SIGCONT):
                    mpirun.signal(number)
        for own in waiting:
            if not own.ends_within(_MOMENT_SECONDS):
                own.signal(signal.SIGKILL)


def _ancestors(pid: int) -> Iterator[Member]:
    member = Member.of(pid)
    while member and (member := Member.of(member.parent)):
        yield member
