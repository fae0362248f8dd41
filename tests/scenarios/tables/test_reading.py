import numpy as np
import openpyxl
import pytest

from scenarios import InputError
from scenarios.tables import fold, read_scenarios, read_table, write_table
from tests.saved_tables import FORMS

NAMES = ["demand", "lead time", "Zürich"]
VALUES = [[1001, 1.5, 0], [870, 2.25, 1], [12500, -3, 1]]
PROBABILITY = [0.25, 0.125, 0.625]
ROWS = [["probability", *NAMES], *([p, *values] for p, values in zip(PROBABILITY, VALUES, strict=True))]


def check(table):
    names = list(map(fold, table.names))
    assert len(names) == len(NAMES)
    assert table.values[:, [names.index(fold(name)) for name in NAMES]].tolist() == VALUES
    assert table.probability.tolist() == PROBABILITY


@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, form, names):
    (tmp_path / "t.csv").write_bytes(FORMS[form](ROWS))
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


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_of_two_sheets_that_fit_one_must_be_named(tmp_path):
    workbook(tmp_path / "t.xlsx", Old=[ROWS[0], [1, 0, 0, 0]], New=ROWS)
    with pytest.raises(InputError, match='the sheets "Old" and "New" fit equally well'):
        read_scenarios(tmp_path / "t.xlsx", NAMES)
    check(read_scenarios(tmp_path / "t.xlsx#new", NAMES))


def test_neither_a_merged_cell_nor_a_formula_passes_for_an_empty_cell(tmp_path):
    book = workbook(tmp_path / "t.xlsx", Data=[["a", "b"], [5, 1], [None, "=B2*2"]])
    book["Data"].merge_cells("A2:A3")
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert table.numbers("a").tolist() == [5, 5]
    with pytest.raises(InputError, match=r'row 3, column "b": the formula "=B2\*2" has no saved value'):
        table.numbers("b")


@pytest.mark.parametrize(
    "cell", ["-1 250", "(1250)", "1250-", "−1250", "－１２５０．０", "-$1250", "-1.25e3"]
)
def test_a_number_is_read_as_people_type_it(tmp_path, cell):
    (tmp_path / "t.csv").write_text(f"a,b\n{cell},1\n", encoding="utf-8")
    assert read_table(tmp_path / "t.csv").numbers("a").tolist() == [-1250]


def test_a_row_of_sums_and_a_column_marked_out_are_not_data(tmp_path):
    (tmp_path / "t.csv").write_text("scenario,a,# b\ncalm,1,5\nstorm,2,5\nTotal,3,10\n")
    assert read_scenarios(tmp_path / "t.csv", ["a"]).values.tolist() == [[1], [2]]


@pytest.mark.parametrize(("name", "page"), [("القاهرة", "cp1256"), ("Москва", "cp1251"), ("トヨタ", "cp932")])
def test_another_code_page_is_refused_and_not_garbled(tmp_path, name, page):
    (tmp_path / "t.csv").write_bytes(f"name,a\n{name},1\n".encode(page))
    with pytest.raises(InputError, match=r"line 2: .* Save it as UTF-8"):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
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
        ("a\tb\n1.001\t2.500\n", '"1.001" could be 1.001 or 1001'),
        ("scenario;a;b\n1.1;1.001;870\n", '"1.001" could be 1.001 or 1001'),
        ('a,b,note\n1,2,"as usual\n3,4,\n', "line 2: a quotation mark is never closed"),
        ("name,a,b\nx,1,2\ny,3,4\nTotal,4,3\n", 'line 4: "Total" looks like a row of totals'),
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
