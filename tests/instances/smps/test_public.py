"""The quick public problems. scripts/check_smps.py runs them all."""

import subprocess
import sys
from pathlib import Path

import pytest

import decomp
from tests.public_smps import public_problem

TWO_STAGE = ["lands", "pgp2", "fxm2_6", "airl_first", "stormG2_27", "farmer"]
MULTISTAGE = ["KandW3R", "app0110", "pltexpA3_6", "wati_10_16"]
LARGE = [
    "4node_256",
    "gbd",
    "lands3",
    "ssn",
    "rand0_2000",
    "baa99-20",
    "sslp_10_50_500",
    "dcap233_200",
    "sizes5",
]


@pytest.mark.thorough(keep=4)
@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "benders") for name in TWO_STAGE] + [(name, "extensive") for name in MULTISTAGE],
)
def test_the_optimum_is_the_known_one(name, method):
    folder, row = public_problem(name)
    result = decomp.solve(folder, method=method, gap=1e-9)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(row["optimum"]), abs=float(row["tolerance"]), rel=1e-9)


@pytest.mark.parametrize("name", LARGE)
def test_larger_problems_have_the_known_shape(name):
    folder, row = public_problem(name)
    problem = decomp.load(folder)
    assert float(problem.scenarios.count) == pytest.approx(float(row["scenarios"]), rel=1e-4)
    assert (
        set(problem.program.stage[problem.program.integer]) == {"none": set(), "both": {0, 1}}[row["integer"]]
    )


@pytest.mark.usefixtures("compiled_at_once")
def test_a_set_too_large_to_visit_is_estimated():
    result = decomp.solve(public_problem("baa99-20")[0], gap=0.5)
    assert (result.status, result.bound) == ("estimated", None) and result.scenarios > 10**9


@pytest.mark.thorough
def test_the_script_checks_a_problem_on_two_ranks():
    public_problem("lands")
    script = Path(__file__).parents[3] / "scripts" / "check_smps.py"
    done = subprocess.run(
        [sys.executable, script, "lands", "--ranks", "2"], capture_output=True, text=True, timeout=150
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "1 of 1 runs agree" in done.stdout
