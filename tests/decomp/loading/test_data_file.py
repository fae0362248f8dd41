"""Files as editors save them, and slips of the keyboard."""

import codecs
import unicodedata

import pytest

from decomp import DataFile, InputError, export, load, solve
from decomp.tools.starters import init

SAVED = {
    "mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
}


@pytest.fixture
def plant(tmp_path):
    path = init("ripple", tmp_path / "plant.toml")
    path.write_text(path.read_text().replace("Home", "Zürich"), encoding="utf-8")
    return path


@pytest.mark.parametrize("form", SAVED)
def test_a_data_file_smps_and_a_module_survive_how_they_are_saved(plant, tmp_path, form):
    module = init("pyomo", tmp_path)
    export(module, tmp_path / "smps")
    values, best = DataFile(plant).values, solve(module).objective
    for path in (plant, module, *(tmp_path / "smps").iterdir()):
        path.write_bytes(SAVED[form](path.read_text(encoding="utf-8")))
    assert DataFile(plant).values == values
    assert solve(module).objective == solve(tmp_path / "smps").objective == pytest.approx(best)


def test_names_that_look_alike_are_alike(plant):
    values, text = DataFile(plant).values, plant.read_text(encoding="utf-8")
    text = text.replace("Zürich", unicodedata.normalize("NFD", "Zürich"), 1).replace(
        "East Asia", "East\u00a0Asia", 1
    )
    plant.write_text(text, encoding="utf-8")
    assert DataFile(plant).values == values


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("unmet_cost =", "unmet_costs =", 'unknown key "unmet_costs". Did you mean "unmet_cost"?'),
        ("yield = 1", "gapp = 0.1", 'Did you mean "gap"?'),
        (
            "lead_time = 0",
            "leadtime = 0",
            '"Southern Works": unknown key "leadtime". Did you mean "lead_time"?',
        ),
        ('model = "ripple"', 'model = "riple"', 'Did you mean "ripple"?'),
        ('model = "ripple"', 'modle = "ripple"', 'Is "modle" meant to be that key?'),
        ('strategy = "both"', 'strategy = "stok"', 'Did you mean "stock"?'),
        ('region = "Europe"', 'region = "europa"', 'Did you mean "Europe"?'),
        ("max_emission = 0.15", "gap = 0.01", "must stand above its first [table]"),
        ("yield = 1", 'supplier = "suppliers.csv"', "both as a table's name and in the file"),
        ("price = 40 ", "price = 40,5 ", "Write a number with a decimal point"),
        ("quality = 0.96", "quality = 96%", "0.25 for 25%"),
        ('role = "backup"', "role = backup", "Put text in quotation marks"),
        ('role = "backup"', "role = “backup”", "Use straight quotation marks"),
    ],
)
def test_a_slip_is_answered_with_what_was_meant(plant, old, new, message):
    plant.write_text(plant.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load(plant)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("unmet_cst", "unmet_cost"),
        ("supplier.prise", "price"),
        ("supplier.Rhein Supply.price", "Rhine Supply"),
    ],
)
def test_a_misspelt_override_suggests_the_nearest_key(plant, key, meant):
    with pytest.raises(InputError, match=f'Did you mean "{meant}"'):
        load(plant, set={key: "1"})


def test_an_empty_override_is_no_names_and_never_zero(plant):
    assert DataFile(plant, {"region.East Asia.after": ""}).values["region"][0]["after"] == []
    with pytest.raises(InputError, match="unmet_cost: must be a number"):
        load(plant, set={"unmet_cost": ""})


def test_a_list_for_each_product_may_be_given_by_name(tmp_path):
    changed = DataFile(init("network", tmp_path), {"customer.City.mean": "{ Premium = 4, Standard = 3 }"})
    assert changed.values["customer"][0]["mean"] == [3, 4]


def test_a_model_that_is_not_there_suggests_what_is(plant, monkeypatch):
    monkeypatch.chdir(plant.parent)
    for model, hint in (("plnt.toml", '"plant.toml"'), ("tyre", '"tire"'), ("ripple", "decomp init ripple")):
        with pytest.raises(InputError, match=hint):
            load(model)
