import os
import signal

import psutil
import pytest

from cluster import signals
from cluster.clock import Clock
from decomp import Result


def assert_stopped(job, cause):
    assert job.end() == (4, "")
    result = job.result()
    assert (result["status"], result["scenarios"]) == ("limit", 400_000)
    assert cause in result["message"]
    assert result["first_stage"]["order"] == pytest.approx(60, abs=15)


def test_every_clock_with_a_limit_sees_a_signal(monkeypatch):
    monkeypatch.setattr(signals, "_request", None)
    clock = Clock(100).with_pulse(lambda: None)
    assert not clock.expired()
    signals.note(signal.SIGUSR1)
    assert (clock.expired(), clock.remaining, Clock().expired()) == (True, 0, False)


def test_ctrl_c_to_the_whole_group_stops_a_pass(start):
    job = start("-n", "2")
    job.at_work(2)
    os.killpg(job.process.pid, signal.SIGINT)
    assert_stopped(job, "Ctrl-C")


def test_sigterm_stops_a_pass_on_one_rank(start):
    job = start()
    job.at_work(1)
    job.process.terminate()
    assert_stopped(job, "SIGTERM")


@pytest.mark.thorough
def test_sigusr1_to_one_rank_of_an_outside_launcher_stops_them_all(start):
    job = start(mpirun=2)
    os.kill(job.at_work(2)[1], signal.SIGUSR1)
    assert_stopped(job, "SIGUSR1")


def test_a_signal_while_the_ranks_start_and_load_ends_the_job(start):
    job = start("-n", "2", "--set", "loading=300")
    job.wait_until(psutil.Process(job.process.pid).children)
    job.process.terminate()
    status, errors = job.end()
    assert (status, len(errors.splitlines())) == (4, 1)
    assert "SIGTERM" in errors


def test_the_time_limit_ends_a_model_that_never_loads(start):
    job = start("--set", "loading=300", "--time-limit", "1")
    job.json.write_text("an earlier result")
    status, errors = job.end()
    assert status == 4
    assert "time limit" in errors
    result = Result.load(job.json)
    assert (result.status, result.objective, result.bound) == ("limit", None, None)


def test_a_killed_rank_ends_the_job_with_one_message_and_the_result_so_far(start):
    job = start("-n", "2")
    job.json.write_text("an earlier result")
    os.kill(job.at_work(2)[1], signal.SIGKILL)
    status, errors = job.end()
    assert (status, job.output, len(errors.splitlines())) == (1, "", 1)
    assert "killed by signal 9" in errors
    result = Result.load(job.json)
    assert (result.status, result.first_stage["order"]) == ("limit", pytest.approx(60, abs=15))
    assert "rank 1 on host" in result.message


def test_no_rank_outlives_a_killed_command(start):
    job = start("-n", "2", "--set", "loading=300")
    job.at_work(2)
    assert len(job.family) >= 3
    job.process.kill()
    assert job.end() == (-signal.SIGKILL, "")


def test_an_error_in_the_model_on_one_rank_is_one_message(start):
    job = start("-n", "2", "--set", "failing_rank=1")
    status, errors = job.end()
    assert (status, job.output, len(errors.splitlines())) == (2, "", 1)
    assert "paced.py: line" in errors
    assert "no forecast" in errors
    assert not job.json.exists()


@pytest.mark.thorough
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_a_full_disk_is_one_message(start):
    job = start("-n", "2", "--set", "count=50", "--json", "/dev/full")
    assert job.end() == (2, "/dev/full: cannot be written: No space left on device.\n")


def test_outputs_are_checked_before_the_model_is_loaded(start, tmp_path):
    job = start("--set", "loading=300", "--json", tmp_path / "absent" / "result.json")
    status, errors = job.end()
    assert status == 2
    assert "cannot be written" in errors
