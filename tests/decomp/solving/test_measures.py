"""A model unlike the supply chain declares its measures: a shop that buys ahead of an uncertain demand."""

import numpy as np
import pytest
from pyomo.core import ConcreteModel, Constraint, Objective, Param, Var, maximize

import decomp
from decomp.cli.summaries.solve import solve_lines
from decomp.core.measure_words import measure_table


def shop(demands):
    m = ConcreteModel()
    m.demand = Param(mutable=True, initialize=0)
    m.bought, m.licence, m.sold = Var(bounds=(0, 60)), Var(bounds=(0, 1)), Var(bounds=(0, m.demand))
    m.within_stock = Constraint(expr=m.sold <= m.bought)
    m.licensed = Constraint(expr=m.licence >= m.demand / 1000)
    m.profit = Objective(expr=5 * m.sold - 2 * m.bought - m.licence, sense=maximize)
    hints = decomp.Hints(measures=lambda plan: {"Buy": {"bought": 0}, "Get the licence": {"licence": 0}})
    return decomp.Problem(m, [m.bought, m.licence], decomp.Table(["demand"], demands[:, None]), hints=hints)


@pytest.mark.parametrize("count", [50, 3000])
def test_a_saving_is_exact_on_a_small_set_and_estimated_on_a_large_one(count):
    demands = np.linspace(10, 200, count)
    result = decomp.solve(shop(demands))
    licence, buy = result.measures
    assert (licence["name"], licence["saves"]) == ("Get the licence", None)
    assert buy["cost"] == pytest.approx(120, rel=1e-3)
    assert (
        ("half_width" in buy) == (count > 50) == any("estimated from" in line for line in solve_lines(result))
    )
    earned = 5 * np.minimum(demands, result.first_stage["bought"])
    assert buy["saves"] == pytest.approx(earned.mean(), abs=buy.get("half_width", 1e-6))
    if count > 50:
        assert buy["half_width"] == pytest.approx(1.96 * earned.std() / buy["samples"] ** 0.5, rel=0.05)


@pytest.mark.parametrize(
    ("row", "is_explained"),
    [
        ({"saves": 41}, True),
        ({"saves": 71}, False),
        ({"saves": None}, False),
        ({"saves": 41, "half_width": 50, "samples": 100}, False),
    ],
)
def test_a_measure_that_does_not_pay_is_explained(row, is_explained):
    _, _, note = measure_table([{"name": "Stock", "cost": 70} | row], str)
    assert ("below zero" in note) == is_explained
