"""Hosts are killed, stopped and cut off in mid-pass."""

import signal
import time
from functools import cache

import pytest

import decomp
from tests.hosts.jobs import Job

SILENCE = 2
SAMPLES = {"benders": 100, "ph": 24}


def solving(method, *more):
    words = ["solve", "tire", "--samples", SAMPLES[method], "--method", method, "--checkpoint", "saved", "-q"]
    return [*words, *more]


@cache
def alone(samples):
    return decomp.solve("tire", samples=samples, method="benders")


def assert_kept_best_so_far(job, method, cause):
    result = decomp.Result.load(job.folder / "result.json")
    assert (result.status, result.method) == ("limit", method)
    assert cause in result.message
    assert job.errors.count(result.message) == 1
    best = alone(SAMPLES[method])
    assert result.bound <= best.objective * (1 + 1e-9) and best.bound <= result.objective * (1 + 1e-9)
    worth = decomp.evaluate("tire", result, samples=SAMPLES[method]).objective
    assert worth == pytest.approx(
        result.objective, rel=1e-3
    )  # early passes seek integer recourse only roughly


def assert_resumes(job, method, **options):
    saved = job.folder / "saved"
    assert (saved / "checkpoint.npz").exists()
    result = decomp.solve("tire", samples=SAMPLES[method], method=method, checkpoint=str(saved), **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(alone(SAMPLES[method]).objective, rel=2e-4)
    return result


@pytest.mark.parametrize(("mpi", "method"), [("mpich", "benders"), ("open-mpi", "ph")])
def test_a_killed_host_leaves_the_best_plan_and_a_checkpoint(hosts, mpi, method, tmp_path):
    job = Job.held(hosts, mpi, tmp_path, solving(method))
    hosts.signal("bee", signal.SIGKILL)
    assert job.status(15) != 0  # the launcher chooses which
    job.await_empty(hosts.hosts, 15)
    assert_kept_best_so_far(job, method, "host bee")
    assert_resumes(job, method)


def test_a_cut_link_ends_the_job_but_a_long_solve_does_not(hosts, tmp_path):
    job = Job.held(hosts, "mpich", tmp_path, solving("benders"), silence=SILENCE)
    time.sleep(2 * SILENCE)
    assert (job.process.poll(), job.errors) == (None, "")
    hosts.cut("bee")
    job.release()
    assert job.status(15) == 1
    assert_kept_best_so_far(job, "benders", "host bee fell silent")
    assert "Proven bound" in job.output
    assert assert_resumes(job, "benders").iterations[0]["step"] == "checkpoint"
    job.await_empty(hosts.hosts, 30)


def test_a_spokes_plan_outlives_its_host(hosts, tmp_path):
    """The hub then waits inside mpi-sppy, for a window."""
    words = solving("ph", "--bundle", 6)
    job = Job.held(hosts, "mpich", tmp_path, words, hosts=["ant", "bee", "bee"], silence=SILENCE)
    hosts.signal("bee", signal.SIGSTOP)
    assert job.status(20) == 1
    assert_kept_best_so_far(job, "ph", "host bee fell silent")
    assert any("spoke" in row["step"] for row in job.result()["iterations"])
    assert_resumes(job, "ph", bundle=6)


@pytest.mark.parametrize("mpi", ["open-mpi"])
def test_a_signal_holds_while_the_link_is_cut(hosts, mpi, tmp_path):
    job = Job.held(hosts, mpi, tmp_path, solving("benders"))
    hosts.cut("bee")
    job.signal_launcher(signal.SIGUSR1)
    assert job.status(25) == 4
    assert_kept_best_so_far(job, "benders", "SIGUSR1 while host bee gave no answer")


def test_the_time_limit_holds_while_a_rank_is_stuck(hosts, tmp_path):
    job = Job.held(hosts, "mpich", tmp_path, solving("benders", "--time-limit", 14))
    assert job.status(30) == 4
    assert_kept_best_so_far(job, "benders", "the time limit was reached while a rank")


def test_the_others_end_when_the_first_host_is_cut_off(hosts, tmp_path):
    job = Job.held(hosts, "mpich", tmp_path, solving("benders"), origin="bee", silence=SILENCE)
    hosts.cut("ant")
    job.release()
    assert job.status(20) == 1
    assert "host ant, which has the first rank, fell silent" in job.errors
    job.await_empty(hosts.hosts, 30)
    assert_resumes(job, "benders")


@pytest.mark.parametrize(
    ("words", "kept"),
    [
        (["sweep", "tire", "--samples", 60, "--vary", "unmet_cost=50,100,150,200,250,300"], "rows"),
        (["saa", "tire", "--samples", 60, "--replications", 7], "first_stage"),
        (["pareto", "recovery", "--points", 4], "points"),
    ],
)
def test_a_study_keeps_what_it_has_finished(hosts, words, kept, tmp_path):
    job = Job.held(hosts, "mpich", tmp_path, [*words, "-q"])
    hosts.signal("bee", signal.SIGKILL)
    job.await_empty(hosts.hosts, 15)
    result = job.result()
    assert job.status() != 0
    assert (result["command"], result["status"]) == (words[0], "limit")
    assert "host bee" in result["message"] and result[kept]
    if kept == "rows":
        assert {row["status"] for row in result["rows"]} == {"optimal", "limit"}
