"""Names stay text in every model, from the data file to the files that are written and read back."""

import csv
import json
import re
from itertools import count

import highspy
import openpyxl
import pytest

import decomp
from decomp.core.assignments import parse_assignments
from scenarios.table_files import read_table
from tests.data_files import KINDS, starter, write_data

NAMES = [
    "=1+1",
    "<b>A&B</b>",
    "[red]x",
    "القاهرة",
    "Smith, Jones",
    '"Best" Ltd.',
    "@a=b; c]",
    "-O'Hare",
    "007",
    "東京 2",
]


def names_in(node):
    if isinstance(node, dict):
        yield from [node["name"]] if "name" in node else []
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from names_in(child)


def renamed(node, new):
    if isinstance(node, dict):
        return {new.get(key, key): renamed(value, new) for key, value in node.items()}
    return [renamed(child, new) for child in node] if isinstance(node, list) else new.get(node, node)


@pytest.fixture(scope="module", params=KINDS)
def case(request, tmp_path_factory):
    """A starter in which everything has an odd name, and the optimum under its plain names."""
    folder, values = tmp_path_factory.mktemp("names"), starter(request.param)
    if request.param == "network":  # few enough scenarios for HiGHS to solve the export in a moment
        for facility in (values["supplier"][0], values["centre"][1]):
            facility["failure_probability"] = 0
    odd = (f"{name} {turn}" if turn else name for turn in count() for name in NAMES)
    values_renamed = renamed(values, dict(zip(names_in(values), odd, strict=False)))
    path = write_data(folder / "odd.toml", values_renamed)
    best = decomp.solve(write_data(folder / "plain.toml", values), gap=1e-6).objective
    return path, pytest.approx(best, rel=2e-6)


def test_odd_names_change_no_optimum_and_their_plan_is_priced_again(case, tmp_path):
    path, best = case
    result = decomp.solve(path, gap=1e-6)
    assert result.objective == best
    assert any(name in key for key in result.first_stage for name in NAMES)
    result.save(tmp_path / "plan.json")
    assert decomp.evaluate(path, tmp_path / "plan.json").objective == best


@pytest.mark.parametrize("name", NAMES)
def test_set_reaches_an_entry_by_its_name(tmp_path, name):
    path = write_data(tmp_path / "data.toml", renamed(starter("recovery"), {"Port Parts": name}))
    quoted = json.dumps(name, ensure_ascii=False)
    for key in {quoted, quoted if "=" in name[1:] else name}:
        changes = parse_assignments([f"supplier.{key}.price=77", f"disrupted={quoted},Mall"])
        values = decomp.DataFile(path, changes).values
        assert [supplier["price"] for supplier in values["supplier"]] == [10, 11, 77]
        assert values["disrupted"] == [name, "Mall"]


@pytest.mark.thorough(keep=4)
@pytest.mark.parametrize("dialect", ["smps", "mps", "lp"])
def test_an_export_is_read_back_to_the_same_optimum(case, tmp_path, dialect):
    path, best = case
    out = tmp_path / f"out.{dialect}"
    decomp.export(path, out)
    if dialect == "smps":
        assert decomp.solve(out, gap=1e-6, method="extensive").objective == best
        return
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 1e-6)
    assert solver.readModel(str(out)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getObjectiveValue() == best


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize(
    ("case", "suffix"), [("ripple", "csv"), ("ripple", "xlsx"), ("network", "tsv")], indirect=["case"]
)
@pytest.mark.usefixtures("compiled_at_once")
def test_a_reduced_table_holds_no_formula_and_gives_the_same_scenarios_back(case, tmp_path, suffix):
    path, out = case[0], tmp_path / f"kept.{suffix}"
    kept = decomp.reduce(path, 3, out=out)
    assert read_table(out, kept.names).names == ("probability", *kept.names)
    if suffix == "xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(out).active[1]} == {"s"}
    else:
        lines = out.read_text(encoding="utf-8").splitlines()
        header = next(csv.reader(lines, delimiter="\t" if suffix == "tsv" else ","))
        assert not [cell for cell in header if re.match("[=+@-]", cell)]
    again = decomp.solve(path, table=out, method="extensive").objective
    assert again == pytest.approx(decomp.solve(path, reduce=3, method="extensive").objective, rel=2e-4)
