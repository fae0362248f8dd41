"""A command on the hosts of a test network, started by a plain launcher."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from cluster.monitor.lifeline import SILENCE_VARIABLE
from tests.hosts.network import Network

ROOT = Path(__file__).resolve().parents[2]
_HANG_SECONDS = 170


class Job:
    """The launcher runs on `origin`, by default the first rank's host. Output goes to files in `folder`."""

    def __init__(
        self,
        network: Network,
        mpi: str,
        folder: Path,
        arguments: Sequence[object],
        *,
        module: str = "decomp",
        hosts: Sequence[str] = (),
        each: int = 1,
        origin: str = "",
        silence: float | None = None,
    ) -> None:
        hosts = hosts or network.hosts
        self._network, self.folder = network, folder
        start = [*network.on(origin or hosts[0]), *network.mpirun(mpi, hosts, each)]
        settings = [f"PYTHONPATH={ROOT}", *[f"{SILENCE_VARIABLE}={silence}"] * (silence is not None)]
        program = ["env", *settings, sys.executable, "-P", "-m", module, *map(str, arguments)]
        with (folder / "output").open("w") as output, (folder / "errors").open("w") as errors:
            self.process = subprocess.Popen(
                [*start, *program], stdin=subprocess.DEVNULL, stdout=output, stderr=errors, cwd=folder
            )

    @classmethod
    def held(
        cls, network: Network, mpi: str, folder: Path, arguments: Sequence[object], **more: Any
    ) -> "Job":
        """A job whose last rank has got stuck in mid-pass. See `holding.py`."""
        words = [folder, *arguments, "--json", "result.json"]
        job = cls(network, mpi, folder, words, module="tests.hosts.holding", **more)
        job._await(lambda: (folder / "held").exists() or job.process.poll() is not None, _HANG_SECONDS)
        if not (folder / "held").exists():
            raise RuntimeError(f"The job ended before it was held.\n{job.errors}")
        return job

    @property
    def output(self) -> str:
        return (self.folder / "output").read_text()

    @property
    def errors(self) -> str:
        return (self.folder / "errors").read_text()

    def result(self, name: str = "result") -> dict[str, Any]:
        return dict(json.loads((self.folder / f"{name}.json").read_text()))

    def release(self) -> None:
        (self.folder / "released").touch()

    def signal_launcher(self, number: int) -> None:
        os.kill(self.process.pid, number)

    def status(self, seconds: float = _HANG_SECONDS) -> int:
        """The launcher's, once it has ended."""
        self._await(lambda: self.process.poll() is not None, seconds)
        return self.process.returncode

    def await_empty(self, hosts: Sequence[str], seconds: float = _HANG_SECONDS) -> None:
        """Until no process is left on these hosts."""
        self._await(lambda: not any(map(self._network.processes, hosts)), seconds)

    def _await(self, condition: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                left = {
                    host: [own.name() for own in self._network.processes(host)]
                    for host in self._network.hosts
                }
                raise TimeoutError(f"Still running after {seconds:g} s: {left}\n{self.errors}")
            time.sleep(0.1)
