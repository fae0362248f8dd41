"""Real MPI jobs."""

import json

import pytest

import decomp
from decomp.solving.single import on_ranks
from tests.commands import decomp as command
from tests.random_problems import RandomProblem
from tests.ranks import wait_asleep

CASES = [
    (3, {"count": 1}),  # fewer scenarios than three ranks
    (3, {"count": 2}),
    (1, {"count": 400, "random": "hT", "complete": False}),
    (2, {"count": 30, "random": "hWq", "complete": False}),
    (6, {"complete": False, "bounded": False}),
    (0, {"first": "binary", "second": "binary", "count": 7}),
    (2, {"first": "mixed", "second": "integer", "count": 4}),
]


@pytest.mark.thorough
def test_random_problems_on_three_ranks():
    cases = [RandomProblem(seed, **settings) for seed, settings in CASES]
    problems = [case.problem() for case in cases]

    def job():
        wait_asleep()
        return [decomp.solve(one, method="benders") for one in problems]

    for case, result in zip(cases, on_ranks(3, job), strict=True):
        assert result.ranks == 3
        case.check(result, 1e-4)


@pytest.mark.thorough
def test_a_launcher_may_start_a_single_rank(tmp_path):
    done = command("solve", "tire", "--samples", 10, "--json", "out.json", mpirun=1, cwd=tmp_path)
    result = json.loads((tmp_path / "out.json").read_text())
    assert (done.returncode, result["status"], result["ranks"]) == (0, "optimal", 1)
    assert result["objective"] == pytest.approx(decomp.solve("tire", samples=10).objective, rel=2e-4)
    assert done.stdout.count("Expected cost") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["out.json"]


@pytest.mark.thorough
def test_the_python_call_passes_on_the_errors_of_its_ranks():
    with pytest.raises(decomp.InputError, match="unmet_cost"):
        decomp.solve("tire", ranks=2, set={"unmet_cost": -1})
