import json
import subprocess
import sys
from contextlib import chdir

import pytest

import decomp
from tests.hosts import commands
from tests.hosts.jobs import ROOT, Job
from tests.hosts.network import MPIS


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("alone"), [name for name in commands.COMMANDS if name != "doctor"]
    commands.write_module(folder)
    with chdir(folder), commands.briefly():
        commands.run_here(names, quiet=True)
    return {name: json.loads((folder / f"{name}.json").read_text()) for name in names}


@pytest.mark.parametrize("mpi", MPIS)
def test_every_command_gets_the_answer_of_one_rank(hosts, mpi, alone, tmp_path):
    commands.write_module(tmp_path)
    # Three ranks, for the spokes: two share a host.
    job = Job(
        hosts, mpi, tmp_path, commands.COMMANDS, module="tests.hosts.commands", hosts=["ant", "bee", "bee"]
    )
    assert job.status() == 0, job.errors
    doctor = job.result("doctor")
    assert (doctor["hosts"], doctor["faults"]) == ({"ant": 1, "bee": 2}, [])
    assert doctor["mpi_library"].startswith("MPICH" if mpi == "mpich" else "Open MPI")
    for name, expected in alone.items():
        assert job.result(name)["ranks"] == 3
        assert commands.agrees(expected, job.result(name)), name
    assert "Resuming from the checkpoint" in job.errors
    assert "bounds come from the hub" in job.errors
    has_windows = not any("windows" in warning for warning in doctor["warnings"])
    assert ("bounds come from two spokes" in job.errors) == has_windows
    assert has_windows or mpi != "mpich"
    job.await_empty(hosts.hosts, 5)


def test_doctor_names_a_pattern_that_hangs(hosts, tmp_path):
    job = Job(hosts, "mpich", tmp_path, ["doctor", "--json", "result.json"], module="tests.hosts.deaf_dealer")
    assert job.status() == 1, job.errors
    (fault,) = job.result()["faults"]
    assert "Dealing out work" in fault and "ant, bee" in fault


def test_dask_evaluates_on_a_worker_on_another_host(hosts, tmp_path):
    plan = decomp.solve("tire", samples=5)
    plan.save(tmp_path / "plan.json")
    address, dask = "tcp://ant:8786", ["env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "dask"]
    programs = {
        "ant": ["scheduler", "--host", "ant", "--no-dashboard"],
        "bee": ["worker", address, "--no-nanny", "--nthreads", "1", "--no-dashboard"],
    }
    servers = [
        subprocess.Popen([*hosts.on(host), *dask, *words], stderr=subprocess.PIPE, text=True, cwd=tmp_path)
        for host, words in programs.items()
    ]
    try:
        assert any(
            f"Register worker addr: tcp://{hosts.address('bee')}" in line for line in servers[0].stderr
        )
        words = [
            "evaluate",
            "tire",
            "--plan",
            "plan.json",
            "--samples",
            70,
            "--dask",
            address,
            "--json",
            "result.json",
        ]
        job = Job(hosts, "mpich", tmp_path, words, hosts=["ant"])
        assert job.status() == 0, job.errors
    finally:
        for server in servers:
            server.kill()
            server.communicate()
    assert job.result()["objective"] == pytest.approx(
        decomp.evaluate("tire", plan, samples=70).objective, rel=1e-9
    )
