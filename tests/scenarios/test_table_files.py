import codecs

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import InputError
from scenarios.table_files import read_scenarios, read_table, write_table

NAMES = ["demand", "lead time", "Zürich"]
VALUES = [[1001, 1.5, 0], [870, 2.25, 1], [12500, -3, 1]]
PROBABILITY = [0.25, 0.125, 0.625]
CLEAN = "probability,demand,lead time,Zürich\n0.25,1001,1.5,0\n0.125,870,2.25,1\n0.625,12500,-3,1\n"
GERMAN = "probability;demand;lead time;Zürich\n0,25;1.001;1,5;0\n0,125;870;2,25;1\n0,625;12.500;-3;1\n"

SAVED_FORMS = {
    "clean": CLEAN.encode(),
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": GERMAN.encode(),
    "separator line": f"sep=;\n{GERMAN}".encode(),
    "thousands": CLEAN.replace("1001", '"1,001"').replace("12500", "12 500").encode(),
    "percentages": CLEAN.replace("0.25,", "25%,").replace("0.125", "12.5 %").encode(),
    "case and spacing": CLEAN.replace("lead time", " LEAD_TIME ").replace("prob", "Prob").encode(),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n").encode(),
    "title": f"Outlook, revised,,\nMade:,today\n\n{CLEAN}".encode(),
    "row numbers": "".join(f"{at or ''},{line}\n" for at, line in enumerate(CLEAN.splitlines())).encode(),
}


def check(table):
    assert table.values.tolist() == VALUES
    assert table.probability.tolist() == PROBABILITY


@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, form, names):
    (tmp_path / "t.csv").write_bytes(SAVED_FORMS[form])
    check(read_scenarios(tmp_path / "t.csv", names))


def test_columns_are_matched_by_name_and_notes_do_no_harm(tmp_path):
    (tmp_path / "t.csv").write_text("b,Scenario,note,a\n1,calm,as usual,2\n3,storm,,4\n")
    table = read_scenarios(tmp_path / "t.csv", ["a", "b"])
    assert table.values.tolist() == [[2, 1], [4, 3]]
    assert table.probability.tolist() == [0.5, 0.5]
    assert table.describe(1) == "storm"


def test_one_column_with_a_title_and_decimal_commas(tmp_path):
    (tmp_path / "t.csv").write_text("Forecast\ndemand\n1,5\n2,25\n")
    table = read_scenarios(tmp_path / "t.csv")
    assert (table.names, table.values.tolist()) == (("demand",), [[1.5], [2.25]])


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    for row in (
        ["Outlook"],
        [],
        ["probability", *NAMES],
        *([p, *v] for p, v in zip(PROBABILITY, VALUES, strict=True)),
    ):
        sheet.append(row)
    sheet["B4"] = "1001"
    book.save(tmp_path / "t.xlsx")
    check(read_scenarios(tmp_path / "t.xlsx", NAMES))


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet"])
def test_a_table_written_in_blocks_reads_back(tmp_path, suffix):
    columns = {"probability": np.array(PROBABILITY), **dict(zip(NAMES, np.array(VALUES).T, strict=True))}
    blocks = ({name: column[part] for name, column in columns.items()} for part in (slice(1), slice(1, 3)))
    write_table(tmp_path / f"t.{suffix}", blocks)
    check(read_scenarios(tmp_path / f"t.{suffix}"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1.001;870\n", 'line 2, column "a": "1.001" could be 1.001 or 1001'),
        ("a,b\n1,2\n3,n/a\n", 'line 3, column "b": "n/a" is not a number'),
        ("a,b\n1,inf\n", '"inf" is not a number'),
        ("a,b\n1,2\n3\n", 'line 3, column "b": the cell is empty'),
        ("a,b\n1,2\n3,4,5\n", 'line 3, column 3: "5" has no name'),
        ("a,b,a\n1,2,3\n", 'two columns are named "a"'),
        ("a,c\n1,2\n", 'the column "b" is missing'),
        ("a,b,probabilty\n1,2,1\n", 'Did you mean "probability"'),
        ("a,b,probability\n1,2,0.5\n1,3,0.4\n", "probabilities sum to 0.9"),
        ("a,b,probability\n1,2,1.5\n1,3,-0.5\n", 'line 2, column "probability": 1.5 is not from 0 to 1'),
        ("1,2\n3,4\n", "a header that names the columns must come first"),
        ("a,b\n", "no rows below the header"),
        ("", "the table is empty"),
        ("PK\x03\x04 broken", "cannot be read as an xlsx workbook"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=r"^\S+t\.csv: ") as caught:
        read_scenarios(tmp_path / "t.csv", ["a", "b"])
    assert message in str(caught.value)


def test_text_that_looks_like_a_formula_is_guarded_and_numbers_are_not(tmp_path):
    write_table(tmp_path / "t.csv", {"=name": ["=1+1", "@home", "a;=b"], "x": [-1.5, 2, None]})
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        "'=name,x",
        "'=1+1,-1.5",
        "'@home,2",
        '"a;=b",""',
    ]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.text("=+-@'\",;|a1 \n", min_size=1).filter(lambda t: t == t.strip()), min_size=1, max_size=4)
)
def test_any_text_reads_back_unchanged(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "texts.csv"
    write_table(path, {"name": texts, "x": list(range(len(texts)))})
    assert read_table(path, ["name", "x"]).texts("name") == texts
