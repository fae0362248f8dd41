"""Integer recourse on problems with published optima."""

import pytest

import decomp
from tests.public_smps import public_problem


@pytest.mark.parametrize("name", ["sslp_5_25_50", "sslp_15_45_5"])
@pytest.mark.usefixtures("compiled_at_once")
def test_server_location_is_proven(name):
    folder, expected = public_problem(name)
    result = decomp.solve(folder, method="benders")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(expected["optimum"]), rel=1e-4)


@pytest.mark.thorough
@pytest.mark.usefixtures("compiled_at_once")
def test_lagrangian_bounds_close_what_the_relaxation_cannot():
    folder, expected = public_problem("sizes5")
    result = decomp.solve(folder, method="benders", gap=4e-3)
    assert result.status == "optimal"
    assert "dual decomposition" in {row["step"] for row in result.iterations}
    assert result.bound <= float(expected["optimum"]) <= result.objective + 0.01
