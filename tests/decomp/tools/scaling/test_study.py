import json
from pathlib import Path

import pytest

import decomp
from cluster.meter import Reading
from decomp.tools.scaling.projection import project
from decomp.tools.scaling.trial import Measured
from tests import commands

PARTS = ("subproblems", "master", "communication", "waiting", "other")


@pytest.mark.thorough
def test_a_study_over_scenarios_gives_what_solve_gives(tmp_path):
    files = ("--csv", tmp_path / "rows.csv", "--report", tmp_path / "page.html")
    study = commands.command_json(
        tmp_path, "scale", "tire", "--values", "10,20", "--method", "benders", *files
    )
    assert [row["scenarios"] for row in study["rows"]] == [10, 20]
    for row in study["rows"]:
        assert row["objective"] == pytest.approx(
            decomp.solve("tire", samples=row["value"]).objective, rel=2e-4
        )
        assert sum(row[part] for part in PARTS) == pytest.approx(row["seconds"], abs=0.01)
        assert row["subproblems"] > 0 and row["master"] > 0 and row["waiting"] == 0 and row["megabytes"] > 20
    assert study["projection"][-1]["ranks"] == 1000
    assert "sample" in study["notes"][0]
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 3
    assert "<span>10,20</span>" in (tmp_path / "page.html").read_text()


@pytest.mark.thorough
def test_within_an_mpi_job_a_weak_study_uses_its_first_ranks(tmp_path):
    arguments = ("scale", "tire", "--over", "weak", "--samples", 5, "--method", "benders")
    rows = commands.decomp_json(tmp_path, *arguments, mpirun=3)["rows"]
    assert [(row["ranks"], row["scenarios"]) for row in rows] == [(1, 5), (2, 10), (3, 15)]
    assert rows[2]["efficiency"] == pytest.approx(rows[0]["seconds"] / rows[2]["seconds"], rel=0.05)
    assert rows[2]["communication"] > 0


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "over", "scenarios"), [("tire", "regions", 13), ("network", "customers", 60)]
)
def test_sizes_come_from_the_models_generator(model, over, scenarios):
    study = decomp.scale(model, over, [3], gap=0.01)
    assert (study.status, study.over, study.rows[0]["scenarios"]) == ("optimal", "size", scenarios)
    assert "generated" in study.notes[0]
    assert list(study.to_pandas()["value"]) == [3]


@pytest.mark.parametrize(
    ("over", "values", "message"),
    [
        ("regoins", None, 'Did you mean "regions"'),
        ("weak", None, "--samples N"),
        ("scenarios", [0], "1 or more"),
        ("colour", [1], "none of scenarios, ranks, weak, regions"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(over, values, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.scale("tire", over, values)


def test_the_projection_follows_amdahls_law():
    result = decomp.Result.load(Path(__file__).parents[3] / "formats" / "solve.json")
    seconds = dict.fromkeys(PARTS, 0.0)
    readings = [
        Reading(seconds | {"subproblems": 50.0, "master": 1.0}),
        Reading(seconds | {"subproblems": 50.0}),
    ]
    strong, weak = (project(Measured(result, 1, 1.0, readings), is_weak) for is_weak in (False, True))
    for row in strong:
        assert row["seconds"] == pytest.approx(1 + 100 / min(row["ranks"], result.scenarios), abs=1e-3)
        assert row["efficiency"] == pytest.approx(2 * 51 / (row["ranks"] * row["seconds"]), abs=1e-3)
    assert {row["seconds"] for row in weak} == {51}


def test_a_stored_study_still_makes_a_report(tmp_path):
    stored = Path(__file__).parents[3] / "formats" / "scale.json"
    page = decomp.report(stored, tmp_path / "page.html").read_text()
    assert f"{json.loads(stored.read_text())['rows'][0]['megabytes']:,.0f}" in page


@pytest.mark.thorough
def test_a_run_that_fails_keeps_those_before_it():
    study = decomp.scale("tire", values=[5, 100_000_000], method="extensive")
    assert (study.status, [row["scenarios"] for row in study.rows]) == ("limit", [5])
    assert "GB of memory" in study.message


def test_an_unfinished_run_has_no_efficiency(tmp_path):
    study = decomp.scale("ripple-million", "ranks", [1], time_limit=0.5)
    assert (study.status, study.rows[0]["efficiency"], study.projection) == ("limit", None, [])
    assert "did not prove the gap" in decomp.report(study, tmp_path / "page.html").read_text()
