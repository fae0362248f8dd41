import numpy as np
import pytest
from scipy import stats

from decomp import Computed, Discrete, Distribution, Failures, Normal, Product, Region, Ripple, Table
from scenarios.strata import Strata
from scenarios.stratified import StratifiedSample
from scenarios.uniforms import SCHEMES

SETS = {
    "events and tails": Product(
        Failures({"a": 0.08, "b": 0.004, "c": 0.05, "d": 0.0003}),
        Distribution("n", stats.binom(9, 0.3)),
        Discrete("e", [5, 1, 2], [0.02, 0.5, 0.48]),
    ),
    "partial chain": Ripple(
        [Region("A", [0.8, 0.05, 0.01]), Region("B", [0.6, 0.03], after=["A"]), Region("C", [0.9, 0.002])],
        partial=True,
    ),
    "computed": Computed(["x"], 40, lambda index: index**2.0, lambda index: 0.7**index * 0.3 / (1 - 0.7**40)),
}


@pytest.mark.thorough(keep=4)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", SETS)
def test_each_scenario_gets_its_own_probability_on_average(name, scheme):
    source, strata = SETS[name], Strata(SETS[name])
    values, probability = source.block(0, source.size)
    place = {row.tobytes(): at for at, row in enumerate(np.ascontiguousarray(values))}
    found, step = np.zeros((16, source.size)), np.zeros(source.size)
    for seed, own in enumerate(found):
        drawn, weights = StratifiedSample(strata, 2000, seed, scheme).block(0, 2000)
        assert weights.sum() == pytest.approx(source.total_probability, abs=1e-12)
        np.add.at(own, which := [place[row.tobytes()] for row in drawn], weights)
        step[which] = weights
    is_seen = (found > 0).all(axis=0)
    assert probability[is_seen].sum() > 0.97 * source.total_probability
    assert (np.abs(found.mean(axis=0) - probability) <= 6 * stats.sem(found) + step / 3)[is_seen].all()


def test_a_far_tail_of_a_continuous_number_has_its_weight():
    values, weights = StratifiedSample(Strata(Normal("x", 0, 1)), 2000, 0).block(0, 2000)
    assert weights @ (values[:, 0] > 4.5) == pytest.approx(stats.norm.sf(4.5), rel=0.1)


def test_many_numbers_keep_their_own_distributions():
    strata = Strata(Product(Failures({f"f{at}": 0.004 for at in range(200)}), Normal("x", 0, 1)))
    values, weights = StratifiedSample(strata, 4000, 0).block(0, 4000)
    assert (weights @ values[:, :200]).reshape(4, -1).mean(axis=1) == pytest.approx(0.004, rel=0.1)
    assert weights @ values[:, 200] ** 2 == pytest.approx(1, rel=0.02)


def test_a_small_sample_holds_a_triple_failure_and_an_odd_row():
    values, weights = StratifiedSample(Strata(Failures(dict.fromkeys("abc", 0.002))), 64, 0).block(0, 64)
    assert weights @ values.prod(axis=1) == pytest.approx(0.002**3)
    table = Table(["x"], np.random.default_rng(0).random(100_000) + 50 * (np.arange(100_000) == 4321))
    values, weights = StratifiedSample(Strata(table), 64, 0).block(0, 64)
    assert weights @ (values[:, 0] > 2) == pytest.approx(1e-5)


def test_a_negative_demand_is_not_sought_out():
    values, _ = StratifiedSample(Strata(Normal("demand", 100, 20)), 5000, 0).block(0, 5000)
    assert values.min() > 0
    assert values.max() > 200


def test_a_scenario_depends_on_its_index_alone():
    sample = StratifiedSample(Strata(SETS["events and tails"]), 200_000, 3)
    index = np.array([199_999, 5, 70_000])
    assert (
        sample.take(index).values == np.vstack([sample.take(index[[at]]).values for at in range(3)])
    ).all()
