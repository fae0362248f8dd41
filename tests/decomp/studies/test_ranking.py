import csv

import pytest

from decomp import InputError, load
from decomp.loading.load import locate
from decomp.studies.ranking import rank

EXAMPLE = locate("tire").with_name("grey-ratings.csv")
HEADER = "expert,subject,cost,quality\nE1,weight,G,VG\n"


def ranked(tmp_path, text):
    (tmp_path / "ratings.csv").write_text(text)
    return rank(tmp_path / "ratings.csv")


def test_the_reference_values():
    expected = {"Europe": 0.668433, "Turkey": 0.736667, "Vietnam": 0.746013}
    found = rank(EXAMPLE).possibility
    assert found == pytest.approx(expected, abs=5e-7) and list(found) == list(expected)


def test_equal_ratings_share_a_rank_however_they_are_spelt(tmp_path):
    result = ranked(tmp_path, HEADER + "E1,A,VP,MG\nE1,B, Very Poor ,medium-good\n")
    assert result.possibility == {"A": 0.5, "B": 0.5}
    assert [row["rank"] for row in result.table()] == [1, 1]


def test_a_column_of_notes_is_no_attribute(tmp_path):
    assert ranked(tmp_path, "expert,subject,cost,Notes\nE1,weight,G,\nE1,A,F,late twice\n").attributes == [
        "cost"
    ]


def test_an_expert_who_skips_a_supplier_is_left_out_of_its_mean(tmp_path):
    result = ranked(tmp_path, HEADER + "E1,A,G,F\nE1,B,F,G\nE2,Weight,G,VG\nE2,a,G,F\n")
    assert result.possibility == ranked(tmp_path, HEADER + "E1,A,G,F\nE1,B,F,G\n").possibility
    assert len(result.warnings) == 1 and '"B" has no row from E2' in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "E1,A,G,\n", 'line 3, column "quality": the rating is missing'),
        (HEADER + "E1,A,G\n", 'line 3, column "quality": the rating is missing'),
        (HEADER + "E1,A,great,G\n", 'line 3, column "cost": unknown rating "great"'),
        (HEADER + "E1,,G,G\n", 'line 3, column "subject": the cell is empty'),
        (HEADER + "E1,A,G,G\nE1,A,F,F\n", 'line 4, .*already rates "A" in line 3'),
        (HEADER, "no supplier is rated"),
        ("expert,subject,cost\nE1,A,G\n", 'no row has the subject "weight"'),
        ("expert,subject\nE1,weight\n", "no attribute"),
        ("expert,supplier,cost\nE1,weight,G\n", 'the column "subject" is missing'),
    ],
)
def test_bad_tables(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        ranked(tmp_path, text)


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    ranked(tmp_path, HEADER + "E1,=1+1,G,G\n").save_table(tmp_path / "out.csv")
    assert list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))[1][0] == "'=1+1"


def test_a_ripple_file_takes_its_grey_possibilities_from_ratings(tmp_path):
    lines = [line for line in locate("tire").read_text().splitlines() if "grey_possibility" not in line]
    (tmp_path / "plant.toml").write_text("\n".join(['ratings = "ratings.csv"', *lines]))
    (tmp_path / "ratings.csv").write_bytes(EXAMPLE.read_bytes())
    values = rank(EXAMPLE).possibility
    given = {f"supplier.{name}.grey_possibility": values[name] for name in ("Turkey", "Europe")}
    costs = load(tmp_path / "plant.toml").program.cost.base.tolist()
    assert (
        costs == load("tire", set=given).program.cost.base.tolist() != load("tire").program.cost.base.tolist()
    )
    with pytest.raises(InputError, match=r'supplier "Peru": .* does not rate it'):
        load(tmp_path / "plant.toml", set={"supplier.Turkey.name": "Peru"})
    with pytest.raises(InputError, match="Keep one of the two"):
        load("tire", set={"ratings": str(EXAMPLE)})
