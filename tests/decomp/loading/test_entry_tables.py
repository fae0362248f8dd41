"""The lists of a data file, from tables."""

import openpyxl
import pytest

from decomp import DataFile, InputError, load, solve, sweep
from tests.data_files import KINDS, starter, write_data
from tests.saved_tables import FORMS

SUPPLIERS = """name,region,role,price,capacity,lead_time,order_cost,quality,emission,grey_possibility
Eastern Mills,East Asia,strategic,40,900,1
Southern Works,South Asia,strategic,44,700,0
Rhine Supply,Europe,backup,58,500,1,1500,0.96,0.1,0.6
"""
REGIONS = """name,after,probability,duration,lockdown
East Asia,,0.6; 0.3; 0.1,0 1 3,"[[], [1], [1, 2, 3]]"
South Asia,East Asia,40%; 60%,"0,2",| 2 3
Europe,East Asia,"0.7, 0.3",0;1,- | 3
Home,"South Asia, Europe","[0.5, 0.5]",0; 1,|3
"""
CUSTOMERS = """name,mean (Premium),mean (standard),std 1,std 2,lost_sale_cost
City,250,400,50,40,8; 12
Valley,150,250,30,25,6; 10
Coast,160,220,35,30,6; 10
"""
PARTS = """name,products,order,price,stock_cost,min_stock,failure_probability,alternatives.name,\
alternatives.capacity,alternatives.change_cost,alternatives.price,alternatives.rework_cost
Frames Ltd,Standard; Premium,1500,3,1.5,30,0.15,Quick Frames,900,800,4.5,0.5
,,,,,,,Bulk Frames,1500,2500,4,1
Displays Inc,Premium,600,6,2,0,0.2,Other Displays,400,1200,9,1
"""
MARKETS = """name,demand,retailer,factory,return_time,return_cost,Notes,# sold in 2024
Town,Kettle = 70,Depot,Works,1,1.2,the larger one,66
Country,{ Kettle = 45 },Depot,Works,1,1.6,,41
"""
TABLES = {
    "suppliers": ("ripple", "supplier", SUPPLIERS),
    "regions": ("ripple", "region", REGIONS),
    "customers": ("network", "customer", CUSTOMERS),
    "parts": ("network", "supplier", PARTS),
    "markets": ("closed-loop", "market", MARKETS),
}


def with_table(folder, which, old="", new=""):
    kind, key, text = TABLES[which]
    assert old in text
    (folder / "t.csv").write_text(text.replace(old, new, 1), encoding="utf-8")
    return write_data(folder / "data.toml", starter(kind) | {key: "t.csv"})


def spread(key, value):
    """A column for each number of a list or a mapping, and one cell for a list of names."""
    if isinstance(value, list) and isinstance(value[0], str):
        return {key: "; ".join(value)}
    if isinstance(value, list):
        return {
            f"{key} {at}": " ".join(map(str, v)) if isinstance(v, list) else v
            for at, v in enumerate(value, 1)
        }
    return {f"{key}.{name}": own for name, own in value.items()} if isinstance(value, dict) else {key: value}


def as_rows(entries):
    records = []
    for entry in entries:
        for member in entry.get("alternatives", [{}]):
            pairs = (entry | {"alternatives": member}).items()
            records.append({name: own for key, value in pairs for name, own in spread(key, value).items()})
    header = list(dict.fromkeys(name for record in records for name in record))
    return [header, *([record.get(name, "") for name in header] for record in records)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_list_of_every_model_reads_from_a_table_however_it_is_saved(tmp_path, kind, form):
    values = starter(kind)
    if kind == "recovery":  # among whole numbers alone, 1.500 is refused as ambiguous
        for key in ("supplier", "backup_supplier", "retailer", "new_retailer"):
            values[key][0]["transport_cost"] = 1.5
    lists = {key: own for key, own in values.items() if isinstance(own, list) and isinstance(own[0], dict)}
    for key, entries in lists.items():
        (tmp_path / f"{key}.csv").write_bytes(FORMS[form](as_rows(entries)))
    path = write_data(tmp_path / "data.toml", values | {key: f"{key}.csv" for key in lists})
    assert DataFile(path).values == values


@pytest.mark.parametrize("which", TABLES)
def test_lists_in_cells_named_columns_and_nested_rows_give_the_data_file(tmp_path, which):
    assert DataFile(with_table(tmp_path, which)).values == starter(TABLES[which][0])


def test_a_name_that_looks_like_a_number_stays_as_typed_and_proves_no_decimal_mark(tmp_path):
    (tmp_path / "t.csv").write_text("name;price;production_cost\n007;40;4\n1.10;55;7\n")
    path = write_data(tmp_path / "data.toml", {"model": "network", "product": "t.csv"})
    assert [product["name"] for product in DataFile(path).values["product"]] == ["007", "1.10"]
    (tmp_path / "t.csv").write_text("name;price;production_cost\n1.10;1.250;7\n")
    with pytest.raises(InputError, match=r"could be 1\.25 or 1250"):
        DataFile(path)


def test_one_workbook_serves_several_lists_and_one_list_may_take_several_sheets(tmp_path):
    values, book = starter("ripple"), openpyxl.Workbook()
    sheets = {"Regions": values["region"], "Main": values["supplier"][:2], "Spare": values["supplier"][2:]}
    for title, entries in sheets.items():
        sheet = book.create_sheet(title)
        for row in as_rows(entries):
            sheet.append(row)
    book.save(tmp_path / "b.xlsx")
    tables = {"region": "b.xlsx", "supplier": ["b.xlsx#main", "b.xlsx#Spare"]}
    path = write_data(tmp_path / "data.toml", values | tables)
    assert DataFile(path).values == values
    with pytest.raises(InputError, match=r'no sheet "Spair"\. Did you mean "Spare"'):
        DataFile(path, {"supplier": "b.xlsx#Spair"})


@pytest.mark.parametrize(
    ("which", "old", "new", "message"),
    [
        (
            "suppliers",
            "44",
            "-44",
            'line 3, column "price": supplier "Southern Works": price: must be greater',
        ),
        ("suppliers", "44", "n/a", 'line 3, column "price": "n/a" is not a number'),
        ("suppliers", "44", "", 'line 3, column "price": the cell is empty'),
        ("suppliers", "price", "prise", 'unknown column "prise". Did you mean "price"?'),
        ("suppliers", "quality", "Price", 'the columns "price" and "Price" give the same key'),
        ("suppliers", "capacity", "#capacity", 'the column "capacity" is missing'),
        ("suppliers", "backup", "bakup", "'bakup'. Did you mean \"backup\"?"),
        ("suppliers", "Europe", "Europa", 'line 4, column "region": supplier "Rhine Supply": unknown region'),
        ("suppliers", "0.96", "", 'line 4, column "quality": supplier "Rhine Supply": the key "quality"'),
        (
            "suppliers",
            "Southern Works",
            "Eastern Mills",
            'line 3, column "name": the name "Eastern Mills" is',
        ),
        ("regions", "0 1 3", "0 1", 'line 2, column "duration": region "East Asia": duration: has 2 entries'),
        ("regions", "0.6;", "0.7;", 'line 2: region "East Asia": probabilities sum to 1.1'),
        ("regions", "Europe,East Asia", "Europe,East Azia", 'Did you mean "East Asia"?'),
        ("customers", "8; 12", "8 120", 'line 2, column "lost_sale_cost": "8 120" could be one number or 2'),
        ("customers", "(Premium)", "(Premum)", 'unknown product "Premum". Did you mean "Premium"?'),
        ("customers", "City,250", "City,-250", 'line 2, column "mean (Premium)": customer "City": mean'),
        (
            "customers",
            "City,250",
            "City,",
            'line 2, column "mean (Premium)": customer "City": mean: there is no',
        ),
        (
            "parts",
            "2500",
            "-1",
            'line 3, column "alternatives.change_cost": supplier "Frames Ltd": alternatives',
        ),
        (
            "parts",
            ",,,,,,,",
            ",,1400,,,,,",
            'line 3, column "order": an earlier row of the same name has 1500',
        ),
        ("markets", "Kettle = 70", "70", 'line 2, column "demand": "70" is not of the form NAME = VALUE'),
    ],
)
def test_a_fault_names_the_table_the_row_and_the_column(tmp_path, which, old, new, message):
    with pytest.raises(InputError, match=r"data\.toml: \S+t\.csv: ") as caught:
        load(with_table(tmp_path, which, old, new))
    assert message in str(caught.value)


def test_overrides_reach_into_a_table_and_their_faults_are_not_blamed_on_it(tmp_path):
    path = with_table(tmp_path, "suppliers")
    changed = DataFile(path, {"supplier.Rhine Supply.price": "61"})
    assert [supplier["price"] for supplier in changed.values["supplier"]] == [40, 44, 61]
    with pytest.raises(InputError, match=r'data\.toml: supplier "Rhine Supply": price: must'):
        load(path, set={"supplier.Rhine Supply.price": "-1"})
    with pytest.raises(InputError, match=r'u\.csv: cannot be read.* Did you mean "\S+t\.csv"'):
        load(path, set={"supplier": "u.csv"})


def test_a_sweep_varies_a_table_by_shares_or_swaps_it(tmp_path):
    path = with_table(tmp_path, "suppliers")
    (tmp_path / "dear.csv").write_text(SUPPLIERS.replace(",40,", ",50,"))
    vary = {"supplier.Eastern Mills.price": ["+25%"], "supplier": ["dear.csv", "t.csv"]}
    share, dear, base = (row["objective"] for row in sweep(path, vary).rows)
    assert share == pytest.approx(dear)
    assert dear > 1.01 * base


def test_the_digest_and_a_checkpoint_follow_the_content_of_a_table(tmp_path):
    path = with_table(tmp_path, "suppliers")
    digest = solve(path, checkpoint=tmp_path / "kept").digest
    (tmp_path / "t.csv").write_bytes(SUPPLIERS.replace(",", ";").encode("utf-16"))
    assert load(path).digest == digest
    assert load(with_table(tmp_path, "suppliers", "44", "45")).digest != digest
    with pytest.raises(InputError, match="another model or other data"):
        solve(path, checkpoint=tmp_path / "kept")
