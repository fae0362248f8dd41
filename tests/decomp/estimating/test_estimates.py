import csv
from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp import InputError, Problem, Result, Uniform
from decomp.estimating import control
from tests.commands import command_json
from tests.estimated_problems import MAKERS
from tests.newsvendor import DEMAND, PROBABILITY, newsvendor, profits
from tests.results import three_stages

CONTINUOUS = Uniform("demand", 0, 100)
MODULE = """
from decomp import Uniform
from tests.newsvendor import newsvendor

def problem(most=100):
    return newsvendor(Uniform("demand", 0, most))
"""


@pytest.fixture(autouse=True)
def few_evaluations(monkeypatch, compiled_at_once):
    monkeypatch.setattr("decomp.estimating.worth._MOST_IF_CHEAP", 0)
    monkeypatch.setattr("decomp.estimating.worth.FIRST_SIZE", 16)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("name", ["rare_disaster", "cautious", "whole_trucks", "buffer_for_all"])
def test_the_claims_hold_on_a_problem_with_a_known_optimum(name):
    known = MAKERS[name]()
    result = known.solve(confidence=0.99, gap=0.01)
    assert (result.status, result.bound, result.gap) == ("estimated", None, None)
    assert (result.scenarios, result.estimate["confidence"]) == (known.problem.scenarios.count, 0.99)
    assert 0 < result.estimate["gap"] <= 0.01
    assert known.judge(result) == (True, True)


@pytest.mark.thorough
def test_about_as_many_claims_hold_as_the_confidence_says():
    known = MAKERS["maximised"]()
    held = [known.judge(known.solve(seed=seed, gap=0.1, samples=16, confidence=0.8)) for seed in range(10)]
    assert (np.sum(held, axis=0) >= 7).all()


def _with_more_look_ups(make, *arguments):
    return replace(make(*arguments), ratio=16)


def test_benders_with_the_pool_as_a_control_variate(monkeypatch):
    known = MAKERS["maximised"]()
    plain = known.solve(method="benders", gap=0.1)
    monkeypatch.setattr(control, "_ROWS_A_LOOK_UP", 1)
    monkeypatch.setattr(control, "_FEWEST_LOOK_UPS", 1)
    monkeypatch.setattr(control.Control, "of", partial(_with_more_look_ups, control.Control.of))
    controlled = known.solve(method="benders", gap=0.1)
    assert known.judge(plain) == known.judge(controlled) == (True, True)
    assert controlled.estimate["half_width"] < 0.6 * plain.estimate["half_width"]


def test_many_ranks_would_solve_each_replication_together(monkeypatch):
    from decomp.estimating.replications import Replications

    apart = decomp.solve(newsvendor(CONTINUOUS), gap=0.01, method="extensive")
    monkeypatch.setattr(Replications, "side_by_side", 2)  # which is not the one rank that there is
    assert decomp.solve(newsvendor(CONTINUOUS), gap=0.01, method="extensive").estimate == pytest.approx(
        apart.estimate
    )


def test_a_set_smaller_than_its_samples_is_solved_in_full():
    result = decomp.solve(newsvendor(), estimate=True)
    best = max(PROBABILITY @ profits(order) for order in DEMAND)
    assert (result.status, result.gap, result.estimate["samples"]) == ("estimated", None, 5)
    assert (result.objective, result.bound) == pytest.approx((best, best))
    assert decomp.solve(newsvendor()).estimate is None


def test_a_plan_that_must_serve_any_demand_does():
    result = decomp.solve(newsvendor(CONTINUOUS, must_serve=True))
    assert (result.status, result.options["gap"]) == ("estimated", 1e-3)
    assert result.first_stage["order"] == pytest.approx(100)


def test_a_rare_scenario_that_no_plan_can_serve_is_named(monkeypatch):
    monkeypatch.setattr("decomp.evaluation.infeasibility._SECONDS", 150)  # its search ends by the clock
    demand = decomp.Computed(["demand"], 100_000, lambda index: np.where(index == 70_000, 600, index % 97))
    result = decomp.solve(newsvendor(demand, must_serve=True), estimate=True)
    assert (result.status, result.estimate) == ("infeasible", None)
    assert "demand = 600" in result.message


def _offset(constant=0.0, most=500):
    """The newsvendor's best profit is 90, before the constant."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.order, m.sold, m.gift = (
        pyo.Var(bounds=(0, 500)),
        pyo.Var(bounds=(0, m.demand)),
        pyo.Var(bounds=(0, most)),
    )
    m.within_order = pyo.Constraint(expr=m.sold <= m.order)
    m.goal = pyo.Objective(expr=5 * m.sold - 2 * m.order + m.gift + constant, sense=pyo.maximize)
    return Problem(m, [m.order, m.gift], CONTINUOUS)


def test_an_objective_near_zero_ends_with_its_absolute_loss():
    result = decomp.solve(_offset(-90, most=0), gap=0.01)
    assert result.status == "limit"
    assert "too near 0 for a relative gap; the plan loses at most" in result.message
    assert result.first_stage["order"] == pytest.approx(60, abs=1)


def test_an_unbounded_problem():
    assert decomp.solve(_offset(most=None), samples=2, estimate=True).status == "unbounded"


def test_a_stopped_run_gives_its_last_assessed_plan(monkeypatch):
    from cluster.clock import Clock
    from decomp.runtime.progress import Progress

    lines = []
    monkeypatch.setattr(Progress, "say", lambda _, text: lines.append(text))
    monkeypatch.setattr(Clock, "expired", lambda _: any(line.startswith("Round 2") for line in lines))
    known = MAKERS["maximised"]()
    result = known.solve(gap=1e-6)
    assert (result.status, result.bound, result.estimate["evaluated"]) == ("limit", None, 128)
    assert known.judge(result)[1]
    assert result.metrics["wanted"] == pytest.approx(50, rel=0.2)


def test_decisions_are_those_of_the_evaluated_sample(tmp_path):
    result = decomp.solve(newsvendor(CONTINUOUS), gap=0.01, decisions=tmp_path / "d.csv")
    with (tmp_path / "d.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["variable"] == "sold"]
    assert len(rows) == result.estimate["evaluated"]
    assert sum(float(row["probability"]) * float(row["value"]) for row in rows) == pytest.approx(
        result.metrics["sold"]
    )


@pytest.mark.thorough
def test_the_command_on_two_ranks(tmp_path):
    (tmp_path / "model.py").write_text(MODULE)
    written = command_json(tmp_path, "solve", "model.py", "--confidence", 0.9, "--gap", 0.01, two_ranks=True)
    assert (written["status"], written["scenarios"], written["estimate"]["confidence"]) == (
        "estimated",
        None,
        0.9,
    )
    assert MAKERS["maximised"]().judge(Result.load(tmp_path / "result.json")) == (True, True)


def test_a_sweep_marks_its_rows(tmp_path):
    (tmp_path / "model.py").write_text(MODULE)
    found = decomp.sweep(tmp_path / "model.py", {"most": [100, 200]}, gap=0.01)
    assert found.status == "estimated"
    for row, best in zip(found.rows, (90, 180), strict=True):
        assert row["objective"] == pytest.approx(best, abs=row["estimate"]["half_width"] + 0.01 * best)


def test_value():
    # Foresight earns 3 on each of 50 units; the mean plan orders 50 and earns 87.5.
    found = decomp.value(newsvendor(CONTINUOUS))
    assert found.status == "estimated"
    assert (found.evpi, found.vss) == pytest.approx((60, 2.5), abs=found.error)
    assert found.error < 10


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (lambda: decomp.solve(newsvendor(), confidence=0.9), "Give --estimate too"),
        (lambda: decomp.solve(newsvendor(CONTINUOUS), confidence=95), "below 1"),
        (lambda: decomp.solve(newsvendor(), estimate=True, reduce=2), "--reduce"),
        (lambda: decomp.solve(newsvendor(CONTINUOUS), method="genetic"), "proves no bound"),
        (lambda: decomp.solve(newsvendor(CONTINUOUS), gap=0), "cannot show a gap of 0"),
        (lambda: decomp.solve(three_stages(), estimate=True, method="ph"), "needs --method nested"),
        (lambda: decomp.saa(newsvendor(), 5, estimate=True), "--estimate applies only"),
        (lambda: decomp.evaluate(newsvendor(), {"order": 1}, confidence=0.9), "--confidence applies only"),
    ],
)
def test_refusals(job, words):
    with pytest.raises(InputError, match=words):
        job()
