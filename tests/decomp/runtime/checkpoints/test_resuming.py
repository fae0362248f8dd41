"""Runs that are stopped again and again, at the same points every time, must end as an unbroken one does."""

from contextlib import nullcontext

import numpy as np
import pytest

from cluster.clock import Clock
from decomp import InputError, Uniform, solve
from decomp.runtime.checkpoints import Checkpoint
from decomp.studies.pareto.front import pareto_front
from decomp.studies.saa import saa
from decomp.studies.sweep import sweep
from scenarios import Table
from tests.commands import command_json
from tests.newsvendor import newsvendor


class Killed(BaseException):
    pass


@pytest.fixture(params=["stopped", "killed"])
def in_turns(request, monkeypatch, tmp_path):
    """Repeats a job until it is done. No turn is long enough for all of it, so each must build on the last."""

    def repeat(job, turns=4):
        asked, allowed = 0, float("inf")

        def expired(clock):
            nonlocal asked
            asked += 1
            if asked > allowed and request.param == "killed":
                raise Killed
            return asked > allowed

        monkeypatch.setattr(Clock, "expired", expired)
        # HiGHS asks the clock from inside its own code, where no exception may be raised.
        monkeypatch.setattr("decomp.core.backends.highs.Highs.watching", lambda *_: nullcontext())
        whole = job()
        allowed = asked * 2 // turns
        if request.param == "killed":
            monkeypatch.setattr(Checkpoint, "due", lambda _: True)
        for turn in range(5 * turns):
            asked = 0
            try:
                result = job(checkpoint=str(tmp_path / "saved"))
            except Killed:
                continue
            if asked <= allowed:
                assert turn > 0
                return whole, result
            assert result.status == "limit" or result.status == whole.status
        pytest.fail("the turns make no progress")

    return repeat


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("whole_sales", [False, True])
def test_progressive_hedging(in_turns, whole_sales):
    demand = np.random.default_rng(0).uniform(0, 200, 12)
    problem, gap = newsvendor(Table(["demand"], demand), whole=whole_sales), 0.02 if whole_sales else 1e-6
    whole, resumed = in_turns(lambda **more: solve(problem, method="ph", bundle=2, gap=gap, **more))
    assert resumed.status == "optimal"
    assert resumed.objective == pytest.approx(whole.objective, rel=gap)
    # Each scenario counts once, whichever turn priced it.
    assert resumed.metrics["wanted"] == pytest.approx(demand.mean())


@pytest.mark.thorough(keep=1)
def test_progressive_hedging_with_binary_recourse(in_turns):
    whole, resumed = in_turns(lambda **more: solve("tire", method="ph", samples=20, **more))
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-4)
    assert resumed.metrics == pytest.approx(whole.metrics, rel=0.05, abs=1e-6)


@pytest.mark.parametrize("in_turns", ["stopped"], indirect=True)
def test_an_estimate(in_turns, monkeypatch):
    monkeypatch.setattr("decomp.estimating.worth._MOST_IF_CHEAP", 0)
    problem = newsvendor(Uniform("demand", 0, 100))
    whole, resumed = in_turns(
        lambda **more: solve(problem, gap=0.01, method="extensive", samples=150, estimate=True, **more),
        turns=3,
    )
    assert (resumed.status, resumed.first_stage) == ("estimated", whole.first_stage)
    assert resumed.estimate == pytest.approx(whole.estimate)


@pytest.mark.parametrize("in_turns", ["stopped"], indirect=True)
@pytest.mark.usefixtures("short_saa")
def test_saa(in_turns):
    whole, resumed = in_turns(lambda **more: saa(newsvendor(whole=True), 10, 3, method="extensive", **more))
    assert (resumed.status, resumed.first_stage) == ("complete", whole.first_stage)
    assert (resumed.lower, resumed.upper, resumed.gap) == (whole.lower, whole.upper, whole.gap)


@pytest.mark.parametrize(
    ("in_turns", "options"), [("stopped", {}), ("killed", {"points": 4})], indirect=["in_turns"]
)
def test_fronts(in_turns, options):
    whole, resumed = in_turns(
        lambda **more: pareto_front("recovery", set={"disrupted": "PS2,PS5"}, **options, **more)
    )
    assert resumed.status == "optimal"
    for name in whole.objectives:
        assert [point[name] for point in resumed.points] == pytest.approx([p[name] for p in whole.points])


@pytest.mark.parametrize("in_turns", ["killed"], indirect=True)
def test_a_sweep_resumes_within_its_only_case(in_turns):
    vary = {"unmet_cost": [300]}
    whole, resumed = in_turns(lambda **more: sweep("tire", vary, samples=10, method="ph", **more))
    assert resumed.rows[0]["objective"] == pytest.approx(whole.rows[0]["objective"], rel=1e-4)


@pytest.mark.thorough
def test_a_sweep_is_saved_by_two_ranks_and_resumed_by_one(tmp_path, monkeypatch):
    vary, same = {"unmet_cost": ["30", "90", "300"]}, {"samples": 10, "checkpoint": str(tmp_path / "saved")}
    flags = ["--vary", "unmet_cost=30,90,300", "--samples", 10, "--checkpoint", tmp_path / "saved"]
    first = command_json(tmp_path, "sweep", "tire", *flags, two_ranks=True)
    monkeypatch.setattr("decomp.studies.sweep.best_plan", lambda *_: 1 / 0)
    assert [row["objective"] for row in sweep("tire", vary, **same).rows] == [
        r["objective"] for r in first["rows"]
    ]
    with pytest.raises(InputError, match="--vary"):
        sweep("tire", {"unmet_cost": ["30"]}, **same)
    with pytest.raises(ZeroDivisionError):  # a tighter gap needs new solves
        sweep("tire", vary, gap=1e-6, **same)


def test_decisions_are_written_after_a_resume(tmp_path):
    same = {"method": "ph", "samples": 10, "checkpoint": str(tmp_path / "saved")}
    solve("tire", **same, decisions=str(tmp_path / "first.csv"))
    assert solve("tire", **same, decisions=str(tmp_path / "again.csv")).status == "optimal"
    assert len((tmp_path / "again.csv").read_text().splitlines()) == len(
        (tmp_path / "first.csv").read_text().splitlines()
    )


def test_a_full_disk_leaves_the_last_checkpoint_whole(tmp_path):
    same = {"method": "ph", "samples": 10, "checkpoint": str(tmp_path)}
    solve("tire", gap=0.05, **same)
    before = (tmp_path / "checkpoint.npz").read_bytes()
    (tmp_path / ".checkpoint.partial").symlink_to("/dev/full")
    with pytest.raises(InputError, match="the checkpoint cannot be written: No space left"):
        solve("tire", gap=1e-7, **same)
    assert (tmp_path / "checkpoint.npz").read_bytes() == before
