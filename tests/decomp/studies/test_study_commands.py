import json
from pathlib import Path

import pytest

from tests.commands import command_json

FORMATS = Path(__file__).parents[2] / "formats"
MODEL = """
from scenarios import Table
from tests.newsvendor import newsvendor

def problem():
    return newsvendor(Table(["demand"], [at * 37 % 1500 / 10 for at in range(5000)]))
"""
COMMANDS = {
    "evaluate": ["--plan", "plan.json", "--outcomes", "outcomes.csv"],
    "reduce": ["--to", 3, "--reduction", "cost"],
    "saa": ["--samples", 10, "--replications", 3, "--method", "extensive"],
    "value": ["--samples", 50, "--method", "extensive"],
}


def in_process(command, folder):
    from decomp.studies import evaluate, reduce, saa, value

    model = folder / "model.py"
    return {
        "evaluate": lambda: evaluate.evaluate(model, folder / "plan.json"),
        "reduce": lambda: reduce.reduce(model, 3, reduction="cost"),
        "saa": lambda: saa.saa(model, 10, 3, method="extensive"),
        "value": lambda: value.value(model, samples=50, method="extensive"),
    }[command]().to_dict()


def figures(result):
    return {k: v for k, v in result.items() if k not in ("seconds", "ranks", "model", "options")}


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("command", COMMANDS)
def test_two_ranks_give_what_one_does_in_the_stored_format(tmp_path, command):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "plan.json").write_text('{"first_stage": {"order": 80}}')
    written = command_json(tmp_path, command, "model.py", *COMMANDS[command], two_ranks=True)
    assert (written["format"], written["command"], written["ranks"]) == (1, command, 2)
    assert figures(written) == figures(in_process(command, tmp_path))
    stored = json.loads((FORMATS / f"{command}.json").read_text())
    assert {key: type(written[key]) for key in stored} == {key: type(value) for key, value in stored.items()}
    if command == "evaluate":
        assert len((tmp_path / "outcomes.csv").read_text().splitlines()) == 5001
