"""The script's own logic, in a shell, with stand-ins for Slurm's commands."""

import os
import signal
import subprocess

import pytest

from cluster.errors import LaunchError
from cluster.slurm import BatchJob, wall_seconds
from decomp.cli.application import application
from scenarios.errors import InputError

AWKWARD = 'name=it\'s $(touch oops) `touch oops`; "*" {0}\n#SBATCH --x'


def script_of(*arguments):
    application()(["slurm", *arguments, "--out", "job.sh"], standalone_mode=False)


@pytest.fixture
def submit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(srun, **variables):
        for name, body in (("srun", srun), ("scontrol", 'echo "$@" > requeued')):
            (tmp_path / name).write_text(f"#!/bin/bash\n{body}\n")
            (tmp_path / name).chmod(0o755)
        variables |= {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
        return subprocess.Popen(["bash", tmp_path / "job.sh"], cwd="/", env=variables, stdout=subprocess.PIPE)

    return run


@pytest.mark.parametrize("status", [0, 1, 2, 4])
def test_arguments_stay_text_and_an_unwarned_job_is_not_queued_again(tmp_path, submit, status):
    script_of("solve", "tire", "-n", "4", "--set", AWKWARD, "--checkpoint", "my dir")
    with submit(f"printf '%s\\0' \"$@\"; exit {status}") as job:
        words = job.communicate(timeout=20)[0].decode().split("\0")
    assert words[-5:] == ["--checkpoint=my dir", "tire", "--set", AWKWARD, ""]
    assert job.returncode == status
    assert not {"oops", "requeued"} & set(os.listdir(tmp_path))


@pytest.mark.parametrize(("status", "restarts", "again"), [(4, "0", True), (0, "0", False), (4, "20", False)])
def test_the_warning_is_passed_on_and_the_job_queued_again(tmp_path, submit, status, restarts, again):
    script_of("tire")
    srun = f"trap 'sleep 0.1; exit {status}' USR1; sleep 0.1; echo; for i in {{1..400}}; do sleep 0.05; done"
    with submit(srun, SLURM_RESTART_COUNT=restarts) as job:
        job.stdout.readline()
        job.send_signal(signal.SIGUSR1)
        assert job.wait(timeout=30) == status
    assert [path.read_text() for path in tmp_path.glob("requeued")] == ["requeue 7\n"] * again


@pytest.mark.parametrize("words", [["value", "tire"], ["tyre"], ["--", "solve", "tire", "-n", "2"]])
def test_mistakes_show_before_the_job_is_queued(words):
    with pytest.raises(InputError):
        application()(["slurm", *words], standalone_mode=False)


@pytest.mark.parametrize("asked", [{"partition": "a\nrm x"}, {"name": "a b"}, {"time": "1"}, {"time": "9\n"}])
def test_directives_hold_plain_words_only(asked):
    with pytest.raises(LaunchError):
        BatchJob(**asked)


def test_wall_times_are_read_as_slurm_reads_them():
    times = ["5", "5:30", "2:05:30", "1-2", "1-2:05", "1-2:05:30"]
    assert list(map(wall_seconds, times)) == [300, 330, 7530, 93600, 93900, 93930]
