"""The monitor's loop."""

import json
import math
import os
import selectors
import signal
import socket
import time
from contextlib import suppress
from typing import NamedTuple

from cluster.monitor.family import Launcher, is_stopped
from cluster.monitor.line import Line, Message
from cluster.monitor.peers import Peer, Peers, in_words
from cluster.monitor.will import Will

_LONGEST_BEAT, _QUIET_BEATS = 1.0, 4
# Once a rank dies the launcher kills the others, so wait a little to learn whether a whole host died first.
_INQUEST_SECONDS = 0.3
_VERDICT_SECONDS = 3.0
_LAST_RESORT_SECONDS = 30.0


class Settings(NamedTuple):
    """`joining` is the time that MPI has to start. `is_supervised` means -n, which itself reports a killed rank."""

    pid: int
    rank: int
    host: str
    silence: float
    joining: float
    is_supervised: bool


class Monitor:
    """The leader's monitor judges, and tells the others. They judge only the leader's host.

    From its rank a monitor hears `lead`, `follow`, `joined`, `will`, `abort` and `done`. It tells it `quiet`,
    `lost` and `over`.
    """

    def __init__(self, line: Line, settings: Settings) -> None:
        self._line, self._settings, self._launcher = line, settings, Launcher(settings.pid)
        self._selector = selectors.DefaultSelector()
        self._selector.register(line, selectors.EVENT_READ)
        self._peers = Peers(self._selector)
        self._leads = self._speaks = settings.rank == 0
        self._beat = min(settings.silence / 10, _LONGEST_BEAT)
        self._will: Will | None = None
        self._quiet: list[str] = []
        self._first_death = ""
        self._is_done = self._has_aborted = self._is_over = self._is_launcher_stuck = False
        self._joined_by = time.monotonic() + settings.joining
        self._inquest_ends = self._last_resort = self._leave_by = math.inf

    def run(self) -> None:
        last_beat = time.monotonic()
        while time.monotonic() < self._leave_by:
            due = min(last_beat + self._beat, self._inquest_ends, self._leave_by)
            for key, _ in self._selector.select(max(due - time.monotonic(), 0)):
                self._read(key.fileobj)
            if (now := time.monotonic()) >= last_beat + self._beat:
                # Time in which this host was itself suspended says nothing of the others.
                self._pulse(min(now - last_beat, 2 * self._beat))
                last_beat = now
            self._keep_deadlines(now)
        self._peers.tell("bye")
        os.close(2)  # launchers wait for the end of a rank's output
        self._launcher.close_errors()
        # A host may have fallen silent just before an abort, too lately to be missed.
        if self._is_launcher_stuck or (self._has_aborted and not self._settings.is_supervised):
            self._launcher.release(is_sure=self._is_launcher_stuck)

    def _read(self, source: object) -> None:
        if isinstance(source, socket.socket):
            self._peers.accept(source)
        elif isinstance(source, Peer):
            for message in self._peers.hear(source):
                self._from_peer(source, message)
        else:
            try:
                messages = self._line.receive()
            except (EOFError, TimeoutError):
                self._outlive_rank()
                messages = []
            for message in messages:
                self._from_rank(message)

    def _from_rank(self, message: Message) -> None:
        match message["kind"]:
            case "lead":
                listener = socket.socket(fileno=self._line.handed.pop())
                self._peers.listen(listener, message["greeting"], message["key"])
            case "follow":
                self._peers.add(Peer(socket.socket(fileno=self._line.handed.pop()), 0, message["host"]))
            case "joined":
                self._joined_by, self._speaks = math.inf, message["speaks"]
                if self._speaks and not self._settings.is_supervised:
                    self._launcher.keep_errors_open()
            case "will":
                self._will = Will(*message["will"]) if message["will"] else None
            case "abort":
                self._is_done = self._has_aborted = True
                self._abort(message["reason"])
            case "done":
                self._is_done, self._will, self._joined_by = True, None, math.inf

    def _from_peer(self, peer: Peer, message: Message) -> None:
        match message["kind"]:
            case "gone":
                self._judge(f"{self._named([peer.host])} died")
            case "unreachable":
                self._judge(f"{self._named([peer.host])} cannot be reached", is_silent=True)
            case "killed":
                self._open_inquest(peer.rank, peer.host)
            case "abort":
                self._abort(message["reason"])
            case "lost":
                self._speaks = False
                self._judge(message["reason"], message["is_silent"], is_told=True)
            case "over":
                self._close_case()

    def _pulse(self, seconds: float) -> None:
        """A stopped rank counts as silent. Its own monitor judges nobody, as the whole job may be suspended."""
        if is_stopped(self._settings.pid):
            return
        self._peers.tell("beat")
        self._peers.age(seconds)
        if (quiet := self._peers.silent_for(_QUIET_BEATS * self._beat)) != self._quiet:
            self._quiet = quiet
            self._line.send("quiet", hosts=quiet)
        if self._peers.silent_for(silence := self._settings.silence):
            hosts = self._peers.silent_for(silence / 2)
            self._judge(f"{self._named(hosts)} fell silent for {silence:g} seconds", is_silent=True)

    def _keep_deadlines(self, now: float) -> None:
        if now >= self._inquest_ends:
            self._inquest_ends = math.inf
            silent = f" while {in_words(self._quiet)} gave no answer" * bool(self._quiet)
            self._judge(self._first_death + silent, is_silent=bool(silent))
        if now >= self._joined_by:
            self._joined_by, self._speaks, own = math.inf, True, self._settings
            self._judge(
                f"rank {own.rank} on host {own.host} waited {own.joining:g} seconds for MPI to start", True
            )
            self._last_resort = now
        if now >= self._last_resort and self._leave_by == math.inf:
            self._last_resort = math.inf
            with suppress(ProcessLookupError):
                os.kill(self._settings.pid, signal.SIGKILL)

    def _outlive_rank(self) -> None:
        self._selector.unregister(self._line)
        self._leave_by = time.monotonic()
        if not (self._is_done or self._is_over) and self._joined_by == math.inf and list(self._peers):
            self._leave_by += _VERDICT_SECONDS
            if self._leads:
                self._open_inquest(0, self._settings.host)
            else:
                self._peers.tell("killed")

    def _open_inquest(self, rank: int | None, host: str) -> None:
        if not self._first_death:
            self._first_death = f"rank {rank} on host {host} was killed or crashed"
            self._inquest_ends = time.monotonic() + _INQUEST_SECONDS

    def _judge(self, reason: str, is_silent: bool = False, is_told: bool = False) -> None:
        """The job is lost. The launcher may end it at any moment, so the result and the message come first."""
        if self._is_over:
            return
        is_written = self._will is not None and self._will.execute(reason)
        if self._leads:
            self._peers.tell("lost", reason=reason, is_silent=is_silent)
        if is_silent or not self._settings.is_supervised:
            if self._speaks:
                kept = f" The result so far is in {self._will.path}." if self._will and is_written else ""
                self._say(f"The job was ended, as {reason}.{kept}\n", is_launcher_dying=not is_silent)
            self._line.send("lost", reason=reason, has_leader=self._leads or is_told)
        self._is_launcher_stuck = is_silent
        self._close_case()

    def _abort(self, reason: str) -> None:
        """A rank ends the job and says why itself. With a `reason`, the result so far is still wanted."""
        if not self._leads:
            self._peers.tell("abort", reason=reason)
            self._is_launcher_stuck |= bool(self._quiet)
            if self._is_over or self._quiet or not list(self._peers):
                self._close_case()
            return
        if reason and self._will and not self._is_over:
            self._will.execute(reason)
        self._peers.tell("over")
        self._close_case()

    def _close_case(self) -> None:
        """Deaths are expected from now on. A rank that does not end by itself is killed."""
        self._is_over, now = True, time.monotonic()
        self._is_launcher_stuck |= bool(self._quiet)
        self._last_resort = min(self._last_resort, now + _LAST_RESORT_SECONDS)
        self._leave_by = now if self._leave_by < math.inf else math.inf
        self._line.send("over")

    def _named(self, hosts: list[str]) -> str:
        return in_words(hosts) + ", which has the first rank," * (not self._leads)

    def _say(self, text: str, is_launcher_dying: bool) -> None:
        data = text.encode(errors="backslashreplace")
        if not (is_launcher_dying and self._launcher.say(data)):
            with suppress(OSError):
                os.write(2, data)


def main(settings: str) -> None:
    """Standard input is the line to the rank."""
    # A scheduler sends these to every process of a job, and the rank needs its monitor while it winds down.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    line = Line(socket.socket(fileno=0))
    line.socket.setblocking(False)
    Monitor(line, Settings(*json.loads(settings))).run()
