import re

import openpyxl
import pytest

import decomp
from tests.data_files import starter, write_data


def edited(path, sheet, cells):
    """The starter workbook with new values by row and column name. A row alone is emptied."""
    book = openpyxl.load_workbook(decomp.init("supply", path))
    names = [cell.value for cell in book[sheet][1]]
    for (row, *column), value in cells.items():
        for name in column or names:
            book[sheet].cell(row, names.index(name) + 1).value = value
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("sheet", "cells", "place", "cause"),
    [
        ("lane", {(14,): None}, 'demand: row 6, column "site"', "no lane reaches this market"),
        ("source", {(2,): None}, 'recipe: row 2, column "part"', 'nobody supplies "cell pack"'),
        (
            "lane",
            {(12,): None},
            'demand: row 3, column "item"',
            '"Berlin" gets "cargo bike" from "Venlo", but no',
        ),
        ("source", {(5,): None, (6,): None}, 'recipe: row 4, column "part"', 'nobody supplies "drive unit"'),
        (
            "source",
            {(8, "capacity"): 150},
            'demand: row [35], column "quantity"',
            'short by 10 of 160 units .* the capacity of the source of "cargo bike" at "Liège"',
        ),
        ("site", {(9, "throughput"): 600}, "demand: row", 'short by 60 .* the throughput of site "Venlo"'),
        ("lane", {(3, "to"): "Liege"}, 'lane: row 3, column "to"', 'Did you mean "Liège"'),
        ("lane", {(7, "mode"): "sea"}, "lane: row 7", "listed twice. Give each its own mode"),
        ("lane", {(3, "capacity"): None}, 'lane: row 3, column "capacity"', "via needs capacity"),
        ("lane", {(2, "lead_time"): 11}, 'lane: row 2, column "lead_time"', "more than the 10 periods"),
        ("recipe", {(2, "part"): "city bike"}, "recipe: row 3", "cycle: .*battery needs city bike"),
        ("site", {(2, "open_cost"): 5}, 'site: row 2, column "throughput"', "open_cost needs throughput"),
        ("site", {(10, "open_cost"): 5, (10, "throughput"): 5}, "demand: row 2", "cannot have demand"),
        ("stock", {(2, "site"): "Paris"}, "stock: row 2", "no source, recipe or lane"),
        ("demand", {(3, "profile"): "1; 2"}, 'demand: row 3, column "profile"', "needs 10"),
        ("region", {(3, "alone"): "0.9; 0.2"}, 'region: row 3, column "alone"', "sum to 1.1"),
        ("region", {(2, "delay"): 1}, 'region: row 2, column "delay"', "delay needs `after`"),
        ("region", {(2, "loss"): "0; 1"}, 'region: row 2, column "loss"', "needs 3"),
        ("region", {(5, "duration"): "4; 4", (5, "loss"): "1; 1"}, "region: row 5", "first level is calm"),
    ],
)
def test_a_fault_names_the_sheet_the_row_and_the_cause(tmp_path, sheet, cells, place, cause):
    path = edited(tmp_path / "firm.xlsx", sheet, cells)
    with pytest.raises(decomp.InputError, match=f"^{re.escape(str(path))}#{place}.*{cause}"):
        decomp.load(path)


def test_check_warns_of_a_restock_cost_that_is_paid_by_choice(tmp_path):
    path = edited(tmp_path / "firm.xlsx", "item", {(4, "restock_cost"): 50})
    (warning,) = decomp.check(path).warnings
    assert re.search(r'#item: row 4, column "restock_cost": item "drive unit": .* short by choice', warning)
    assert decomp.load("supply").hints.cautions({}) == []


def test_solve_warns_of_a_normal_flow_in_a_circle(tmp_path):
    """Free lanes there and back are the only way to have stock when the source fails."""
    lanes = [("Mill", "Shop", 0), ("Shop", "Yard", 1), ("Yard", "Shop", 1)]
    data = {
        "model": "supply",
        "periods": 4,
        "item": [{"name": "flour", "restock_cost": 3}],
        "site": [{"name": "Mill", "region": "R"}, {"name": "Shop"}, {"name": "Yard"}],
        "source": [{"site": "Mill", "item": "flour", "unit_cost": 1, "capacity": 30}],
        "lane": [
            {"from": a, "to": b, "item": "flour", "lead_time": t, "unit_cost": 0.01} for a, b, t in lanes
        ],
        "demand": [{"site": "Shop", "item": "flour", "quantity": 10, "shortage_cost": 50}],
        "region": [{"name": "R", "probability": [0.5, 0.5], "duration": [0, 1], "loss": [0, 1]}],
    }
    (warning,) = decomp.solve(write_data(tmp_path / "mill.toml", data)).warnings
    assert re.search('"flour" runs in a circle, (Shop → Yard → Shop|Yard → Shop → Yard)', warning)


def test_entries_that_can_have_no_effect_are_pointed_out(tmp_path):
    data = starter("supply")
    data["site"] += [{"name": "Ghent"}]
    data["site"][6] |= {"fortify_cost": 1, "fortify_share": 1}
    data["region"] += [{"name": "Alps", "probability": [0.9, 0.1], "duration": [0, 1], "loss": [0, 1]}]
    warnings = decomp.load(write_data(tmp_path / "firm.toml", data)).hints.warnings
    assert [warning.partition(":")[0] for warning in warnings] == [
        'site "Águeda"',
        'site "Ghent"',
        'region "Alps"',
    ]
