"""A real scheduler and two worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from cluster import dask_client
from decomp import InputError, solve
from decomp.studies.evaluate import evaluate
from decomp.studies.reduce import reduce
from decomp.studies.stress import stress
from scenarios.functions import Computed
from tests.commands import decomp_json
from tests.newsvendor import newsvendor


@contextmanager
def scheduler():
    web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=web) as own:
        yield own.scheduler_address


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with scheduler() as address, ExitStack() as stack:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--local-directory", tmp_path_factory.mktemp("workers")]
        for _ in range(2):
            worker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address


def on_workers(address, function):
    with Client(address, set_as_default=False) as client:
        return list(client.run(function).values())


def figures(result):
    return {key: value for key, value in result.to_dict().items() if key not in ("seconds", "options")}


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("method", ["cost", "forward", "cluster", "marginals"])
def test_a_reduction_equals_the_local_one(address, method):
    settings = {"samples": 60, "sampling": "stratified", "reduction": method}
    assert figures(reduce("tire", 4, dask=address, **settings)) == figures(reduce("tire", 4, **settings))


def test_a_solve_aggregates_on_the_workers_which_never_import_mpi(address):
    def tasks_done(dask_worker):
        return dask_worker.state.executed_count

    before = sum(on_workers(address, tasks_done))
    remote, local = solve(newsvendor(), dask=address), solve(newsvendor())
    assert (remote.objective, remote.distribution) == (local.objective, local.distribution)
    assert sum(on_workers(address, tasks_done)) > before
    assert on_workers(address, lambda: "mpi4py.MPI" in sys.modules) == [False, False]


@pytest.mark.thorough
def test_a_worker_that_is_killed_midway_changes_nothing(address, tmp_path):
    here, mark = os.getpid(), Path(tmp_path / "killed")

    def demand(index):
        if os.getpid() != here and 5000 in index and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return index * 37 % 150

    problem = newsvendor(Computed(["demand"], 10_000, demand))
    remote = evaluate(problem, {"order": 80}, dask=address, outcomes=tmp_path / "remote.csv")
    assert mark.exists() and len(on_workers(address, os.getpid)) == 1
    assert figures(remote) == figures(evaluate(problem, {"order": 80}, outcomes=tmp_path / "local.csv"))
    assert (tmp_path / "remote.csv").read_text() == (tmp_path / "local.csv").read_text()


@pytest.mark.thorough
def test_ranks_can_start_workers_of_their_own(tmp_path):
    written = decomp_json(
        tmp_path, "reduce", "tire", "--to", 4, "--reduction", "forward", "--dask", "local:1", "-n", 2
    )
    assert written["rows"] == reduce("tire", 4, reduction="forward").rows


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(dask_client, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match=f"^--dask {address}: no Dask scheduler answered"):
            solve(newsvendor(), dask=address)


def test_a_scheduler_without_workers_is_named(monkeypatch):
    monkeypatch.setattr(dask_client, "_WORKER_SECONDS", 0.3)
    with scheduler() as address, pytest.raises(InputError, match="the scheduler has no workers"):
        solve(newsvendor(), dask=address)


@pytest.mark.thorough
def test_risks_are_the_same_when_workers_sum_them(address):
    problem = newsvendor(Computed(["demand"], 20_000, lambda index: index / 100))
    assert stress(problem, {"order": 90}, dask=address).risks == stress(problem, {"order": 90}).risks
