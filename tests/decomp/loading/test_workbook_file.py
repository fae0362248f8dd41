import openpyxl
import pytest

import decomp
from decomp.loading.registry import kinds


def read(path):
    file = decomp.DataFile(path)
    return (
        file.parse(kinds()[file.values["model"]].schema()),
        file.values.get("gap"),
        file.values.get("currency"),
    )


@pytest.fixture
def book(tmp_path):
    return openpyxl.load_workbook(decomp.init("supply", tmp_path / "start.xlsx"))


def loaded(book, folder):
    book.save(folder / "firm.xlsx")
    return decomp.load(folder / "firm.xlsx")


@pytest.mark.parametrize("kind", ["supply", "ripple", "network", "recovery", "closed-loop"])
def test_a_starter_says_the_same_as_a_workbook(tmp_path, kind):
    assert read(decomp.init(kind, tmp_path / "a.xlsx")) == read(decomp.init(kind, tmp_path / "a.toml"))


def test_each_list_has_a_sheet_and_each_column_a_note(book):
    assert book.sheetnames == [
        "settings",
        "item",
        "recipe",
        "site",
        "source",
        "lane",
        "stock",
        "demand",
        "region",
    ]
    assert all(len(cell.comment.text) > 15 for sheet in book for cell in sheet[1])


def test_sheets_may_be_renamed_emptied_and_added(book, tmp_path):
    book["lane"].title = "Lanes"
    book["stock"].delete_rows(2, 99)
    book["settings"].insert_rows(1)
    book["settings"]["A1"] = "Our company"
    for title in ("Stok", "#sums"):
        book.create_sheet(title).append(["a", 1])
    problem = loaded(book, tmp_path)
    assert not any(name.startswith("buffer") for name in problem.program.column_names)
    (warning,) = problem.hints.warnings
    assert 'the sheet "Stok" was not read' in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda book: setattr(book["demand"], "title", "demnd"),
            'the sheet "demand" is missing.* Is it "demnd"',
        ),
        (lambda book: book.remove(book["settings"]), "a table is not a model"),
        (lambda book: book["settings"].append(["period", 3]), 'settings: row 7: .* Did you mean "periods"'),
        (lambda book: book["settings"].append(["Periods", 3]), "settings: row 7: .* given twice"),
        (lambda book: book.copy_worksheet(book["site"]).__setattr__("title", "sites"), "could both hold"),
    ],
)
def test_a_fault_of_the_workbook_is_named(book, tmp_path, change, message):
    change(book)
    with pytest.raises(decomp.InputError, match=message):
        loaded(book, tmp_path)
