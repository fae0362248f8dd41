"""A data file's faults come in one message, a line each, without those that only follow from others."""

import pytest

import decomp
from tests.data_files import starter, write_data


def faults(tmp_path, values):
    path = write_data(tmp_path / "plant.toml", values)
    with pytest.raises(decomp.InputError) as caught:
        decomp.load(path)
    lines = str(caught.value).split("\n")
    assert all(line.startswith(f"{path}: ") for line in lines[:30])
    return lines


def check(lines, *words):
    assert len(lines) == len(words), lines
    assert all(any(own in line for line in lines) for own in words), lines


def test_keys_and_values(tmp_path):
    values = starter("ripple") | {"gap": -1, "periods": "many"}
    first, second, *_ = values["supplier"]
    first["prise"], second["capacity"] = first.pop("price"), -5
    del values["plant"][0]["demand"]
    check(
        faults(tmp_path, values),
        "gap:",
        "periods:",
        '"prise". Did you mean "price"',
        "-5",
        '"demand" is missing',
    )


def test_how_entries_fit_together(tmp_path):
    values = starter("ripple")
    values["supplier"][0]["region"], values["supplier"][1]["region"] = "Atlantis", "Lemuria"
    values["plant"][0]["region"] = "Mu"
    values["plant"][0]["demand"].pop()
    values["region"][0]["probability"][0] += 0.25
    check(faults(tmp_path, values), "Atlantis", "Lemuria", '"Mu"', "one for each period", "sum to 1.25")


def test_the_cells_of_several_tables(tmp_path):
    values = starter("recovery")
    for key in ("retailer", "new_retailer"):
        rows = [list(values[key][0]), *([str(cell) for cell in entry.values()] for entry in values[key])]
        rows[1][1], rows[-1][-1] = "lots", "n/a"
        values[key] = f"{key}.csv"
        (tmp_path / values[key]).write_text("\n".join(map(",".join, rows)))
    lines = faults(tmp_path, values)
    assert [sum(word in line for line in lines) for word in ("lots", "n/a", "new_retailer.csv", ": ")] == [
        2,
        2,
        2,
        4,
    ]


def test_a_long_list_is_cut(tmp_path):
    values = starter("recovery") | {f"extra{at}": at for at in range(42)}
    assert faults(tmp_path, values)[30:] == ["And 12 more."]
