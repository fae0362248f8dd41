"""Marginal values, against finite differences."""

from functools import partial

import numpy as np
import pandas as pd
import pyomo.core as pyo
import pytest
from scipy.optimize import milp

import decomp
from decomp import Hints, InputError, Problem
from decomp.cli.summaries.solve import solve_lines
from decomp.solving import marginal
from scenarios import StagewiseTree, Table
from tests.random_problems import RandomProblem

STEP, TARGET = 1e-4, {"at_most": {"made": 20}}
solve = partial(decomp.solve, method="extensive")


def optimum(known):
    (limits, bounds, _), weighted = known.extensive(), known.probability[:, None] * known.cost
    cost = np.append(weighted[:, : known.nx].sum(axis=0), weighted[:, known.nx :])
    return known.sign * milp(cost, constraints=limits, bounds=bounds).fun


def moved(known, array, place):
    """The optimum's slope on both sides, by SciPy, in one of the problem's limits."""
    slopes, base, before = [], optimum(known), array[place].copy()
    for step in (STEP, -STEP):
        array[place] = before + step
        slopes.append((optimum(known) - base) / step)
    array[place] = before
    return slopes


@pytest.mark.parametrize(("seed", "method"), [(1, "benders"), (2, "extensive"), (5, "ph")])
def test_prices_agree_with_finite_differences(seed, method):
    known, compared = RandomProblem(seed, random="hqT", count=4), 0
    known.low, known.high = (
        known.low + np.random.default_rng(0).uniform(-0.04, 0, known.low.shape),
        known.high.copy(),
    )
    result = decomp.solve(known.problem(), method=method, duals=True)
    table = result.duals.query("node > 0").set_index(["kind", "name", "node"])
    for row in range(known.low.shape[1]):
        for scenario, chance in enumerate(known.probability):
            up, down = np.add(
                moved(known, known.low, (scenario, row)), moved(known, known.high, (scenario, row))
            )
            if up == pytest.approx(down, abs=1e-5):
                compared += bool(round(up, 5))
                price = table.loc[("constraint", f"rows[{row + 1}]", scenario + 1), "price"]
                assert chance * price == pytest.approx(up, abs=1e-5)
    for column in range(known.nx + 2):
        for kind, array in (("lower_bounds", known.lower), ("upper_bounds", known.upper)):
            up, down = moved(known, array, np.s_[:, column])
            if up == pytest.approx(down, abs=1e-5):
                assert result.marginal_values[kind][f"v[{column}]"] == pytest.approx(up, abs=1e-5)
    assert compared >= 4


def plant(store=30.0, budget=200.0, line=45.0, count=12, hints=None, chance=None):
    """In awkward units, with a truck to hire in each scenario. The store, the budget and the line all bind."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.stock = pyo.Var(["A", "B,C"], bounds=lambda m, site: (0, 1e4 * store if site == "A" else None))
    m.sold, m.made, m.truck = (
        pyo.Var(bounds=(0, m.demand)),
        pyo.Var(bounds=(0, None)),
        pyo.Var(domain=pyo.Binary),
    )
    m.budget = pyo.Constraint(expr=2e-4 * m.stock["A"] + 4e-4 * m.stock["B,C"] <= budget)
    m.line = pyo.Constraint(expr=m.made <= line)
    m.haul = pyo.Constraint(expr=m.made <= 500 * m.truck)
    m.supply = pyo.Constraint(expr=m.sold <= 1e-4 * sum(m.stock.values()) + m.made)
    gain = 900 * m.sold - 300 * m.made - 2000 * m.truck - 0.01 * sum(m.stock.values())
    m.profit = pyo.Objective(expr=gain, sense=pyo.maximize)
    scenarios = Table(["demand"], np.linspace(21.3, 180.7, count), chance)
    return Problem(m, m.stock, scenarios, hints=hints, metrics={"made": m.made})


@pytest.mark.parametrize(
    ("is_large", "settings"),
    [(False, {}), (True, {}), (False, TARGET), (True, TARGET), (False, {"cvar": (0.6, 0.3)})],
)
def test_with_integers_held_by_either_route(monkeypatch, is_large, settings):
    monkeypatch.setattr(marginal, "_FORM_IF_ASKED", 0 if is_large else 10**6)
    result = solve(plant(), gap=1e-9, duals=True, **settings)
    found = result.marginal_values
    assert found["plan_is_held"] == is_large
    prices = {"store": 1e4 * found["upper_bounds"]["stock[A]"], **found["constraints"]}
    for name, value in (("store", 30), ("budget", 200), ("line", 45)):
        eased = solve(plant(**{name: value + 0.01}), gap=1e-9, **settings)
        assert prices[name] == pytest.approx((eased.objective - result.objective) / 0.01, rel=1e-4, abs=1e-3)
    assert prices["store"] > 0 < prices["budget"]
    assert not result.duals["name"].str.contains("cvar|truck").any()


def test_the_file_has_each_scenario_and_the_expectation(tmp_path):
    chance = np.append(np.full(11, (1 - 1e-12) / 11), 1e-12)
    result = solve(plant(chance=chance), duals=tmp_path / "duals.csv")
    line = pd.read_csv(tmp_path / "duals.csv").query("name == 'line'")
    each, expected = line[line["node"] > 0], line[line["scenario"] == "in expectation"]
    assert each["price"].iloc[[0, -1]].tolist() == pytest.approx([0, 600])  # however rare the last is
    assert each["probability"] @ each["price"] == pytest.approx(expected["price"].item())
    assert result.marginal_values["constraints"]["line"] == pytest.approx(expected["price"].item())
    assert result.duals is None


def test_a_tree_has_prices_by_node():
    def problem(room):
        m = pyo.ConcreteModel()
        m.price = pyo.Param([2, 3], mutable=True, initialize=0)
        m.buy = pyo.Var([1, 2, 3], bounds=(0, 10))
        m.store = pyo.Constraint(expr=m.buy[1] + m.buy[2] <= room)
        m.need = pyo.Constraint(expr=sum(m.buy.values()) >= 12)
        m.cost = pyo.Objective(expr=9 * m.buy[1] + m.price[2] * m.buy[2] + m.price[3] * m.buy[3])
        tree = StagewiseTree(Table(["price[2]"], [1.0, 8.0], [0.25, 0.75]), Table(["price[3]"], [4.0, 6.0]))
        return Problem(m, m.buy[1], tree, later_stages=[m.buy[2]], metrics={"late": m.buy[3]})

    result = decomp.solve(problem(7), duals=True)
    store = result.duals.query("name == 'store'")
    assert store[["stage", "node", "probability", "price"]].to_numpy() == pytest.approx(
        np.array([[2, 1, 0.25, -4], [2, 2, 0.75, 0], [2, 0, 1, -1]])
    )
    assert decomp.solve(problem(8)).objective - result.objective == pytest.approx(-1)
    # A target on a tree goes to the extensive form. A unit less is bought late for 8 in place of 5.
    limited = decomp.solve(problem(7), at_most={"late": 8})
    assert (limited.method, limited.targets[0]["marginal_cost"]) == ("extensive", pytest.approx(3))


def test_the_summary_names_the_dearest_limits_in_the_models_words():
    words = Hints(limits={"stock": "room at {0}", "line": "overtime"})
    result = solve(plant(hints=words))
    saving = solve(plant(line=46), gap=1e-9).objective - solve(plant(), gap=1e-9).objective
    assert [(own["words"], own["change"]) for own in result.limits] == [
        ("overtime", "more"),
        ("room at A", "more"),
    ]
    assert f"  one more unit of overtime would gain up to {saving:.6g}" in solve_lines(result)
    assert not solve(plant()).limits
    assert solve(plant(), duals=True).limits[0]["words"].startswith("the ")


@pytest.mark.parametrize(
    ("limits", "words"), [({"stok": "room"}, 'Did you mean "stock"'), ({"line": "{0}"}, "its 0 indices")]
)
def test_bad_words_are_refused(limits, words):
    with pytest.raises(InputError, match=words):
        plant(hints=Hints(limits=limits))


def test_no_plan_has_no_prices_and_says_so():
    result = solve(plant(budget=-1), duals=True)
    assert result.warnings == ["--duals: there are no marginal values, as the status is infeasible."]


def test_a_limit_that_has_a_twin_saves_nothing_alone():
    m = pyo.ConcreteModel()
    m.made, m.hired = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(bounds=(0, 3))
    m.oven, m.packing = (pyo.Constraint(expr=factor * m.made <= factor * 10) for factor in (1, 2))
    m.cost = pyo.Objective(expr=-50 * m.made - 2 * m.hired)
    result = solve(Problem(m, [m.made, m.hired]), duals=True)
    assert any(result.marginal_values["constraints"].values())
    assert [(own["names"], own["saving"]) for own in result.limits] == [(["hired"], 2)]
