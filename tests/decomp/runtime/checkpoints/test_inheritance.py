"""Stored checkpoints resume in every later release, and nothing in them is believed that cannot be checked."""

import shutil
from functools import cache
from pathlib import Path

import pytest

from decomp import solve
from decomp.model.units import finer
from decomp.runtime.checkpoints.archive import unpack
from decomp.solving import single as solving
from tests.formats.checkpoint_jobs import JOBS
from tests.known_problems import unpaid_penalty

FORMATS = Path(__file__).parents[3] / "formats"


@cache
def unbroken(name):
    return JOBS[name]()


def resumed(version, name, tmp_path, **more):
    shutil.copy(FORMATS / f"checkpoints-{version}" / f"{name}.npz", tmp_path / "checkpoint.npz")
    return JOBS[name](checkpoint=str(tmp_path), verbose=True, **more)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", JOBS)
def test_a_stored_checkpoint_resumes_to_the_right_answer(name, version, tmp_path, capsys):
    result, fresh = resumed(version, name, tmp_path), unbroken(name)
    assert "Resuming from the checkpoint" in capsys.readouterr().err
    assert result.status == fresh.status != "limit"
    if name == "saa":
        assert result.first_stage == pytest.approx(fresh.first_stage)
    else:
        assert (result.objective, result.bound) == pytest.approx([fresh.objective] * 2, rel=2e-4)


def test_a_false_bound_of_format_1_is_dropped_and_its_plan_priced_again(tmp_path):
    stored = unpack((FORMATS / "checkpoints-1" / "benders.npz").read_bytes()).state
    optimum, result = unpaid_penalty(400)[1], resumed(1, "benders", tmp_path)
    assert stored["proven.ledger.bound"] > 1.1 * optimum
    assert max(row["bound"] or 0 for row in result.iterations) <= optimum * (1 + 1e-9)
    assert result.iterations[0]["objective"] == pytest.approx(stored["proven.ledger.objective"])


@pytest.mark.parametrize("method", ["benders", "ph"])
def test_a_change_of_units_keeps_the_plan(method, tmp_path, monkeypatch):
    problem, _ = unpaid_penalty(200)
    first = solve(problem, method=method, checkpoint=str(tmp_path))
    units = solving.shared_units
    monkeypatch.setattr(
        solving, "shared_units", lambda program, *rest: finer(units(program, *rest), program, 4)
    )
    second = solve(problem, method=method, checkpoint=str(tmp_path))
    assert second.status == "optimal" and second.subproblem_solves >= 4
    assert next(row["objective"] for row in second.iterations if row["objective"]) == pytest.approx(
        first.objective
    )
