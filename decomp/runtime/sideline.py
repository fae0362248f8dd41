"""Work in a process of its own, which can be paused or ended at any moment.

A solver cannot be: it calls nobody back during presolve, the root of a search or a heuristic, which may take minutes.
A process also gives all its memory back, and if it runs out of memory, the run goes on without it.
"""

import contextvars
import ctypes
import os
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import psutil

from cluster import preamble, signals, site
from cluster.clock import Clock
from cluster.launch import THREAD_VARIABLES
from decomp.runtime.findings import Board, Finding

_SET_PARENT_DEATH_SIGNAL = 1


class Failure(NamedTuple):
    """The last message of a job that raised an error or was killed."""

    cause: str


class Line(Board):
    """The job's end of the connection. `clock` expires when it is asked to finish."""

    def __init__(self, connection: Connection, seconds: float) -> None:
        super().__init__()
        self._connection, finish = connection, threading.Event()
        self._finish, self.clock = finish, Clock(seconds).until(finish.is_set)

    def post(self, finding: Any) -> None:
        self._connection.send(finding)

    def listen(self) -> None:
        """Until the other end is gone."""
        with suppress(EOFError, OSError):
            while True:
                if (heard := self._connection.recv()) is None:
                    self._finish.set()
                else:
                    self.news[heard.source] = heard


Job = Callable[[Line], None]


def can_fork(solver: str) -> bool:
    """A fork is ready at once. But MPI's network drivers, a licensed solver and macOS may not survive one."""
    return sys.platform == "linux" and site.find_launcher() is None and solver == "highs"


class Sideline:
    """Starts `job` with a time limit of `seconds`. Unless it `forks`, the job must be fit for pickle.

    Raises:
        OSError: if no process can be started.
    """

    def __init__(self, job: Job, seconds: float, forks: bool) -> None:
        self._connection, theirs = Pipe()
        self._started: subprocess.Popen[bytes] | None = None
        self._seconds, self.is_running, self.has_ended = 0.0, True, False
        with theirs, signals.held():
            if forks:
                self._id = _fork(job, seconds, theirs, self._connection)
            else:
                self._started = _start_python(theirs)
                self._id = self._started.pid
        self._process = psutil.Process(self._id)
        if not forks:
            with suppress(OSError):  # `hear` reports its end
                self._connection.send(sys.path)
                self._connection.send((job, seconds))

    @property
    def seconds(self) -> float:
        """Of processor time."""
        if not self.has_ended:
            with suppress(psutil.Error):
                self._seconds = max(self._seconds, sum(self._process.cpu_times()[:2]))
        return self._seconds

    def pause(self) -> None:
        if self.is_running:
            os.kill(self._id, signal.SIGSTOP)
            self.is_running = False

    def resume(self) -> None:
        if not self.is_running and not self.has_ended:
            os.kill(self._id, signal.SIGCONT)
            self.is_running = True

    def tell(self, finding: Finding | None) -> None:
        """Add to the running job's news. None asks it to finish."""
        with suppress(OSError):
            self._connection.send(finding)

    def hear(self, seconds: float = 0.0) -> list[Any]:
        """What the job has posted, waiting so long for the first. A paused one is not heard: it may be mid-message."""
        messages: list[Any] = []
        try:
            while self.is_running and self._connection.poll(0 if messages else seconds):
                messages.append(self._connection.recv())
        except (EOFError, OSError):
            self.end()
            messages.append(Failure("its process was ended, perhaps for lack of memory"))
        return messages

    def end(self) -> None:
        if self.has_ended:
            return
        self._seconds, self.is_running, self.has_ended = self.seconds, False, True
        with suppress(ProcessLookupError, ChildProcessError):  # the caller may ignore SIGCHLD
            os.kill(self._id, signal.SIGKILL)
            self._started.wait() if self._started else os.waitpid(self._id, 0)
        self._connection.close()


def _fork(job: Job, seconds: float, theirs: Connection, ours: Connection) -> int:
    with warnings.catch_warnings():
        # Python warns of other threads' locks. The job takes none of theirs, and one that hung would only lose.
        warnings.simplefilter("ignore", DeprecationWarning)
        if child := os.fork():
            return child
    try:
        ours.close()
        os.setpgid(0, 0)
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in range(3):
            os.dup2(nowhere, stream)
        _serve(job, seconds, theirs)
    finally:
        os._exit(1)


def _start_python(theirs: Connection) -> "subprocess.Popen[bytes]":
    kept = {name: value for name, value in os.environ.items() if not name.startswith(site.LAUNCHER_PREFIXES)}
    return subprocess.Popen(
        [sys.executable, "-P", *preamble.to_run(__name__), str(theirs.fileno())],
        env=kept | dict.fromkeys(THREAD_VARIABLES, "1"),
        pass_fds=[theirs.fileno()],
        process_group=0,  # a paused group that loses its parent is ended by the system
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _serve(job: Job, seconds: float, connection: Connection) -> NoReturn:
    """The job gets a new thread, as the one that forked may be in the midst of a call to the solver."""
    for number in signals.STOPPING:
        signal.signal(number, signal.SIG_IGN)  # the parent says when to finish
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
    line = Line(connection, seconds)

    def work() -> None:
        try:
            job(line)
        except BaseException as error:
            line.post(Failure(traceback.format_exception_only(error)[-1].strip()))

    threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True).start()
    line.listen()
    os._exit(0)


def _main() -> None:
    connection = Connection(int(sys.argv[1]))
    sys.path[:] = connection.recv()
    job, seconds = connection.recv()
    _serve(job, seconds, connection)


if __name__ == "__main__":
    from decomp.runtime import sideline  # so that messages carry the classes of that name

    sideline._main()
