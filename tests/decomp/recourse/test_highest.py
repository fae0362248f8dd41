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
