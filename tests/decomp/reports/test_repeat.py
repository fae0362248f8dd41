import shlex

import pytest

import decomp
from decomp.reports.repeat import command_line
from tests.commands import command_json
from tests.results import result, stored


@pytest.mark.parametrize(
    "make",
    [
        lambda: decomp.solve(
            "recovery", set={"disrupted": ["PS3", "R1"]}, weights={"profit": 1, "resilience": 9}
        ),
        lambda: decomp.solve("tire", samples=6, seed=3, cvar=(0.5, 0.25)),
        lambda: result("sweep"),
    ],
)
def test_the_command_shown_gives_the_same_result(tmp_path, make):
    first = make().to_dict()
    again = command_json(tmp_path, *shlex.split(command_line(first, first["command"]))[1:])
    assert again["digest"] == first["digest"]
    for one, other in zip(again.get("rows", [again]), first.get("rows", [first]), strict=True):
        assert one["objective"] == pytest.approx(other["objective"], rel=1e-9)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("reduce", "--to 3"),
        ("evaluate", "--plan RESULT.json"),
        ("saa", "--method extensive --samples 10 --sampling mc --replications 3"),
    ],
)
def test_a_study_has_its_own_options(command, options):
    content = stored(command) | {"model": "my plant.toml", "ranks": 2}
    assert command_line(content, command) == f"decomp {command} 'my plant.toml' {options} -n 2"
