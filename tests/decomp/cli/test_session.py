import json
from pathlib import Path

import pytest

from decomp import InputError


def test_quiet_leaves_the_summary_alone(run, capsys):
    assert run("solve", "recovery", "--quiet") == 0
    out, err = capsys.readouterr()
    assert (out.startswith("recovery: optimal"), err) == (True, "")


def test_verbose_shows_every_row_the_ranges_and_the_times(run, capsys):
    assert run("solve", "tire", "--verbose", "--json", "plan.json") == 0
    out, err = capsys.readouterr()
    rows = json.loads(Path("plan.json").read_text())["iterations"]
    shown = [
        line.split()[-1] for line in err.splitlines() if line.split()[:1] and line.split()[0][0].isdigit()
    ]
    assert shown == [row["step"].split()[-1] for row in rows]
    for words in ("right-hand sides", "Where the time went", "loading the model", "master"):
        assert words in err
        assert words not in out


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ("--report missing/page.html", "missing/page.html: cannot be written"),
        ("--report .", "it is a folder"),
        ("--json same --report ./same", "--json and --report name the same file"),
        ("--report plant.toml", "--report would overwrite the input"),
    ],
)
def test_outputs_are_checked_before_the_model_is_read(run, files, message):
    Path("plant.toml").write_text("not a model")
    with pytest.raises(InputError, match=message):
        run("solve", "plant.toml", *files.split())
    assert [path.name for path in Path().iterdir()] == ["plant.toml"]


def test_the_report_is_of_the_json_and_its_failure_loses_nothing(run, monkeypatch, capsys):
    def fail(content, path):
        assert (json.loads(json.dumps(content)), path) == (
            json.loads(Path("a.json").read_text()),
            Path("a.html"),
        )
        raise ZeroDivisionError

    monkeypatch.setattr("decomp.reports.write_report", fail)
    with pytest.raises(ZeroDivisionError):
        run("solve", "recovery", "--report", "a.html", "--json", "a.json")
    assert "optimal" in capsys.readouterr().out


def test_names_stay_text(run, capsys):
    Path("names.py").write_text(
        "from tests.newsvendor import newsvendor\n"
        "from decomp import Hints\n"
        "NAMES = ['[red]x', '<b>A&B</b>', 'القاهرة', '東京', '\\x1b[2J\\n']\n"
        "def problem(unused=0):\n"
        "    return newsvendor().replace(hints=Hints(strategies=dict.fromkeys(NAMES, {})))\n"
    )
    assert run("compare", "names.py") == 0
    out, err = capsys.readouterr()
    for name in ("[red]x    ", "<b>A&B</b>", "القاهرة   ", "東京      ", r"\x1b[2J\n "):
        assert f"\n{name}  " in out
        assert f"\n{name.strip()}: optimal" in err
