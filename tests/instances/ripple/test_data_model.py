import pytest

import decomp
from instances.ripple import KIND

TIRE = KIND.instances["tire"].path.read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("holding_cost", "holding_costs", 'unknown key "holding_costs". Did you mean "holding_cost"?'),
        ("stock_use_cost", "stock_usecost", 'plant "Alexandria": unknown key "stock_usecost". Did you mean'),
        ('region = "Egypt"', 'region = "Egipt"', 'plant "Alexandria": unknown region "Egipt"'),
        ('name = "Malaysia"\nprob', 'name = "Malaysia"\nafter = ["Egypt"]\nprob', "a cycle"),
        ("[0.4, 0.6]", "[0.4, 0.635]", 'region "Turkey": probabilities sum to 1.035, not 1.'),
        ("[0.4, 0.6]", "[0.4, 0.5]", "probabilities sum to 0.9, not 1."),
        (
            "capacity = 69262",
            "capacity = -1",
            'plant "Alexandria": capacity: must be greater than or equal to 0',
        ),
        ("capacity = 69262", "capacity = nan", "capacity: must be a finite number"),
        ("capacity = 69262", "capacity = true", "capacity: must be a number"),
        ("[55740, 55740,", "[55740,", "demand: has 11 entries, and needs 12"),
        ("[[], [3, 4, 5]]", "[[], [13]]", 'region "Africa": lockdown: period 13 is not from 1 to 12'),
        ("duration = [0, 1]", "duration = [0]", 'region "Indonesia": duration: has 1 entries'),
        ('demand_profile = "A"', 'demand_profile = "C"', 'unknown profile "C"'),
        ("order_cost = 1600\n", "", 'supplier "Turkey": the key "order_cost" is missing'),
        ('strategy = "both"', 'strategy = "all"', "strategy: must be 'both', 'stock', 'backup' or 'none'"),
        ("periods = 12", "periods = ", "not valid TOML"),
        ('model = "ripple"', 'model = "riple"', 'Did you mean "ripple"?'),
    ],
)
def test_bad_data_is_named_with_its_file_and_place(tmp_path, old, new, message):
    path = tmp_path / "plant.toml"
    path.write_text(TIRE.replace(old, new, 1))
    with pytest.raises(decomp.InputError) as error:
        decomp.load(path)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(tmp_path, encoding):
    text = TIRE.replace("Alexandria", "São Paulo, 2")
    (tmp_path / "clean.toml").write_text(text, encoding="utf-8")
    (tmp_path / "saved.toml").write_text(text, encoding=encoding, newline="\r\n")
    clean, saved = decomp.load(tmp_path / "clean.toml"), decomp.load(tmp_path / "saved.toml")
    assert saved.digest == clean.digest
    assert "stock[São Paulo, 2]" in saved.program.column_names
