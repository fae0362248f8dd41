import numpy as np
import pytest

from decomp import InputError, solve
from decomp.studies.evaluate import evaluate
from decomp.studies.reduce import reduce
from scenarios import Product, Table
from scenarios.distributions import Uniform
from scenarios.reduction import METHODS
from tests.newsvendor import newsvendor, profits

pytestmark = pytest.mark.usefixtures("compiled_at_once")

DEMAND = np.random.default_rng(0).gamma(4, 20, 300)


@pytest.mark.parametrize("method", METHODS)
def test_a_reduced_solve_shows_its_value_on_the_full_set_and_its_table_reads_back(tmp_path, method):
    problem = newsvendor(Table(["demand"], DEMAND))
    result = solve(problem, reduce=20, reduction=method)
    assert "a reduction of 300 scenarios" in result.scenario_set
    assert result.full_set["objective"] == pytest.approx(profits(result.first_stage["order"], DEMAND).mean())
    assert result.full_set["objective"] > 0.99 * max(profits(order, DEMAND).mean() for order in DEMAND)
    kept = reduce(problem, 20, reduction=method, out=tmp_path / "few.csv")
    again = evaluate(problem, result, table=tmp_path / "few.csv")
    assert again.scenarios == kept.scenarios == result.scenarios <= 20
    assert again.objective == pytest.approx(result.objective, rel=1e-9)


def test_an_endless_set_is_priced_on_samples_with_an_interval():
    result = solve(newsvendor(Product(Uniform("demand", 0, 100))), reduce=10, reduction="cluster")
    order, full = result.first_stage["order"], result.full_set
    assert 0 < full["half_width"] < 0.1
    assert full["objective"] == pytest.approx(3 * order - order**2 / 40, abs=2 * full["half_width"])


def test_the_cost_distance_keeps_the_cost_where_values_do_not():
    optimum = 61_007_132.05
    by_cost, by_values = (
        solve("tire", reduce=5, reduction=name, method="extensive") for name in ("cost", "cluster")
    )
    assert by_cost.full_set["objective"] < 1.002 * optimum < by_values.full_set["objective"]


@pytest.mark.parametrize(("count", "method"), [(3, "cost"), (40, "marginals")])
def test_marginals_are_matched_by_default_where_that_is_exact(count, method):
    kept = reduce("tire", count)
    assert (kept.method, kept.scenarios) == (method, count)
    assert not kept.marginal_error


def test_reduced_disruptions_read_back_as_groups(tmp_path):
    kept = reduce("network", 3, out=tmp_path / "few.csv", samples=1)
    assert (kept.kept, kept.scenarios, len(kept.names)) == (3, 3, 13)
    as_data = solve("network", set={"disruptions": str(tmp_path / "few.csv")}, samples=1, method="extensive")
    as_table = evaluate("network", as_data, table=tmp_path / "few.csv", samples=1)
    assert (as_table.scenarios, as_table.objective) == (3, pytest.approx(as_data.objective, rel=1e-4))


def test_a_table_may_hold_only_levels_that_the_model_knows(tmp_path):
    reduce("tire", 2, reduction="forward", out=tmp_path / "few.csv")
    header, first, second = (tmp_path / "few.csv").read_text().splitlines()
    (tmp_path / "few.csv").write_text("\n".join([header, first, second[:-1] + "9"]))
    with pytest.raises(InputError, match=r"line 3, column .* must be a whole number from 0 to"):
        solve("tire", table=tmp_path / "few.csv")


def test_a_time_limit_writes_no_table(tmp_path):
    assert reduce("tire", 5, time_limit=1e-9, out=tmp_path / "few.csv").status == "limit"
    assert not list(tmp_path.iterdir())
