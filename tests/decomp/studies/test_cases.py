import csv
import json
from pathlib import Path

import pytest

from decomp import InputError
from decomp.loading.load import locate
from decomp.studies.compare import compare
from decomp.studies.sweep import sweep
from decomp.studies.sweep_changes import apply, parse_variations
from tests.commands import command, command_json

FORMATS = Path(__file__).parents[2] / "formats"
MODULE = """
import pyomo.environ as pyo
from decomp import Hints, Problem

def problem(need=4.0, price=2.0):
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(bounds=(0, 10))
    m.enough = pyo.Constraint(expr=m.buy >= need)
    m.cost = pyo.Objective(expr=price * m.buy)
    return Problem(m, [m.buy], hints=Hints(strategies={"lean": {"need": 1}, "hoard": {"need": 11}}))
"""


@pytest.fixture
def module(tmp_path):
    (tmp_path / "shop.py").write_text(MODULE)
    return tmp_path / "shop.py"


@pytest.mark.usefixtures("compiled_at_once")
def test_compare_tire_gives_the_reference_rows():
    rows = compare("tire").rows
    expected = {"both": 61_007_132, "stock": 61_015_679, "backup": 68_293_486, "none": 74_618_124}
    assert {row["strategy"]: row["objective"] for row in rows} == pytest.approx(expected, rel=1e-4)
    assert [row["service_level"] for row in rows] == pytest.approx([0.9013, 0.9012, 0.8560, 0.8190], abs=2e-4)
    assert [row["stock[Alexandria]"] for row in rows] == pytest.approx([69_262, 69_262, 0, 0], rel=1e-4)


def test_a_users_model_declares_strategies(module):
    result = compare(module, set={"price": 3, "need": 5})
    assert [(row["strategy"], row["status"], row["objective"]) for row in result.rows] == [
        ("lean", "optimal", 3),
        ("hoard", "infeasible", None),
    ]
    module.write_text(MODULE.replace("strategies={", "gap=0 and {"))
    with pytest.raises(InputError, match="declares no strategies"):
        compare(module)


def test_keys_vary_one_at_a_time_or_together(module):
    vary = {"need": [1, 11, 3], "price": [5, 7]}
    assert [row["objective"] for row in sweep(module, vary).rows] == [2, None, 6, 20, 28]
    assert [row["objective"] for row in sweep(module, vary, grid=True).rows] == [5, 7, None, None, 15, 21]


def test_a_share_scales_each_entry_from_its_own_value():
    values = {"site": [{"name": "a", "size": 10, "use": [1, 2.0]}, {"name": "b", "size": 25}]}
    apply(values, "site.size", "+10%")
    apply(values, "site.a.use", "-50%")
    assert values["site"] == [{"name": "a", "size": 11, "use": [0.5, 1]}, {"name": "b", "size": 27.5}]
    assert isinstance(values["site"][0]["size"], int)


def test_a_share_of_a_count_is_rounded_and_says_so():
    result = sweep("recovery", {"retailer.R4.order": ["-25%"]}, set={"strategy": "none"})
    assert result.rows[0]["first_stage"]["deliver[R4]"] == 386
    assert result.warnings == ["retailer.R4.order=-25%: rounded to whole numbers."]


def test_values_may_hold_commas():
    assert parse_variations(['a=["x,y","z"],[]', "b = -5%, 7", "b='1,2'"]) == {
        "a": ['["x,y","z"]', "[]"],
        "b": ["-5%", "7", "'1,2'"],
    }
    for text in ("a", "a=", "a=1,,2", "=1"):
        with pytest.raises(InputError, match="--vary"):
            parse_variations([text])


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({}, "name a key"),
        ({"prise": ["+5%"]}, 'Did you mean "price"'),
        ({"prise": [5]}, 'Did you mean "price"'),
        ({"price": [70, "cheap"]}, "--vary price=cheap: price: must be a number"),
        ({"strategy": ["+5%"]}, "only numbers"),
        ({"capacity_loss": ["+900%"]}, "capacity_loss: must be less than or equal to 1"),
    ],
)
def test_bad_variations(vary, words):
    with pytest.raises(InputError, match=words):
        sweep("recovery", vary)


def test_an_infeasible_case_is_a_row_on_two_ranks(tmp_path):
    arguments = ["--set", "strategy=none", "--vary", "capacity=-90%,0%", "--vary", "price=+10%"]
    result = command_json(tmp_path, "sweep", "recovery", *arguments, "--csv", "rows.csv", two_ranks=True)
    expected = [None, 88_190, 88_190 + 7 * 2415]
    assert [row["profit"] for row in result["rows"]] == expected
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["infeasible", "optimal", "optimal"]
    assert [float(row["profit"]) if row["profit"] else None for row in rows] == expected


def test_cases_without_time_are_marked():
    result = sweep("recovery", {"price": [60, 80]}, time_limit=1e-9)
    assert result.status == "limit" and [row["status"] for row in result.rows] == ["limit", "limit"]


@pytest.mark.parametrize(
    ("arguments", "entries", "printed"),
    [
        (["pareto", "recovery", "--points", 2], "points", "169,886.20"),
        (["compare", "recovery"], "rows", "88,190.00"),
        (["sweep", "recovery", "--set", "strategy=none", "--vary", "price=70"], "rows", "88,190.00"),
        (["rank", locate("tire").with_name("grey-ratings.csv")], None, "0.668433"),
    ],
    ids=["pareto", "compare", "sweep", "rank"],
)
def test_each_command_prints_its_table_and_keeps_its_stored_format(tmp_path, arguments, entries, printed):
    done = command(tmp_path, *arguments, "--json", tmp_path / "out.json")
    assert done.returncode == 0 and printed in done.stdout, done.stderr
    stored, written = (
        json.loads(p.read_text()) for p in (FORMATS / f"{arguments[0]}.json", tmp_path / "out.json")
    )
    assert (written["format"], written["command"]) == (1, arguments[0])
    assert all(type(written[key]) is type(value) for key, value in stored.items())
    assert entries is None or stored[entries][0].keys() <= written[entries][0].keys()
