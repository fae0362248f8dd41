import json
from pathlib import Path

import pytest

from decomp import InputError, Result
from tests.results import NAMES, result

SAMPLE = Path(__file__).parents[2] / "formats" / "solve.json"


def test_a_stored_result_of_format_1_opens_whole(tmp_path):
    Result.load(SAMPLE).save(tmp_path / "again.json")
    stored, again = (json.loads(path.read_text()) for path in (SAMPLE, tmp_path / "again.json"))
    assert stored["format"] == 1
    assert {key: again[key] for key in stored} == stored


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not valid JSON"), ("[]", "not a result"), ('{"format": 99}', "newer release")],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Result.load(tmp_path / "other.json")


@pytest.mark.parametrize(
    ("command", "key", "row", "column", "value"),
    [
        ("solve", "name", "service_level", "value", lambda own: own.metrics["service_level"]),
        ("evaluate", "name", "order", "value", lambda own: 60),
        ("saa", "name", "upper", "half_width", lambda own: own.upper.half_width),
        ("value", "name", "evpi", "value", lambda own: 70.5),
        ("reduce", "demand", 20, "probability", lambda own: 0.1),
        ("pareto", "chosen", 1, "buy[PS1]", lambda own: own.chosen["first_stage"]["buy[PS1]"]),
        ("compare", "strategy", "none", "cost[stranded]", lambda own: 3200),
        ("sweep", "case", "price=+10%", "profit", lambda own: own.rows[1]["objective"]),
        ("rank", "rank", 1, "possibility", lambda own: min(own.possibility.values())),
    ],
)
def test_every_result_saves_converts_and_shows(tmp_path, command, key, row, column, value):
    own = result(command)
    own.save(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["command"] == command
    assert own.to_pandas().set_index(key).loc[row, column] == pytest.approx(value(own))
    assert repr(own).startswith(f"{type(own).__name__}(")
    assert len(repr(own)) < 800
    assert own._repr_html_().count("<table") == 2


def test_a_notebook_shows_names_as_text_and_a_result_without_a_plan():
    html = result("names")._repr_html_()
    assert NAMES[0] not in html
    assert "buy[&lt;b&gt;A&amp;B&lt;/b&gt;]" in html
    assert "No plan" in result("infeasible")._repr_html_()
