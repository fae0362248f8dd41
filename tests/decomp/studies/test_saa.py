import numpy as np
import pyomo.core as pyo
import pytest
from scipy import stats

from decomp import InputError
from decomp.studies.saa import saa
from scenarios.distributions import Uniform
from scenarios.uniforms import SCHEMES
from tests.newsvendor import newsvendor

DEMAND, OPTIMUM = Uniform("demand", 0, 100), 90  # order 60


def expected_profit(order):
    return 3 * order - order**2 / 40


def covers(result, optimum):
    return (
        result.lower.mean - result.lower.half_width <= optimum <= result.upper.mean + result.upper.half_width
    )


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.usefixtures("compiled_at_once")
def test_the_intervals_cover_a_known_optimum(scheme):
    result = saa(newsvendor(DEMAND), 32, 6, sampling=scheme, method="extensive")
    worth = expected_profit(result.first_stage["order"])
    assert covers(result, OPTIMUM)
    assert abs(result.lower.mean - worth) < 1.5 * result.lower.half_width
    assert OPTIMUM - worth <= result.gap.mean + result.gap.half_width
    low, high = stats.t.interval(0.95, 5, np.mean(result.bounds), stats.sem(result.bounds))
    assert (result.upper.mean, result.upper.half_width) == pytest.approx(((low + high) / 2, (high - low) / 2))


@pytest.mark.usefixtures("compiled_at_once")
def test_minimising_mirrors_maximising():
    most, least = (
        saa(newsvendor(DEMAND, sense), 20, 3, method="extensive") for sense in (pyo.maximize, pyo.minimize)
    )
    assert (least.lower, least.upper, least.gap) == (most.upper.times(-1), most.lower.times(-1), most.gap)


@pytest.mark.usefixtures("compiled_at_once")
def test_replications_count_with_their_proven_bounds():
    loose, tight = (
        saa(newsvendor(DEMAND, pyo.minimize), 30, 2, gap=gap, method="benders") for gap in (0.5, 1e-9)
    )
    assert all(a <= b + 1e-6 for a, b in zip(loose.bounds, tight.bounds, strict=True))
    assert loose.lower.mean < tight.lower.mean


@pytest.mark.usefixtures("compiled_at_once")
def test_the_sample_grows_until_the_target_is_met():
    result = saa(newsvendor(DEMAND), 8, 5, target_gap=0.02, sampling="mc", method="extensive")
    assert result.status == "complete"
    assert [own["samples"] for own in result.rounds] == [8 * 2**at for at in range(len(result.rounds))]
    assert result.relative_gap <= 0.02 < result.rounds[-2]["relative_gap"]
    assert expected_profit(result.first_stage["order"]) >= 0.98 * OPTIMUM


def test_cvar_bounds_cover_their_known_optimum():
    # The worst half is demand uniform up to 50, on which the best order of 30 earns 45.
    assert covers(saa(newsvendor(DEMAND), 50, 5, cvar=(0.5, 1), method="extensive"), 45)


def test_a_candidate_that_fails_on_fresh_scenarios_gives_one_side_only():
    result = saa(newsvendor(DEMAND, must_serve=True), 5, 3, method="extensive")
    assert (result.status, result.lower, result.gap) == ("limit", None, None)
    assert result.upper is not None
    assert "the plan is infeasible in" in result.message


def test_a_time_limit_gives_no_interval_that_was_not_earned():
    result = saa(newsvendor(DEMAND), 5, 3, time_limit=1e-9)
    assert (result.status, result.lower, result.upper) == ("limit", None, None)


@pytest.mark.parametrize(
    "settings", [{"replications": 1}, {"target_gap": 0}, {"reduce": 3}, {"method": "genetic"}]
)
def test_refusals(settings):
    with pytest.raises(InputError, match="--" + next(iter(settings)).replace("_", "-")):
        saa(newsvendor(), 5, **settings)
