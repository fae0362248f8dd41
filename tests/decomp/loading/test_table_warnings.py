"""What the reader of tables notices reaches the user, whichever way the table comes in."""

import json

import openpyxl
import pytest

import decomp
from decomp.runtime.checkpoints.identity import fingerprint
from decomp.solving.given_table import with_table
from tests.commands import decomp as command
from tests.data_files import starter, write_data

KIOSK = """
from pathlib import Path
import pyomo.environ as pyo
import decomp
from scenarios.table_files import read_scenarios

def problem(days="days.csv"):
    m = pyo.ConcreteModel()
    m.wanted = pyo.Param(["tea", "soup"], mutable=True, initialize=3)
    m.price = pyo.Param(mutable=True, initialize=4)
    m.made = pyo.Var(["tea", "soup"], bounds=(0, None))
    m.sold = pyo.Var(["tea", "soup"], bounds=lambda m, item: (0, m.wanted[item]))
    m.stock = pyo.Constraint(["tea", "soup"], rule=lambda m, item: m.sold[item] <= m.made[item])
    m.profit = pyo.Objective(expr=m.price * sum(m.sold.values()) - sum(m.made.values()), sense=pyo.maximize)
    return decomp.Problem(m, m.made, read_scenarios(Path(__file__).with_name(days)))
"""
DAYS = "scenario,wanted[tea],wanted[soup]\ncold,30,20\nwarm,10,4\n"
TOTAL = "Total 2025,40,24\n"
PROFIT = pytest.approx(4 * (20 + 12) - (30 + 20))
WANTED = [["scenario", "wanted[tea]", "wanted[soup]"], ["cold", 30, 20], ["warm", 10, 4]]


@pytest.fixture
def kiosk(tmp_path):
    (tmp_path / "days.csv").write_text(DAYS)
    (tmp_path / "total.csv").write_text(DAYS + TOTAL)
    (tmp_path / "kiosk.py").write_text(KIOSK)
    return tmp_path / "kiosk.py"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path.name


def test_a_clean_table_gives_no_warning(kiosk):
    result = decomp.solve(kiosk)
    assert (result.objective, result.warnings, decomp.load(kiosk).as_released) == (PROFIT, [], None)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("way", [["--set", "days=total.csv"], ["--table", "total.csv"]])
def test_a_warning_is_printed_once_and_stored(kiosk, way):
    done = command("solve", kiosk, *way, "--json", "out.json", cwd=kiosk.parent)
    result = json.loads(kiosk.with_name("out.json").read_text())
    assert result["objective"] == PROFIT
    (warning,) = result["warnings"]
    assert 'total.csv: line 4: "Total 2025"' in warning
    assert (done.stderr + done.stdout).count(f"Warning: {warning}") == 1


def test_the_warnings_of_a_table_that_is_replaced_go_with_it(kiosk):
    assert decomp.solve(kiosk, set={"days": "total.csv"}, table=kiosk.with_name("days.csv")).warnings == []


def test_the_first_release_read_a_total_as_a_scenario(kiosk):
    own = decomp.load(kiosk, set={"days": "total.csv"})
    given = with_table(decomp.load(kiosk), kiosk.with_name("total.csv"))
    for problem in (own, given):
        assert (problem.scenarios.count, problem.as_released().scenarios.count) == (2, 3)
        assert fingerprint(problem.as_released()) != fingerprint(problem)


def test_a_missing_column_is_named(kiosk):
    kiosk.with_name("tea.csv").write_text("wanted[tea]\n30\n10\n")
    (warning,) = decomp.solve(kiosk, set={"days": "tea.csv"}).warnings
    assert "tea.csv: " in warning
    assert '"wanted[soup]" at 3' in warning
    with pytest.raises(decomp.InputError, match=r'the column "wanted\[soup\]" is missing'):
        decomp.solve(kiosk, table=kiosk.with_name("tea.csv"))


def test_a_sheet_of_the_same_scenarios_is_read_whatever_its_title(kiosk):
    prices = [["scenario", "price"], ["warm", 3], ["cold", 5]]
    name = workbook(kiosk.with_name("days.xlsx"), days=WANTED, prices=prices)
    result = decomp.solve(kiosk, set={"days": name})
    assert (result.objective, result.warnings) == (pytest.approx((5 * 50 + 3 * 14) / 2 - 50), [])


def test_a_column_on_a_sheet_of_other_scenarios_is_refused(kiosk):
    path = kiosk.with_name("days.xlsx")
    workbook(
        path, tea=[row[:2] for row in WANTED], soup=[["scenario", "wanted[soup]"], ["wet", 1], ["dry", 2]]
    )
    with pytest.raises(decomp.InputError, match='spread over the sheets "tea" and "soup"'):
        decomp.solve(kiosk, table=path)


def test_any_other_sheet_with_numbers_is_a_warning_unless_a_sheet_is_named(kiosk):
    days = [[*row, chance] for row, chance in zip(WANTED, ["probability", 0.5, 0.5], strict=True)]
    name = workbook(
        kiosk.with_name("days.xlsx"), days=days, rent=[["year", "rent"], [2024, 90]], about=[["Hi"]]
    )
    result = decomp.solve(kiosk, set={"days": name})
    assert result.objective == PROFIT
    assert ['the sheet "rent" was not read' in warning for warning in result.warnings] == [True]
    assert decomp.solve(kiosk, set={"days": f"{name}#days"}).warnings == []


def test_a_data_file_warns_of_totals_and_of_sheets_that_no_list_reads(tmp_path):
    values = starter("recovery")
    sheets = {}
    for key in ("retailer", "new_retailer"):
        sheets[key] = [list(values[key][0]), *(list(entry.values()) for entry in values[key])]
    count = len(values["retailer"])
    sheets["retailer"].append(["Total 2025", *map(sum, list(zip(*sheets["retailer"][1:], strict=True))[1:])])
    name = workbook(tmp_path / "plant.xlsx", **sheets, old=[["x"], [1]])
    problem = decomp.load(write_data(tmp_path / "plant.toml", values | dict.fromkeys(sheets, name)))
    assert problem.digest == decomp.load(write_data(tmp_path / "plain.toml", values)).digest
    assert len(problem.hints.warnings) == 2
    assert 'the sheet "old" was not read' in problem.hints.warnings[0]
    assert f'row {count + 2}: "Total 2025"' in problem.hints.warnings[1]
