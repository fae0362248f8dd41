"""Runs the tutorial's commands as they are printed."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.commands import decomp

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "tutorial.md").read_text()
DAYS = [(0.25, 80, 20), (0.5, 120, 35), (0.25, 180, 60)]


def best_by_trying_all(minutes):
    return max(
        (sum(p * (3 * min(bread, b) + 9 * min(cake, c)) for p, b, c in DAYS) - bread - 4 * cake, bread, cake)
        for cake in range(minutes // 6 + 1)
        for bread in range((minutes - 6 * cake) // 2 + 1)
    )


@pytest.mark.parametrize("name", ["bakery.py", "bakery.csv", "bakery_forecast.py"])
def test_the_page_shows_the_files_as_they_are(name):
    assert (ROOT / "examples" / name).read_text() in PAGE


def test_the_commands_give_what_the_page_says(tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for line in "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines():
        words = shlex.split(line)
        ranks = int(words[2]) if words[0] == "mpirun" else None
        done = decomp(*words[words.index("decomp") + 1 :], mpirun=ranks, cwd=folder)
        assert done.returncode == 0, done.stderr
    results = {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}

    for name, minutes in (("plan", 480), ("smps", 480), ("small", 360)):
        profit = best_by_trying_all(minutes)[0]
        assert results[name]["objective"] == pytest.approx(profit)
        assert f" {profit:g}" in PAGE
    assert "{} loaves and {} cakes".format(*best_by_trying_all(480)[1:]) in PAGE
    for name in ("two", "mpirun"):
        assert results[name]["ranks"] == 2
        assert results[name]["objective"] == pytest.approx(results["one"]["objective"], rel=1e-4)
    assert not (folder / "__pycache__").exists()
