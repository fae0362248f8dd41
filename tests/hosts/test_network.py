import subprocess
import sys

import psutil

from tests.hosts.jobs import ROOT


def on(hosts, host, script):
    return subprocess.run(
        [*hosts.on(host), "sh", "-c", script], capture_output=True, text=True
    ).stdout.split()


def test_hosts_have_their_own_names_and_private_folders(hosts):
    script = "touch /dev/shm/$(hostname) $TMPDIR/$(hostname); ls /dev/shm; ls $TMPDIR"
    assert [on(hosts, host, script) for host in hosts.hosts] == [["ant"] * 2, ["bee"] * 2]


def test_a_killed_test_leaves_nothing_running(hosts, tmp_path):
    script = """
import subprocess, time
from tests.hosts.network import network
with network(["cat"]) as made:
    subprocess.Popen([*made.on("cat"), "sh", "-c", "echo; exec sleep 300"], start_new_session=True)
    time.sleep(300)
"""
    command = ["env", f"TMPDIR={tmp_path}", sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as test:
        test.stdout.readline()
        family = psutil.Process(test.pid).children(recursive=True)
        test.kill()
    assert len(family) == 3
    alive = psutil.wait_procs(family, timeout=5)[1]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
