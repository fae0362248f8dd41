"""`evaluate --given` and `stress`, against arithmetic, each other, and reference values."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyomo.core as pyo
import pytest

import decomp
from cluster.launch import call_on_ranks
from decomp import Failures, Hints, Normal, Problem, Product, Ratio, Region, Ripple, Table, Uniform
from decomp.core.arrays.program import Forms
from decomp.model.options import Options
from decomp.runtime.run import Run
from decomp.studies.stress import with_ranking
from scenarios import outcomes
from tests.newsvendor import DEMAND, PROBABILITY, newsvendor, profits
from tests.results import three_stages

TIRE_PLAN = {
    "stock[Alexandria]": 69262,
    **{
        f"order_share[{name},Alexandria]": share
        for name, share in (
            ("Indonesia", 0.7379),
            ("Africa", 0.1242),
            ("Malaysia", 0.1194),
            ("Thailand", 0.0185),
        )
    },
}


def grid(outages, sizes, hints=None):
    """Each outage takes its size of power. A reserve at 1 makes up for that, and the rest is lost at 10."""
    m = pyo.ConcreteModel()
    m.taken = pyo.Param(mutable=True, initialize=0)
    m.reserve, m.lost = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.covered = pyo.Constraint(expr=m.reserve + m.lost >= m.taken)
    m.cost = pyo.Objective(expr=m.reserve + 10 * m.lost)
    metrics = {"served": 100 - m.lost, "wanted": 100, "service_level": Ratio("served", "wanted")}
    return Problem(
        m,
        m.reserve,
        outages,
        parameters=lambda levels: {"taken": levels @ sizes},
        metrics=metrics,
        hints=hints,
    )


@cache
def spreading():
    """A storm does no harm itself. Of the two regions that it reaches, only the coast matters."""
    followers = [Region(name, [0.2, 0.8], ["storm"]) for name in ("coast", "hills")]
    hints = Hints(
        response=lambda variables, levels: [
            f"shed {variables['lost']:g} while the storm is at {levels['storm']:g}"
        ],
        survival=lambda plan: {"coast": plan["reserve"] // 2},
    )
    others = [Region(f"town {at}", [0.5, 0.5]) for at in range(3)]
    return grid(Ripple([Region("storm", [0.9, 0.1]), *followers, *others]), np.eye(6)[1] * 30, hints)


def test_given_a_range_the_scenarios_are_reweighted_and_their_decisions_listed(tmp_path):
    named = Table(["demand"], DEMAND, PROBABILITY, labels=["dead", "slow", "usual", "busy", "mad"])
    files = {"decisions": tmp_path / "d.csv", "outcomes": tmp_path / "o.parquet"}
    result = decomp.evaluate(newsvendor(named), {"order": 90}, given={"demand": (50, 110)}, **files)
    weights = PROBABILITY[1:4] / 0.85
    assert (result.probability, result.objective) == pytest.approx((0.85, weights @ profits(90)[1:4]))
    frame = result.decisions
    assert list(frame["scenario"]) == ["all", "slow", "usual", "busy"]
    assert list(frame["value"]) == pytest.approx([90, 50, 80, 90])
    assert list(frame["probability"]) == pytest.approx([1, *weights])
    pd.testing.assert_frame_equal(pd.read_csv(files["decisions"]), frame, check_dtype=False)
    assert list(pd.read_parquet(files["outcomes"])["demand"]) == [50, 80, 110]
    assert "decisions" not in result.to_dict()
    assert "decisions=<4>" in repr(result)


def test_a_scenario_can_be_given_by_its_name_or_number():
    problem = newsvendor(Table(["demand"], [20, 80], [0.3, 0.7], labels=["Slow day", "a=b"]))
    for known, demand in (("scenario=slow day", 20), ("scenario=a=b", 80), ({"scenario": 2}, 80)):
        assert decomp.evaluate(problem, {"order": 90}, given=known).objective == pytest.approx(
            profits(90, demand)
        )
    with pytest.raises(decomp.InputError, match='Did you mean "Slow day"'):
        decomp.evaluate(problem, {"order": 90}, given="scenario=slow dy")


def test_an_endless_value_can_be_ranked_given_and_saved(tmp_path):
    problem = newsvendor(Table(["demand"], [20, np.inf]))
    problem.program = replace(problem.program, metrics=Forms.none(2, 1), ratios={})
    decomp.stress(problem, {"order": 90}).save(tmp_path / "risks.json")
    result = decomp.evaluate(problem, {"order": 90}, given="demand=inf")
    result.save(tmp_path / "given.json")
    assert result.objective == pytest.approx(270)


def test_the_response_is_for_the_likeliest_case_in_the_models_words():
    result = decomp.evaluate(spreading(), {"reserve": 4}, given="coast=1", decisions=True)
    assert result.response["advice"] == ["shed 26 while the storm is at 1"]
    assert (result.response["values"]["hills"], result.response["objective"]) == (1, pytest.approx(264))
    assert result.response["changes"] == [{"variable": "lost", "usual": 0, "now": pytest.approx(26)}]
    assert result.decisions["scenario"][1].startswith("storm at level 1, coast at level 1")


def test_a_tree_given_its_last_stage_does_not_foresee_it():
    """After 10 the tree covers 40, and after 30 it covers 60, as buying early costs 1.5 against half of 4."""
    result = decomp.evaluate(three_stages(), {"buy[0]": 0}, given={"late": 10}, decisions=True)
    assert (result.probability, result.objective, result.scenarios) == pytest.approx((0.5, 75, 2))
    assert list(result.decisions["value"]) == pytest.approx([0, 40, 60, 0, 0])
    assert list(result.decisions["probability"]) == pytest.approx([1, 0.5, 0.5, 0.5, 0.5])
    rows = {
        row["description"]: row["objective"] for row in decomp.stress(three_stages(), {"buy[0]": 0}).risks
    }
    assert rows == pytest.approx({"early = 10": 60, "early = 30": 90, "late = 10": 75, "late = 30": 75})


def test_a_set_too_large_to_visit_is_estimated_however_rare_the_event():
    sites = Failures({"dam": 1e-8} | {f"mill {at}": 0.1 for at in range(50)})
    problem = grid(sites, np.append(60.0, np.ones(50)))
    result = decomp.evaluate(problem, {"reserve": 0}, given={"dam": 1})
    assert (result.status, result.bound, result.probability) == ("estimated", None, pytest.approx(1e-8))
    assert abs(result.objective - 650) <= result.estimate["half_width"] < 2
    found = decomp.stress(problem, {"reserve": 0})
    dam = next(row for row in found.risks if row["description"] == "dam failed")
    assert (found.status, dam["probability"], dam["loss"]) == ("estimated", *map(pytest.approx, (1e-8, 6e-6)))
    assert abs(dam["objective"] - 650) <= dam["half_width"] < 10
    mills = [row for row in found.risks if row["value"] == 1 and row is not dam]
    assert np.mean([abs(row["objective"] - 59) <= row["half_width"] for row in mills]) > 0.85


def test_each_row_of_the_tire_case_equals_evaluate_given():
    problem = decomp.load("tire")
    rows = decomp.stress(problem, TIRE_PLAN).risks
    assert (rows[0]["name"], rows[0]["value"], rows[0]["probability"]) == ("Egypt", 3, pytest.approx(0.1805))
    assert len(rows) == 18
    for row in rows:
        given = decomp.evaluate(problem, TIRE_PLAN, given={row["name"]: row["value"]})
        assert (row["probability"], row["objective"]) == pytest.approx(
            (given.probability, given.objective), 1e-9
        )
        assert row["metrics"]["service_level"] == pytest.approx(given.metrics["service_level"])


def test_a_band_can_be_given_back_as_a_condition():
    demand = np.random.default_rng(0).gamma(4, 20, 300).round()
    problem = newsvendor(Table(["demand"], demand))
    rows = decomp.stress(problem, {"order": 90}).risks
    assert sum(row["probability"] for row in rows) == pytest.approx(1)
    assert max(rows, key=lambda row: row["tail_share"])["value"].startswith("-inf..")
    for row in rows:
        given = decomp.evaluate(problem, {"order": 90}, given=f"demand={row['value']}")
        assert (row["probability"], row["objective"]) == pytest.approx((given.probability, given.objective))


def test_bands_of_continuous_values_have_their_exact_chances():
    problem = grid(Product(Uniform("heat", 0, 40), Normal("noise", 0, 1)), np.array([1.0, 0.0]))
    for row in decomp.stress(problem, {"reserve": 0}, samples=1000).risks:
        if row["name"] == "heat":
            low, high = np.clip([float(end) for end in row["value"].split("..")], 0, 40)
            assert row["probability"] == pytest.approx((high - low) / 40)
            assert abs(row["objective"] - 5 * (low + high)) <= row["half_width"]


def test_loss_is_charged_to_the_cause_and_not_to_what_comes_with_it():
    result = decomp.stress(spreading(), {"reserve": 4})
    rows = {row["description"]: row for row in result.risks}
    assert result.causes == pytest.approx({"coast": 0.08 * 260})
    assert rows["hills at level 1"]["objective"] == pytest.approx(4 + 0.8 * 260)
    shares = [rows[f"{name} at level 1"]["tail_share"] for name in ("coast", "hills", "town 0")]
    assert shares == pytest.approx([1, 0.8, 0.5])
    assert result.survival == {"coast": 2}


def test_with_too_few_scenarios_to_tell_events_apart_loss_is_against_the_mean():
    outages = Table(["a", "b"], [[0, 0], [1, 1], [0, 1]], [0.7, 0.1, 0.2])
    result = decomp.stress(grid(outages, np.array([10.0, 1.0])), {"reserve": 0})
    assert not result.losses_are_separated
    assert result.causes == pytest.approx({"a": 0.1 * (110 - 13), "b": 13 - 0.3 * 13})


def test_events_that_break_the_plan_come_first(tmp_path):
    result = decomp.stress(newsvendor(must_serve=True), {"order": 120})
    assert (result.status, result.objective) == ("infeasible", None)
    assert [result.risks[0][key] for key in ("value", "objective", "infeasible")] == [200, None, 1]
    result.save_table(tmp_path / "risks.csv")
    assert len(pd.read_csv(tmp_path / "risks.csv")) == 5


def test_without_a_plan_the_best_is_found_first():
    result = decomp.stress(newsvendor())
    assert (result.first_stage, result.solved["status"]) == ({"order": 80}, "optimal")
    assert decomp.stress(newsvendor(Table(["demand"], [600]), must_serve=True)).status == "infeasible"


def test_a_solve_whose_outcomes_were_not_kept_gets_the_same_ranking(monkeypatch):
    expected = decomp.solve(spreading()).distribution["causes"]
    monkeypatch.setattr(outcomes, "NUMBERS_KEPT", 0)
    result = decomp.solve(spreading())
    assert "causes" not in result.distribution
    assert with_ranking(spreading(), Options(), Run(), result).distribution["causes"] == pytest.approx(
        expected
    )
    assert expected == pytest.approx({"coast": 24})
    monkeypatch.setattr("decomp.studies.stress._MOST_FOR_A_REPORT", 10)
    sampled = with_ranking(spreading(), Options(), Run(), result).distribution
    assert sampled["causes"] == pytest.approx(expected)
    assert "sample of 4,000" in sampled["risks_from"]


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        ("evaluate", {"method": "ph", "checkpoint": "kept", "seed": 3, "gap": 0.1, "sampling": "mc"}),
        ("stress", {"decisions": "decisions.csv"}),
        ("value", {"decisions": "decisions.csv"}),
        ("solve", {"method": "extensive", "rho": 2.0, "sampling": "sobol"}),
    ],
)
def test_an_option_without_effect_gets_a_warning(tmp_path, monkeypatch, study, settings):
    monkeypatch.chdir(tmp_path)
    plan = [{"order": 80}] * (study in ("evaluate", "stress"))
    warnings = getattr(decomp, study)(newsvendor(), *plan, **settings).warnings
    idle = settings.keys() - {"method"} if study == "solve" else settings.keys()
    assert {warning.partition(" has no effect")[0] for warning in warnings} == {f"--{name}" for name in idle}
    assert not list(tmp_path.iterdir())


def test_options_with_an_effect_get_none():
    assert not decomp.evaluate(newsvendor(whole=True), {"order": 80}, gap=0.1, samples=9, seed=3).warnings


@pytest.mark.thorough
def test_two_ranks_give_the_same_answers():
    def answers():
        demand = Table(["demand"], np.arange(3000) / 10)
        problem, plan = newsvendor(demand, must_serve=True), {"order": 299.85}
        capped = decomp.evaluate(problem, plan, given="demand=..200", decisions=True)
        repaired = decomp.stress(newsvendor(Table(["demand"], [10, 99.4]), must_serve=True), {"order": 99})
        risks = decomp.stress(newsvendor(demand), plan).risks
        return capped.ranks, capped.response, capped.decisions.to_dict(), repaired.objective, risks

    ranks, *found = call_on_ranks(2, answers)
    assert (ranks, found) == (2, list(answers()[1:]))
