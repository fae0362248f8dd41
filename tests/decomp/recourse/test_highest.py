import numpy as np
import pytest

from decomp.recourse.highest import highest


@pytest.mark.parametrize("causes", [3, 20, 90])
def test_it_finds_the_highest_function_however_many_causes_the_data_have(causes):
    rng = np.random.default_rng(causes)
    data = rng.integers(0, 3, (600, causes)) @ (
        rng.normal(size=(causes, 90)) * 10.0 ** rng.integers(-2, 5, 90)
    )
    data[:, :5] = 7
    constant, slope = rng.normal(size=400) * 1e5, rng.normal(size=(400, 90))
    value, chosen = highest(constant, slope, data)
    every = constant + data @ slope.T
    assert value == pytest.approx(every[np.arange(600), chosen], rel=1e-10)
    assert value == pytest.approx(every.max(axis=1), rel=1e-5)


def test_huge_and_void_functions_do_not_win_by_rounding():
    rng = np.random.default_rng(0)
    data, slope = rng.integers(0, 2, (600, 90)) * 1.0, rng.normal(size=(400, 90))
    constant = rng.normal(size=400)
    slope[:50, 0], constant[:50], constant[50] = 1e12, -1e12 - 100, -1e30
    value, _ = highest(constant, slope, data)
    assert value == pytest.approx((constant + data @ slope.T).max(axis=1), abs=1e-2)
