import json
from pathlib import Path

import pytest

from decomp import InputError, Result

SAMPLE = Path(__file__).parents[1] / "formats" / "solve.json"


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
