import subprocess
import sys

import pytest

from decomp import InputError, Result, load
from scenarios.tables import read_scenarios

PAST_THE_LIMITS = {
    "brackets": ("a = " + "[" * 100_000, "32 levels"),
    "lists": ("a = " + "[" * 40 + "]" * 40, "32 levels"),
    "dotted key": ("a." * 500_000 + "a = 1", "line 1: .* 32 levels"),
    "table": ("\n[" + '"a".' * 500_000 + "a]", "line 2: .* 32 levels"),
    "digits": ("a = " + "9" * 100_000, "too many digits"),
}


@pytest.mark.parametrize("kind", PAST_THE_LIMITS)
def test_a_data_file_past_a_limit_is_refused(tmp_path, kind):
    text, message = PAST_THE_LIMITS[kind]
    (tmp_path / "data.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "data.toml")


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("periods", "1001", "1000"), ("demand_profile", "x" * 201, "200"), ("periods", "[" * 5000, "32 levels")],
    ids=["periods", "name", "nesting"],
)
def test_an_override_past_a_limit_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        load("tire", set={key: value})


def test_a_huge_or_deep_table_or_result_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(8 * 2**30)
    with pytest.raises(InputError, match="limit of 500,000,000 bytes"):
        read_scenarios(tmp_path / "huge.csv")
    (tmp_path / "deep.json").write_text("[" * 100_000)
    with pytest.raises(InputError, match="nested too deeply"):
        Result.load(tmp_path / "deep.json")


def test_a_huge_file_is_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "data.toml").open("wb") as file:
        file.truncate(8 * 2**30)
    capped = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", sys.executable, "-P", "-m", "decomp"]
    done = subprocess.run(
        [*capped, "solve", tmp_path / "data.toml"], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 2
    assert "limit of 20,000,000 bytes" in done.stderr
