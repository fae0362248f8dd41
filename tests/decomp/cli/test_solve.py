import re

import pytest

from tests.commands import decomp, decomp_json


def test_the_summary_tells_a_planner_what_to_do(tmp_path):
    done = decomp("solve", "tire", "--method", "benders", "-n", 2, cwd=tmp_path)
    assert done.returncode == 0
    # Two ranks end on another plan each time, so bare digits could also be found in one of its figures.
    for words in (
        "tire: optimal",
        "Alexandria: stock 69,2",
        "% from Malaysia",
        "Expected cost",
        "Proven gap",
        r"Service level +90\.1",
    ):
        assert len(re.findall(words, done.stdout)) == 1, done.stdout
    assert "best plan" in done.stderr
    assert not list(tmp_path.iterdir())


def test_list_names_the_bundled_instances():
    names = [line.split()[0] for line in decomp("list").stdout.splitlines()]
    assert {"tire", "tire-published", "ripple-chain", "ripple-25k", "ripple-million"} <= set(names)


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("tire", "--set", "plant.capacity=-5", "-n", 2), 'tire: plant "Alexandria": capacity: must be'),
        (("tyre",), 'Did you mean "tire"?'),
        (("tire", "--gap", "small"), "--gap"),
        (("tire", "--json", "missing/out.json", "-n", 2), "missing/out.json: cannot be written"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, arguments, message):
    done = decomp("solve", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1), done.stderr
    assert message in done.stderr


def test_an_infeasible_problem_has_status_3(tmp_path):
    no_backup = ("--set", "plant.min_quality=1", "--set", "must_cover_shortfall=true")
    result = decomp_json(tmp_path, "solve", "tire", *no_backup, status=3)
    assert result["status"] == "infeasible"
    assert "backups_fill_shortfall[Alexandria]" in result["message"]
    assert "Malaysia at level" in result["message"]


def test_a_time_limit_stops_in_mid_pass_with_status_4(tmp_path):
    result = decomp_json(tmp_path, "solve", "ripple-million", "--time-limit", 2, status=4, timeout=30)
    assert (result["status"], result["objective"], result["scenarios"]) == ("limit", None, 1_572_865)
