import numpy as np
import pytest
from scipy import stats

from decomp.estimating.control import corrected
from decomp.estimating.gaps import Gaps, risk_of_test


def test_all_tests_together_take_no_more_than_the_stated_risk():
    assert 0.0499 < sum(risk_of_test(0.95, number) for number in range(1, 1000)) < 0.05


@pytest.mark.parametrize("sign", [1, -1])
def test_the_relative_limit_is_where_students_test_just_passes(sign):
    chance = np.random.default_rng(1)
    costs, losses = sign * chance.normal(10, 2, 6), chance.exponential(0.1, 6)
    gap = Gaps(costs, abs(costs), costs - losses, costs - losses).most_gap(0.025)
    assert stats.ttest_1samp(losses - gap * sign * costs, 0, alternative="less").pvalue == pytest.approx(
        0.025
    )


def test_an_objective_that_may_be_zero_has_no_relative_gap():
    costs = np.array([1.0, -1, 2, -1.5])
    assert Gaps(costs, abs(costs), costs - 1e-3, costs).most_gap(0.05) == np.inf


def test_a_control_cuts_the_error_and_adds_no_bias():
    chance = np.random.default_rng(0)
    errors = chance.exponential(1, (150, 20)) - 1
    found = np.array([corrected(5 + 0.8 * own + chance.normal(0, 0.1, 20), own).mean() for own in errors])
    assert found.std() < 0.04
    assert found.mean() == pytest.approx(5, abs=3 * stats.sem(found))
