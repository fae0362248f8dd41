import json

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp.model.ranges import Range
from decomp.tools.checking.estimate import estimate_time
from decomp.tools.checking.summary import checkup_lines
from decomp.tools.checking.trials import Alone
from scenarios import Product, StagewiseTree, Table
from tests.commands import command_json
from tests.newsvendor import newsvendor


def coin(name):
    return Table([name], [1.0, 2.0], [0.5, 0.5])


def stock(days, tree=False, big=1.0):
    """Stock is bought once, and each day's demand of 1 or 2 is met from it or at a premium."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(range(days), mutable=True, initialize=1)
    m.stock = pyo.Var(bounds=(0, 9))
    m.extra = pyo.Var(range(days), domain=pyo.NonNegativeIntegers)
    m.met = pyo.Constraint(range(days), rule=lambda m, day: m.stock + big * m.extra[day] >= m.demand[day])
    m.cost = pyo.Objective(expr=m.stock + 3 * sum(m.extra.values()))
    coins = [coin(f"demand[{day}]") for day in range(days)]
    if tree:
        later = [m.extra[day] for day in range(days - 1)]
        return decomp.Problem(m, m.stock, StagewiseTree(*coins), later_stages=later)
    return decomp.Problem(m, m.stock, Product(*coins))


def test_sizes_and_ranges_are_the_models():
    found = decomp.check(newsvendor())
    assert (found.status, found.sense, found.scenarios, found.warnings) == ("valid", "max", 5, [])
    assert [list(row.values()) for row in found.table()] == [[1, 1, 1, 0, 0, 0], [2, 5, 1, 0, 2, 3]]
    assert found.ranges["costs"] == Range(2, 5, "order", "sold")
    assert found.ranges["bounds"] == Range(500, 500, "order", "order")
    assert found.ranges["right-hand sides"] == Range(20, 200, "within_demand", "within_demand")
    assert found.method == decomp.solve(newsvendor()).method
    assert found.to_pandas()["constraints"].tolist() == [0, 2]
    assert not found.estimate.open_ended


def test_a_notebook_shows_the_summary_with_names_as_text():
    assert "<pre>&lt;b&gt;A&amp;B: valid." in decomp.check(newsvendor().replace(name="<b>A&B"))._repr_html_()


def test_a_tree_is_sized_by_stage():
    found = decomp.check(stock(3, tree=True))
    assert [(stage.nodes, stage.integer) for stage in found.stages] == [(1, 0), (2, 1), (4, 1), (8, 1)]
    assert found.estimate.open_ended


def test_a_set_too_large_to_visit_is_counted_and_tried_on_a_sample(tmp_path):
    found = decomp.check(stock(233))
    found.save(tmp_path / "found.json")
    assert json.loads((tmp_path / "found.json").read_text())["scenarios"] == 2**233
    assert (found.samples, found.method, found.stages[1].nodes) == (1000, "benders", None)
    assert "1.3803e+70 scenarios" in checkup_lines(found)[0]


def test_a_tree_too_large_to_visit_goes_to_nested_benders_as_it_is():
    found = decomp.check(stock(40, tree=True))
    assert (found.scenarios, len(found.stages), found.method, found.samples) == (2**40, 41, "nested", None)
    assert "samples paths" in (text := "".join(checkup_lines(found)))
    assert "--samples" not in text
    assert "Time: roughly" in text


def test_samples_and_tables_replace_the_set(tmp_path):
    (tmp_path / "few.csv").write_text("demand,probability\n7,0.5\n9,0.5\n")
    found = decomp.check(newsvendor(), table=tmp_path / "few.csv")
    assert (found.scenarios, found.ranges["right-hand sides"].largest) == (2, 9)
    assert decomp.check(newsvendor(), samples=3).scenarios == 3


def test_a_wide_range_is_warned_of_with_its_places():
    (warning,) = decomp.check(stock(1, big=1e10)).warnings
    assert "matrix run from 1 (stock in met[0]) to 1e+10 (extra[0] in met[0])" in warning


def test_a_scenario_that_no_plan_can_serve_is_named():
    found = decomp.check(newsvendor(Table(["demand"], [5.0, 900.0], np.full(2, 0.5)), must_serve=True))
    assert (found.status, found.estimate) == ("infeasible", None)
    assert "scenario 2 (demand = 900) is infeasible" in found.message


def test_the_estimate_grows_with_the_work_and_only_decomposition_shares_it():
    def most(days, method, ranks):
        return estimate_time(stock(days), method, ranks, Alone(5, 1.0, None)).most_seconds

    assert most(20, "benders", 1) > 5 * most(20, "benders", 10) > 5 * most(10, "benders", 10)
    assert most(20, "extensive", 10) == most(20, "extensive", 1)


def test_bad_input_is_refused():
    with pytest.raises(decomp.InputError, match='plant "Alexandria": capacity: must be'):
        decomp.check("tire", set={"plant.capacity": -5})


def test_the_command_checks_a_million_scenarios_without_visiting_them(tmp_path):
    found = command_json(tmp_path, "check", "ripple-million", "-n", 64)
    assert (found["scenarios"], found["ranks"], found["method"]) == (1_572_865, 64, "benders")
    assert 0 < found["estimate"]["timed_scenarios"] < 2000
    assert found["estimate"]["least_seconds"] < found["estimate"]["most_seconds"]
