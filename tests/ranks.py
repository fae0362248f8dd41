"""One job of two ranks that serves many tests, as starting ranks costs more than most of what they do."""

import atexit
import gc
import os
import pickle
import socket
import subprocess
import sys
import traceback
from contextlib import chdir
from multiprocessing.connection import Connection, wait
from pathlib import Path

import cloudpickle

from cluster import waiting
from cluster.launch import launcher
from cluster.world import World

_RANKS = 2
_running = []


def on_two_ranks(job):
    """The leader's answer to `job`, run in this working directory. An error on any rank is raised here.

    The ranks serve later tests too. So a job that leaves a change behind needs `call_on_ranks` instead.
    """
    if not _running:
        _running.append(_Ranks())
    try:
        return _running[0].run(job)
    except BaseException:
        _end()  # the other rank may wait for ever
        raise


def wait_asleep():
    """For the ranks of a test. They share their cores with other tests, so a wait does not begin by spinning."""
    waiting._SPIN_SECONDS = 0.0


class _Ranks:
    def __init__(self):
        ours, theirs = zip(*(socket.socketpair() for _ in range(_RANKS)), strict=True)
        self._lines = [Connection(end.detach()) for end in ours]
        numbers = [end.detach() for end in theirs]
        command = [launcher(), "-n", _RANKS, sys.executable, "-m", __name__, *numbers]
        self._launcher = subprocess.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, pass_fds=numbers, cwd=Path(__file__).parents[1]
        )
        for number in numbers:
            os.close(number)

    def run(self, job):
        order, answers = (os.getcwd(), sys.path, cloudpickle.dumps(job)), {}
        for line in self._lines:
            line.send(order)
        while awaited := [line for line in self._lines if line not in answers]:
            for line in wait(awaited):
                error, answers[line] = pickle.loads(line.recv_bytes())
                if error:
                    raise error
        return answers[self._lines[0]]

    def end(self):
        for line in self._lines:
            line.close()
        try:
            self._launcher.wait(5)
        except subprocess.TimeoutExpired:
            self._launcher.kill()  # its proxy then kills the ranks
            self._launcher.wait()


@atexit.register
def _end():
    while _running:
        _running.pop().end()


def _serve(world, line):
    while True:
        try:
            folder, sys.path[:], job = line.recv()
        except EOFError:
            return
        try:
            with chdir(folder):
                value = pickle.loads(job)()
            answer = (None, value if world.leads else None)
        except BaseException as error:
            error.add_note(f"On rank {world.rank}:\n{traceback.format_exc()}")
            answer = (error, None)
        line.send_bytes(cloudpickle.dumps(answer))


if __name__ == "__main__":
    gc.set_threshold(100_000)
    wait_asleep()
    _serve(World.current(), Connection(int(sys.argv[1 + World.current().rank])))
