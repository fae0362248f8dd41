from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.tables import read_table, write_table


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
