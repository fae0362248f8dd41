import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from cluster.launch import launcher

HANG_SECONDS = 40  # left alone, the paced model takes minutes


class Job:
    """`decomp solve` on the paced model, in a process group of its own as under a shell."""

    def __init__(self, folder, *arguments, mpirun=None):
        self.marks, self.json = folder / "marks", folder / "result.json"
        self.marks.mkdir()
        start = [launcher(), "-n", str(mpirun)] if mpirun else []
        solve = [
            "solve",
            Path(__file__).with_name("paced.py"),
            "--method",
            "benders",
            "-q",
            "--json",
            self.json,
        ]
        self.process = subprocess.Popen(
            [
                *start,
                sys.executable,
                "-P",
                "-m",
                "decomp",
                *solve,
                "--set",
                f"marks={self.marks}",
                *arguments,
            ],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.family = []

    def wait_until(self, condition):
        deadline = time.monotonic() + HANG_SECONDS
        while not condition():
            assert self.process.poll() is None, self.process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.005)
        self.family = psutil.Process(self.process.pid).children(recursive=True)

    def at_work(self, ranks):
        """The process id of each rank, once all are inside the model's code."""
        self.wait_until(lambda: len(os.listdir(self.marks)) >= ranks)
        return dict(map(int, name.split("-")) for name in os.listdir(self.marks))

    def end(self):
        """The status and standard error. No process of the job may be left."""
        self.output, errors = self.process.communicate(timeout=HANG_SECONDS)
        deadline = time.monotonic() + 5
        while self.survivors() and time.monotonic() < deadline:
            time.sleep(0.02)
        assert not self.survivors()
        return self.process.returncode, errors

    def result(self):
        return json.loads(self.json.read_text())

    def survivors(self):
        found = []
        for member in self.family:
            with suppress(psutil.NoSuchProcess):
                found += [member] * (member.is_running() and member.status() != psutil.STATUS_ZOMBIE)
        return found


@pytest.fixture
def start(tmp_path):
    jobs = []

    def begin(*arguments, **settings):
        jobs.append(Job(tmp_path, *arguments, **settings))
        return jobs[-1]

    yield begin
    for job in jobs:
        for process in (job.process, *job.survivors()):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        job.process.communicate()
