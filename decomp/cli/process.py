"""One process of a command, from start to exit. However it ends, the job has one message and one status."""

import errno
import os
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar, NoReturn

from cluster import signals, site
from cluster.errors import LaunchError, RankLost
from cluster.failure import Ending
from cluster.launch import use_one_thread
from cluster.monitor.lifeline import Lifeline, silence_seconds
from cluster.waiting import Stranded
from cluster.watch import Cause, Overdue, Watch
from cluster.world import World
from decomp.cli.streams import discard, outlive_readers
from decomp.core.text import printable

INTERNAL_ERROR, BAD_INPUT, NO_SOLUTION, STOPPED = 1, 2, 3, 4

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Finished(Exception):
    """Other processes have run the command, and said all there is to say."""

    def __init__(self, status: int) -> None:
        self.status = status


class Process:
    """`last_words` is called with the reason if the run must be ended before it is done. It writes what result
    there is, and says whether there was one."""

    current: ClassVar["Process | None"] = None

    def __init__(self, heard: int) -> None:
        self._world = World()
        self._ending = Ending(self._world)
        self._giving_up = threading.Lock()
        self.last_words: Callable[[str], bool] | None = None
        self.watch = Watch(heard, self._give_up)
        Process.current = self

    def run(self, arguments: list[str]) -> int:
        outlive_readers()
        try:
            return self._run(arguments)
        except (Overdue, Stranded):
            self._give_up()

    def _run(self, arguments: list[str]) -> int:
        try:
            status = self._command(arguments)
            self.watch.stand_down()
        except (Overdue, Stranded):
            raise
        except Finished as finished:
            return finished.status
        except BaseException as error:
            self.watch.stand_down()
            if self._world.size > 1 and self.watch.blames_network(error):
                self._give_up()
            message, status = explain(error)
            _drop_unwritable_output()
            return self._ending.fail(lambda: say(message), status)
        return self._ending.succeed(status)

    def _command(self, arguments: list[str]) -> int:
        use_one_thread()
        if (launcher := site.find_launcher()) and launcher.size != 1:
            Lifeline(launcher.rank, is_prompt=True)
        self._world = world = World.current()
        if world.size > 1:
            self._ending = Ending(world)
            self.watch.connect(world.comm)
            silence_seconds()  # a bad setting is refused here, once for all ranks
        elif Lifeline.current:
            Lifeline.current.done()
        if not world.leads:
            discard(sys.stdout.fileno())
        from decomp.cli.application import application

        status = application()(arguments or ["--help"], prog_name="decomp", standalone_mode=False)
        sys.stdout.flush()
        return status or 0

    def _give_up(self) -> NoReturn:
        with self._giving_up:
            self.watch.stand_down()
            self.watch.let_leader_go_first()
            cause = self.watch.cause
            status = STOPPED if cause.was_asked else INTERNAL_ERROR
            self._ending.abort(lambda: self._report(cause), status, "" if self._world.leads else cause.reason)

    def _report(self, cause: Cause) -> None:
        has_result = not self._world.leads
        try:
            has_result = self.last_words(cause.reason) if self.last_words else has_result
        except Exception as error:
            say(explain(error)[0])
        if not cause.is_announced:
            say(f"The job was ended, as {cause.reason}." if has_result else f"No result: {cause.reason}.")


def explain(error: BaseException) -> tuple[str, int]:
    """The message and exit status for an error."""
    from scenarios.errors import InputError

    request = signals.request()
    if request and isinstance(error, LaunchError):  # the signal has reached Dask's workers too
        return f"No result: {request.reason}.", STOPPED
    if isinstance(error, InputError | LaunchError):
        return str(error), BAD_INPUT
    if hasattr(error, "format_message"):  # the parser's own complaint
        return f"decomp: {error.format_message()}", BAD_INPUT
    if isinstance(error, RankLost):
        return str(error), INTERNAL_ERROR
    if isinstance(error, MemoryError):
        return (
            "Out of memory. Use fewer ranks on each machine, or a smaller set: --samples N.",
            INTERNAL_ERROR,
        )
    if isinstance(error, OSError) and error.errno in _FULL:
        return f"{error.filename or 'The output'} cannot be written: {error.strerror}.", BAD_INPUT
    from decomp.core.linear import SolverError

    if isinstance(error, SolverError):
        return f"{error}.", INTERNAL_ERROR
    return "".join(traceback.format_exception(error)).rstrip(), INTERNAL_ERROR


def say(message: str) -> None:
    """Write a job's last message. On a terminal it replaces the live line, which another rank may have drawn."""
    if message:
        erase = "\r\x1b[K" * (os.isatty(2) and os.environ.get("TERM") != "dumb")
        text = "\n".join(map(printable, message.split("\n")))
        with suppress(OSError):
            os.write(2, f"{erase}{text}\n".encode(sys.stderr.encoding, "backslashreplace"))


def _drop_unwritable_output() -> None:
    """Python would try again on its way out, complain, and change the exit status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            discard(stream.fileno())
