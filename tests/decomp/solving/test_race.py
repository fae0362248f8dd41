"""`auto`'s race. Its outcome is steered by making one side useless, never by timing."""

import math
import os
import signal
import time

import numpy as np
import pandas as pd
import psutil
import pytest

from decomp import solve
from decomp.core.solution import Solution
from decomp.methods.benders import method as benders
from decomp.methods.extensive import method as extensive
from decomp.model.form_size import form_size
from decomp.model.listed import listed
from decomp.model.options import Options
from decomp.runtime.findings import Finding
from decomp.runtime.pace import stretch
from decomp.runtime.run import Run
from decomp.solving import advice, rival, running
from decomp.solving.choice import Candidate
from decomp.solving.single import find_solution
from tests.random_problems import RandomProblem
from tests.random_trees import random_tree

CASE = RandomProblem(3, first="mixed", second="binary", random="Tuh", count=10)


@pytest.fixture(autouse=True)
def race_from_the_start(monkeypatch):
    before = set(psutil.Process().children())
    monkeypatch.setattr(running, "_HEAD_START", 0.0)
    monkeypatch.setattr(running, "_open_with", lambda *_: None)
    yield
    assert set(psutil.Process().children()) <= before


def dawdle(problem, options, run):
    while not run.clock.expired():
        pass
    return Solution("limit", message=run.clock.reason)


@pytest.fixture
def hopeless_benders(monkeypatch):
    monkeypatch.setattr(benders, "solve", dawdle)


@pytest.mark.parametrize("seed", range(8))
def test_whoever_wins_is_right(seed):
    kind = ("real", "mixed")[seed % 2]
    case = RandomProblem(seed, first=kind, second=kind, random="hTqu", complete=seed % 4 < 2, count=15)
    case.check(solve(case.problem()), 1e-4)


@pytest.mark.parametrize("forks", [True, False])
def test_the_rival_answers_for_a_hopeless_host(hopeless_benders, monkeypatch, forks):
    monkeypatch.setattr(rival, "can_fork", lambda _: forks)
    CASE.check(result := solve(CASE.problem()), 1e-4)
    assert result.method == "extensive" and result.iterations[-1]["step"] == "extensive form"


def test_the_rival_names_an_infeasible_scenario_as_the_model_does(hopeless_benders):
    cases = (RandomProblem(seed, complete=False, count=15) for seed in range(99))
    problem = next(case for case in cases if case.optimum()[0] == "infeasible").problem()
    result = solve(problem)
    assert (result.status, result.message) == ("infeasible", solve(problem, method="extensive").message)


@pytest.mark.parametrize(
    "problem", [CASE.problem(), random_tree(1, integer=True)], ids=["two stages", "tree"]
)
def test_the_rival_writes_decisions_and_minds_risk(hopeless_benders, monkeypatch, tmp_path, problem):
    monkeypatch.setattr("decomp.methods.ph.method.solve", dawdle)
    raced, named = (
        solve(problem, method=method, cvar=(0.8, 0.5), decisions=tmp_path / f"{method}.csv")
        for method in ("auto", "extensive")
    )
    assert (raced.status, raced.objective) == ("optimal", pytest.approx(named.objective))
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / f"{name}.csv") for name in ("auto", "extensive")))


def with_bound_alone(monkeypatch, shift=0.0):
    """The rival tells the optimum plus `shift`, and the host's cuts prove nothing."""
    real = extensive.solve

    def tell(problem, options, run):
        run.board.post(Finding("extensive form", real(problem, options, Run()).bound + shift))
        time.sleep(280)

    def find(phases, *_):
        own = real(phases._problem, Options(), Run())
        phases._bounds.offer(own.plan, own.objective, own.summary, "solves")
        return dawdle(None, None, phases._run).message

    monkeypatch.setattr(extensive, "solve", tell)
    monkeypatch.setattr(benders.Phases, "_optimise", find)


def test_the_hosts_plan_and_the_rivals_bound_close_the_gap(monkeypatch):
    with_bound_alone(monkeypatch)
    CASE.check(result := solve(CASE.problem()), 1e-4)
    assert {row["step"] for row in result.iterations} == {"solves", "extensive form"}


def test_a_rivals_false_bound_is_no_proof(monkeypatch):
    with_bound_alone(monkeypatch, shift=50.0)
    problem = CASE.problem()
    _, solution = running.run_method(problem, Options(), Run())
    assert (solution.status, solution.bound) == ("limit", -math.inf) and solution.doubt


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "process was ended"),
    ],
)
def test_the_host_goes_on_if_the_rival_fails(monkeypatch, capsys, fault, words):
    monkeypatch.setattr(running, "_HEAD_START", 30.0)
    monkeypatch.setattr(running, "choose_method", lambda *_: ("extensive", "it is to fail"))
    monkeypatch.setattr(extensive, "solve", lambda *_: fault())
    CASE.check(result := solve(CASE.problem(), verbose=True), 1e-4)
    assert result.method == "benders" and words in capsys.readouterr().err


def test_a_rival_that_needs_most_of_the_memory_is_left_out(hopeless_benders, monkeypatch, capsys):
    monkeypatch.setattr(rival, "free_bytes", lambda *_: 1000)
    result = solve(CASE.problem(), time_limit=0.5, verbose=True)
    assert (result.status, result.timings) == ("limit", {}) and "left out" in capsys.readouterr().err


def test_a_rival_goes_on_after_the_host_gives_up(monkeypatch):
    monkeypatch.setattr(running, "_HEAD_START", 30.0)
    monkeypatch.setattr(benders, "solve", lambda *_: Solution("limit", message="it knows no more"))
    CASE.check(solve(CASE.problem()), 1e-4)


def test_a_resume_keeps_its_method_and_does_not_race(monkeypatch, tmp_path):
    with monkeypatch.context() as patched:
        patched.setattr(benders, "solve", dawdle)
        assert solve(CASE.problem(), checkpoint=tmp_path / "won").method == "extensive"
    assert solve(CASE.problem(), checkpoint=tmp_path / "won").method == "extensive"
    solve(CASE.problem(), method="benders", gap=0.5, checkpoint=tmp_path / "named")
    CASE.check(resumed := solve(CASE.problem(), checkpoint=tmp_path / "named"), 1e-4)
    assert resumed.method == "benders" and "extensive method" not in resumed.timings


def test_a_study_begins_with_the_last_winner(hopeless_benders, monkeypatch):
    run, opened = Run(), []
    monkeypatch.setattr(running, "_open_with", lambda method, *_: opened.append(method))
    for _ in range(2):
        assert find_solution(CASE.problem(), Options(), run.alone())[0] == "extensive"
    assert opened == ["extensive"]


def test_rehearsals_grow_eightfold_and_keep_the_weight():
    problem = listed(RandomProblem(3, count=30_000).problem())
    parts = rival._parts(problem)
    assert [part.scenarios.size for part in parts][-2:] == [468, 3750] and form_size(parts[0])[2] >= 4000
    assert np.allclose([part.scenarios.total_probability for part in parts], 1)


def test_a_slow_rehearsal_rules_the_rival_out():
    own = rival.Rival(Candidate("extensive", least_seconds=3.0), CASE.problem(), Options())
    own._stages = [rival.Stage(0.0, 64), rival.Stage(0.01, 8)]
    assert own.foreseen == 3.0
    own._stages.append(rival.Stage(2.01, 1))
    assert own.foreseen == pytest.approx(2 * 8**1.5)


def test_a_wider_gap_is_further_from_its_proof():
    factors = [stretch(100.0, bound, 1e-4) for bound in (100, 99.9, 90, 50, -900)]
    assert factors == sorted(set(factors)) and factors[0] == 1


def test_a_named_method_that_stalls_says_which_other_to_try(hopeless_benders, monkeypatch, capsys):
    monkeypatch.setattr(advice, "_FIRST_LOOK", 0.0)
    monkeypatch.setattr(advice, "_FIRST_WORD", 0.05)
    message = solve(CASE.problem(), method="benders", time_limit=0.4, verbose=True).message
    assert "try --method extensive" in message and "Note: benders has stalled" in capsys.readouterr().err
    monkeypatch.setattr(advice, "free_bytes", lambda: 0)
    assert solve(CASE.problem(), method="benders", time_limit=0.2).message == "the time limit was reached"


def test_hedging_takes_over_a_tree_on_which_nested_benders_is_slow(monkeypatch, capsys):
    monkeypatch.setattr("decomp.solving.choice._SMALL", 0)
    monkeypatch.setattr("decomp.solving.choice._LEAST_TRIAL", 0.0)
    monkeypatch.setattr("decomp.solving.race._WITHOUT_PLAN", 1)
    monkeypatch.setattr("decomp.solving.running._HEAD_START", 1000.0)
    problem = random_tree(2, stages=3)
    result, best = solve(problem, gap=0.01, verbose=True), solve(problem, method="extensive")
    assert (result.status, result.method) == ("optimal", "ph")
    assert result.bound - 1e-6 <= best.objective <= result.objective + 1e-6
    assert "hedging takes over" in capsys.readouterr().err
