"""Rows that total or average the others."""

import pytest

from scenarios import InputError
from scenarios.tables import read_scenarios
from tests.saved_tables import FORMS

HEADER = ["scenario", "rain", "visitors"]
DAYS = [["calm", 2, 910], ["fair", 0, 1400], ["storm", 30.5, 150], ["heat", 1.5, 700]]
SUMS, MEANS = [34, 3160], [8.5, 790]


def read(folder, rows, form="clean", header=HEADER):
    (folder / "days.csv").write_bytes(FORMS[form]([header, *rows]))
    return read_scenarios(folder / "days.csv")


@pytest.mark.parametrize("place", [0, 4])
@pytest.mark.parametrize(
    "row",
    [
        ["Total 2025", *SUMS],
        ["Grand total:", *SUMS],
        ["All four days", *SUMS],
        ["Gesamtsumme", *SUMS],
        ["合計", *SUMS],
        ["Total", "", 3160],
        ["Average", *MEANS],
        ["Mean (2025)", 8, 790],
        ["Ø", *MEANS],
    ],
    ids=lambda row: row[0],
)
def test_a_row_whose_label_and_numbers_sum_up_the_others_is_left_out(tmp_path, row, place):
    table = read(tmp_path, [*DAYS[:place], row, *DAYS[place:]])
    assert table.labels == [day[0] for day in DAYS]
    (warning,) = table.warnings
    assert f'days.csv: line {place + 2}: "{row[0]}"' in warning
    assert "left out" in warning


@pytest.mark.parametrize("form", FORMS)
def test_it_is_left_out_however_the_table_is_saved(tmp_path, form):
    table = read(tmp_path, [*DAYS, ["Total 2025", *SUMS], ["Average", *MEANS]], form)
    assert table.labels == [day[0] for day in DAYS]


def test_subtotals_are_left_out(tmp_path):
    rows = [*DAYS[:2], ["Subtotal", 2, 2310], *DAYS[2:], ["Subtotal", 32, 850], ["Total", *SUMS]]
    assert read(tmp_path, rows).labels == [day[0] for day in DAYS]


def test_an_expectation_is_left_out(tmp_path):
    rows = [["calm", 10, 0.75], ["storm", 50, 0.25], ["Expected value", 20, ""]]
    assert read(tmp_path, rows, header=["scenario", "rain", "probability"]).labels == ["calm", "storm"]


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([["low", 1, 150], ["base", 2, 200], ["high", 3, 250]], 'line 3: "base" holds the means'),
        ([["low", 1, 150], ["average", 2, 200], ["high", 3, 250]], 'line 3: "average" holds the means'),
        ([*DAYS, ["2025 season", *SUMS]], 'line 6: "2025 season" holds the sums'),
        ([*DAYS, ["", *SUMS]], "line 6: this row holds the sums"),
    ],
)
def test_a_row_that_only_its_numbers_accuse_is_kept_with_a_warning(tmp_path, rows, place):
    table = read(tmp_path, rows)
    assert table.count == len(rows)
    assert [place in warning for warning in table.warnings] == [True]


@pytest.mark.parametrize("label", ["Total washout", "Average storm", "Maximum crowd"])
def test_a_scenario_may_have_such_a_word_in_its_name(tmp_path, label):
    table = read(tmp_path, [*DAYS, [label, 80, 5]])
    assert (table.count, table.warnings) == (5, ())


def test_a_row_that_the_probabilities_need_is_a_scenario(tmp_path):
    rows = [["low", 1, 0.25], ["average", 2, 0.5], ["high", 3, 0.25]]
    table = read(tmp_path, rows, header=["scenario", "rain", "probability"])
    assert (table.count, table.warnings) == (3, ())


def test_a_last_total_with_other_numbers_is_refused(tmp_path):
    with pytest.raises(InputError, match='line 6: "Total 2025" looks like a row of totals'):
        read(tmp_path, [*DAYS, ["Total 2025", 34, 2000]])


def test_the_first_release_knew_only_a_plain_total(tmp_path):
    assert read(tmp_path, [*DAYS, ["Total 2025", *SUMS]]).as_released().count == 5
    assert read(tmp_path, [*DAYS, ["Total", *SUMS]]).as_released is None
