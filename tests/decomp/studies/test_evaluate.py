import json

import numpy as np
import pytest

from decomp import InputError, solve
from decomp.studies.evaluate import evaluate
from scenarios import Table
from scenarios.distributions import Uniform
from scenarios.table_files import read_table
from tests.newsvendor import DEMAND, PROBABILITY, newsvendor, profits, worst_mean
from tests.public_smps import public_problem


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_figures_and_outcomes_equal_the_arithmetic(tmp_path, suffix):
    result, gains = evaluate(newsvendor(), {"order": 90}, outcomes=tmp_path / f"o.{suffix}"), profits(90)
    assert (result.status, result.scenarios, result.objective) == (
        "complete",
        5,
        pytest.approx(PROBABILITY @ gains),
    )
    assert result.distribution["quantiles"]["0.5"] == gains[2]
    assert result.distribution["cvar"] == pytest.approx(worst_mean(gains, PROBABILITY, 0.95))
    assert result.distribution["worst"][0]["description"] == "demand = 20"
    assert result.metrics["service_level"] == pytest.approx(
        PROBABILITY @ np.minimum(DEMAND, 90) / (PROBABILITY @ DEMAND)
    )
    table = read_table(tmp_path / f"o.{suffix}")
    assert table.numbers("objective") == pytest.approx(gains)
    assert table.numbers("demand") == pytest.approx(DEMAND)


def test_recourse_stays_whole():
    assert evaluate(newsvendor(whole=True), {"order": 60.5}).objective == pytest.approx(
        PROBABILITY @ profits(60) - 1
    )


def test_infeasible_scenarios_are_counted_named_and_listed(tmp_path):
    result = evaluate(newsvendor(must_serve=True), {"order": 90}, outcomes=tmp_path / "o.csv")
    assert (result.status, result.objective, result.infeasible["count"]) == ("infeasible", None, 2)
    assert result.infeasible["probability"] == pytest.approx(0.3)
    assert [row["description"] for row in result.infeasible["scenarios"]] == ["demand = 110", "demand = 200"]
    assert "2 of 5 scenarios" in result.message
    assert read_table(tmp_path / "o.csv").texts("status") == ["feasible"] * 3 + ["infeasible"] * 2


def test_a_plan_that_breaks_the_first_stage_has_no_value():
    result = evaluate(newsvendor(), {"order": 600})
    assert (result.status, result.objective) == ("infeasible", None)
    assert '"order" must be from 0 to 500' in result.message


def test_partial_probabilities_are_priced_as_solve_prices_them():
    problem = newsvendor(Table(["demand"], DEMAND, 0.9 * PROBABILITY, partial=True))
    result = solve(problem, method="extensive")
    assert evaluate(problem, result).objective == pytest.approx(result.objective)


def test_a_sample_comes_with_its_error():
    result = evaluate(newsvendor(Uniform("demand", 0, 100)), {"order": 100}, samples=2000, sampling="mc")
    assert result.half_width == pytest.approx(1.96 * 500 / np.sqrt(12 * 2000), rel=0.05)
    assert abs(result.objective - 50) < 2 * result.half_width


def test_a_tree_is_priced_with_its_later_stages_solved():
    folder, _ = public_problem("KandW3R")
    result = solve(folder, method="extensive")
    assert evaluate(folder, result, method="extensive").objective == pytest.approx(result.objective)


def test_a_time_limit_leaves_no_value_and_no_partial_file(tmp_path):
    result = evaluate(newsvendor(), {"order": 1}, time_limit=1e-9, outcomes=tmp_path / "o.csv")
    assert (result.status, result.objective, list(tmp_path.iterdir())) == ("limit", None, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"first_stage": {"ordre": 1}}, 'Did you mean "order"'),
        ({"format": 1, "first_stage": {}}, "there is no plan in it"),
        ({"first_stage": {"order": "many"}}, "must be a finite number"),
        ({"format": 99, "first_stage": {"order": 1}}, "needs a newer release"),
        ([1], "this is not a result"),
    ],
)
def test_a_bad_plan_file_is_refused(tmp_path, content, message):
    (tmp_path / "plan.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=rf"plan\.json: .*{message}"):
        evaluate(newsvendor(), tmp_path / "plan.json")
