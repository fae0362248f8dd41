import json
import shutil

import matplotlib
import pytest

import decomp
from decomp.reports import report
from tests.commands import command
from tests.results import FORMATS, many_demands, result, stored


def test_the_command_writes_beside_the_result_and_nothing_else(tmp_path):
    shutil.copy(FORMATS / "rank.json", tmp_path / "my ranks.json")
    done = command(tmp_path, "report", "my ranks.json")
    assert (done.returncode, done.stdout, done.stderr) == (0, "Wrote my ranks.html.\n", "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my ranks.html", "my ranks.json"]


def test_a_result_and_its_file_give_the_same_page_whatever_the_plot_settings(tmp_path):
    result("cvar").save(tmp_path / "plan.json")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        direct = report(result("cvar"), str(tmp_path / "direct.html"))
        assert matplotlib.rcParams["text.usetex"]
    assert direct.read_bytes() == report(tmp_path / "plan.json").read_bytes()


@pytest.mark.usefixtures("compiled_at_once")
def test_the_size_does_not_grow_with_the_scenarios(tmp_path):
    few, many = (
        report(decomp.evaluate(many_demands(count), {"order": 90}), tmp_path / f"{count}.html").stat().st_size
        for count in (100, 10_000)
    )
    assert many < 1.1 * few


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"format": 1}, 'not a whole result: the key "status" is missing'),
        (stored("solve") | {"objective": "low"}, "a value is not as `--json` writes it"),
        (stored("doctor"), "a result of `decomp doctor` has no report"),
        ({"format": 2}, "format 2 needs a newer release"),
    ],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "other.json").write_text(json.dumps(content))
    with pytest.raises(decomp.InputError, match=f"other.json: .*{message}"):
        report(tmp_path / "other.json")
    assert not (tmp_path / "other.html").exists()


def test_bad_places_to_write_are_refused(tmp_path):
    source = shutil.copy(FORMATS / "rank.json", tmp_path / "ranks.html")
    with pytest.raises(decomp.InputError, match="would overwrite the result"):
        report(source)
    with pytest.raises(decomp.InputError, match="cannot be written"):
        report(source, tmp_path / "absent" / "page.html")
    with pytest.raises(decomp.InputError, match="name the file to write"):
        report(result("rank"))
