"""A plan that the user types: reading it, repairing its rounding, and setting it beside the best."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pyomo.core as pyo
import pytest

import decomp
from decomp import Hints, InputError, Problem, Table, Uniform
from tests.newsvendor import PROBABILITY, newsvendor, profits


def blend(size=1.0):
    """Three shares of a blend, at prices of 1, 2 and 3, and a batch of at most 1,234.6 `size`s."""
    m = pyo.ConcreteModel()
    m.share = pyo.Var(["a", "b", "c"], ["mill"], bounds=(0, 1))
    m.batch, m.total = pyo.Var(bounds=(0, 1234.6 * size)), pyo.Var(domain=pyo.Binary)
    m.spare = pyo.Var(bounds=(0, 1))
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.cost = pyo.Objective(
        expr=sum(at * x for at, x in enumerate(m.share.values(), 1)) + m.spare + m.batch / size
    )
    return Problem(m, [m.share, m.batch, m.total])


def shares(*values):
    return {f"share[{name},mill]": value for name, value in zip("abc", values, strict=True)}


def test_the_printed_plan_of_the_tire_case_typed_into_a_spreadsheet_has_its_cost(tmp_path):
    problem = decomp.load("tire")
    best, book = decomp.solve(problem), openpyxl.Workbook()
    book.active.append(["Variable", "Value"])
    book.active.append(["stock[Alexandria]", int(re.sub(r"\D", "", best.advice[0]))])
    for share, name in re.findall(r"([\d.]+)% from (\w+)", "\n".join(best.advice)):
        book.active.append([f"order_share[{name}, Alexandria]", float(share) / 100])
    book.save(tmp_path / "plan.xlsx")
    assert decomp.evaluate(problem, tmp_path / "plan.xlsx").objective == pytest.approx(
        best.objective, rel=1e-4
    )


@pytest.mark.parametrize(
    "text",
    [
        'variable,value\nshare[a,mill],25%\n"share[b, mill]",0.75\nbatch,"1,200"\ntotal,yes\n',
        "Our plan\n\nValue;Variable;Note\n25,0 %;SHARE[a,mill];\n7,5e-1;share[b,mill];\n1.200;batch;x\n1;total\n",
        "variable\tvalue\nShares\nshare[a,mill]\t.25\nshare[b,mill]\t.75\nshare[c,mill]\nbatch\t1200\ntotal\t1\nSum\t9\n",
    ],
)
def test_a_table_is_read_as_people_type_it_and_says_what_it_leaves_out(tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    result = decomp.evaluate(blend(), tmp_path / "plan.csv")
    assert result.first_stage == shares(0.25, 0.75, 0) | {"batch": 1200, "total": 1}
    assert 'plan.csv: the plan leaves out "share[c,mill]", so it is 0.' in result.warnings[-1]


def test_tables_that_results_give_are_plans(tmp_path):
    best = decomp.solve(newsvendor(), decisions=tmp_path / "decisions.csv")
    best.to_pandas().to_csv(tmp_path / "frame.csv")
    frame = pd.DataFrame({"variable": ["order"], "value": [80]})
    for plan in (tmp_path / "decisions.csv", tmp_path / "frame.csv", best.to_pandas(), frame):
        assert decomp.evaluate(newsvendor(), plan).objective == pytest.approx(best.objective)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("variable,amount\nbatch,1", 'The column "value" is missing'),
        ("variable,value", "no values below the header"),
        (
            "variable,value\nbatch,1\nbach,2",
            'line 3: the model has no first-stage variable "bach". Did you mean',
        ),
        ("variable,value\nbatch,1\nBatch,2", 'line 3: the plan gives "batch" twice'),
        ("variable,value\nspare,1", "is decided once the scenario is known"),
        ("variable,value\nbatch,much", 'line 2: "much" is not a number'),
        ("variable,value\nbatch,1,200", 'line 2: "200" has no column name above it'),
        ("variable;value\nbatch;1.200", "could be 1.2 or 1200"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, message):
    (tmp_path / "plan.csv").write_text(rows)
    with pytest.raises(InputError, match=rf"plan\.csv: .*{re.escape(message)}"):
        decomp.evaluate(blend(), tmp_path / "plan.csv")


@pytest.mark.parametrize("seed", range(12))
def test_rounded_digits_are_repaired_within_their_own_rounding(tmp_path, seed):
    rng = np.random.default_rng(seed)
    power, digits = int(rng.integers(-6, 9)), int(rng.integers(0, 4))
    typed = np.round(100 * rng.dirichlet(np.full(3, 9.0)), digits)
    lines = [f'"{name}",{value:.{digits}f}%' for name, value in shares(*typed).items()]
    (tmp_path / "plan.csv").write_text(
        "\n".join(["variable,value", *lines, f"batch,1235e{power}", "total,0"])
    )
    result = decomp.evaluate(blend(10.0**power), tmp_path / "plan.csv")
    *found, batch, _ = result.first_stage.values()
    assert (result.status, sum(found), batch) == (
        "complete",
        pytest.approx(1),
        pytest.approx(1234.6 * 10.0**power),
    )
    assert np.abs(100 * np.array(found) - typed).sum() == pytest.approx(abs(typed.sum() - 100), abs=1e-7)
    assert np.abs(100 * np.array(found) - typed).max() <= 0.5001 * 10.0**-digits
    assert 'rounding of its digits, so it was moved: "' in result.warnings[0]


@pytest.mark.parametrize(
    "plan",
    [
        shares(0.5, 0.3, 0.1),
        shares(0.333, 0.333, 0.332),
        shares(1, 0, 0) | {"batch": 1236},
        shares(1, 0, 0) | {"total": 0.9},
    ],
)
def test_a_larger_miss_is_infeasible(plan):
    result = decomp.evaluate(blend(), plan)
    assert (result.status, result.first_stage | plan) == ("infeasible", result.first_stage)


def test_a_rule_of_some_scenarios_is_repaired_too():
    problem = newsvendor(Table(["demand"], np.linspace(199, 200.4, 500)), must_serve=True)
    assert decomp.evaluate(problem, {"order": 200}).first_stage == {"order": pytest.approx(200.4)}
    assert decomp.evaluate(problem, {"order": 200.1}).status == "infeasible"


def test_a_rule_of_a_trees_last_stage_is_repaired_too():
    m = pyo.ConcreteModel()
    m.early, m.late = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=0)
    m.buy = pyo.Var(range(3), bounds=lambda m, stage: (0, 10 if stage else None))
    m.covered = pyo.Constraint(expr=sum(m.buy.values()) >= m.early + m.late)
    m.cost = pyo.Objective(expr=sum(m.buy.values()))
    tree = decomp.StagewiseTree(Table(["early"], [10, 40.3]), Table(["late"], [10, 30]))
    result = decomp.evaluate(Problem(m, m.buy[0], tree, later_stages=[m.buy[1]]), {"buy[0]": 50})
    assert (result.status, result.first_stage) == ("complete", {"buy[0]": pytest.approx(50.3)})


def test_a_plan_is_one_more_row_beside_the_best():
    result = decomp.compare(newsvendor(), plan={"order": 60})
    gains = [PROBABILITY @ profits(order) for order in (80, 60)]
    assert [row["strategy"] for row in result.rows] == ["best plan", "your plan"]
    assert [row["objective"] for row in result.rows] == pytest.approx(gains)
    assert result.differences["first_stage"] == {"order": {"yours": 60, "best": 80}}
    failing = decomp.compare(newsvendor(must_serve=True), plan={"order": 60})
    assert (failing.rows[1]["status"], failing.differences["objective"]["yours"]) == ("infeasible", None)


def test_with_strategies_the_best_of_them_is_the_rival():
    def shop(demand=50):
        hints = Hints(strategies={"small": {"demand": 40}, "large": {"demand": 90}})
        return newsvendor(Table(["demand"], [demand])).replace(hints=hints)

    result = decomp.compare(shop, plan={"order": 60})
    assert [row["objective"] for row in result.rows] == pytest.approx([120, 270, 130])
    assert result.differences["best"] == "large"


def test_on_an_endless_set_both_plans_meet_the_same_sample():
    def gain(order):
        return 3 * order - order**2 / 40

    found = decomp.compare(newsvendor(Uniform("demand", 0, 100)), plan={"order": 55}, gap=0.01)
    objective, error = found.differences["objective"], found.differences["half_width"]
    expected = gain(found.rows[0]["first_stage"]["order"]) - gain(55)
    assert abs(objective["best"] - objective["yours"] - expected) <= error
    assert error < found.rows[1]["estimate"]["half_width"] / 3
