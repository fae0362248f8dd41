"""Hosts made of namespaces, on a bridge that has a namespace of its own. The machine's network is not touched.

Each host has its own address, name, /dev/shm and temporary folder. All other files are shared, as on a cluster.
The namespaces have no names. Each is held by a keeper, which empties it once its pipe from this process closes.
So clusters cannot clash, and even a killed test leaves no process, link or mount behind.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from cluster.launch import launcher

MPIS = ("mpich", "open-mpi")
_SUBNET = "10.77.0"
_SPACES = ("--net", "--uts", "--ipc", "--mount")
_LINK_SECONDS = 20
_KEEPER = """
echo; read -r _
while left=; do
  for process in /proc/[0-9]*; do
    [ $process != /proc/$$ ] && [ $process/ns/net -ef /proc/$$/ns/net ] && left="$left ${process#/proc/}"
  done
  [ -n "$left" ] || break
  kill -KILL $left 2>/dev/null
done
"""


class Unavailable(Exception):
    """This machine cannot make the cluster. The message says why."""


def check_available(mpi: str = "mpich") -> None:
    for tool in ("ip", "unshare", "nsenter", *["mpirun.openmpi"] * (mpi == "open-mpi")):
        if not shutil.which(tool):
            raise Unavailable(f"test hosts need the program {tool}")
    trial = ["unshare", *_SPACES, "ip", "link", "add", "br0", "type", "bridge"]
    if (done := subprocess.run(trial, capture_output=True, text=True)).returncode:
        raise Unavailable(f"test hosts need the right to make namespaces: {done.stderr.strip()}")


class Network:
    """`hosts` are the names. Make one with `network`."""

    def __init__(self, folder: Path, hosts: Sequence[str], stack: ExitStack) -> None:
        self.hosts, self._folder, self._stack = list(hosts), folder, stack
        keeper = ["unshare", *_SPACES, "sh", "-c", _KEEPER]
        self._keepers = {name: self._start(keeper).pid for name in ("switch", *hosts)}

    def address(self, host: str) -> str:
        return f"{_SUBNET}.{self.hosts.index(host) + 1}"

    def on(self, host: str) -> list[str]:
        """The words before a command that runs it on this host, in the caller's working directory."""
        return [str(self._folder / "remote"), host]

    def mpirun(self, mpi: str, hosts: Sequence[str], each: int = 1) -> list[str]:
        """A launcher's words for `each` ranks on these hosts."""
        remote, ranks = str(self._folder / "shell"), str(each * len(hosts))
        slots = ",".join(f"{host}:{each * count}" for host, count in Counter(hosts).items())
        if mpi == "mpich":
            return [launcher(), "-launcher", "rsh", "-launcher-exec", remote, "-hosts", slots, "-n", ranks]
        # All hosts have the same cores, so ranks must not be bound to the first, nor spin on one.
        sharing = ["--bind-to", "none", "--mca", "mpi_yield_when_idle", "1"]
        start = ["mpirun.openmpi", "--allow-run-as-root", "--mca", "plm_rsh_agent", remote]
        return [*start, *sharing, "--host", slots, "-n", ranks]

    def processes(self, host: str) -> list[psutil.Process]:
        """The living processes of a host, but for its keeper."""
        space, found = os.readlink(f"/proc/{self._keepers[host]}/ns/net"), []
        for process in psutil.process_iter():
            with suppress(OSError, psutil.Error):
                is_inside = os.readlink(f"/proc/{process.pid}/ns/net") == space
                if is_inside and process.pid != self._keepers[host] and process.status() != "zombie":
                    found.append(process)
        return found

    def signal(self, host: str, number: int) -> None:
        """To every process of a host."""
        for process in self.processes(host):
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def cut(self, host: str) -> None:
        self._run("switch", f"ip link set {host} down")

    def mend(self, host: str) -> None:
        self._run("switch", f"ip link set {host} up")
        self._await_link(host)
        for name in self.hosts:
            self._run(name, "ip neighbour flush all")

    def packets(self) -> tuple[int, int]:
        """The packets and bytes that the hosts have sent to each other so far."""
        lines = Path(f"/proc/{self._keepers['switch']}/net/dev").read_text().replace(":", " ").splitlines()
        rows = [row for row in map(str.split, lines) if row[0] in self.hosts]
        return sum(int(row[2]) for row in rows), sum(int(row[1]) for row in rows)

    def build(self, delay: float) -> None:
        self._write_files()
        self._run("switch", "ip link add bridge0 type bridge", "ip link set bridge0 up")
        if delay:
            self._start_delay_line(delay)
        for host in self.hosts:
            self._run(
                "switch",
                *[f"ip link add {host} type veth peer name to-{host}"] * (not delay),
                f"ip link set to-{host} netns {self._keepers[host]}",
                f"ip link set {host} master bridge0 up",
            )
            self._run(
                host,
                f"echo {host} > /proc/sys/kernel/hostname",
                f"mount --bind {self._folder}/hosts /etc/hosts",
                f"mount -t tmpfs tmpfs {self._folder}/tmp",
                "mount -t tmpfs tmpfs /dev/shm",
                "mount -t sysfs sysfs /sys",  # MPI looks for network devices there
                f"ip link set to-{host} name eth0 addrgenmode none",
                f"ip address add {self.address(host)}/24 dev eth0",
                "ip link set lo up",
                "ip link set eth0 up",
            )
        for host in self.hosts:
            self._await_link(host)

    def _start(self, command: Sequence[str]) -> "subprocess.Popen[bytes]":
        """A process that prints a line when it is ready, and ends when its input does."""
        pipes = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipes, stdout=pipes, start_new_session=True)
        if not self._stack.enter_context(process).stdout.readline():
            raise Unavailable(f"this failed: {shlex.join(command)}")
        return process

    def _start_delay_line(self, delay: float) -> None:
        program = str(Path(__file__).with_name("delay_line.py"))
        self._start([*self._enter("switch"), sys.executable, "-I", program, str(delay), *self.hosts])

    def _enter(self, name: str) -> list[str]:
        return ["nsenter", "--target", str(self._keepers[name]), *_SPACES]

    def _run(self, name: str, *commands: str) -> str:
        words = [*self._enter(name), "sh", "-ec", "\n".join(commands)]
        done = subprocess.run(words, capture_output=True, text=True)
        if done.returncode:
            raise Unavailable(f"{name} cannot be set up: {done.stderr.strip()}")
        return done.stdout

    def _await_link(self, host: str) -> None:
        deadline = time.monotonic() + _LINK_SECONDS
        while "DOWN" in self._run(host, "ip -brief link show eth0") or "state forwarding" not in self._run(
            "switch", f"ip -details link show {host}"
        ):
            if time.monotonic() > deadline:
                raise Unavailable(f"the link of {host} does not come up")
            time.sleep(0.05)

    def _write_files(self) -> None:
        folder = self._folder
        (folder / "tmp").mkdir()
        names = "".join(f"{self.address(host)} {host}\n" for host in self.hosts)
        (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        cases = "".join(f"{host}) enter={shlex.quote(' '.join(self._enter(host)))};; " for host in self.hosts)
        settings = (
            f"TMPDIR={folder}/tmp UCX_TLS=tcp,self UCX_NET_DEVICES=eth0"  # UCX sees one kernel as one host
        )
        scripts = {
            "remote": f'case $1 in {cases}*) exit 255;; esac; shift\nexec $enter env -C "$PWD" {settings} "$@"',
            "shell": f'host=$1; shift\nexec {folder}/remote "$host" sh -c "$*"',
        }
        for name, text in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\n{text}\n")
            (folder / name).chmod(0o755)


@contextmanager
def network(hosts: Sequence[str], delay: float = 0.0) -> Iterator[Network]:
    """With `delay`, a packet takes so many more seconds from one host to another."""
    check_available()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hosts-")))
        made = Network(folder, hosts, stack)
        made.build(delay)
        yield made
