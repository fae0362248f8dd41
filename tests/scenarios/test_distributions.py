import numpy as np
import pytest
from scipy import stats

from scenarios import InputError, Product, Sample
from scenarios.distributions import Discrete, Distribution, Normal, Uniform
from scenarios.functions import Computed, Simulated, Transformed


@pytest.mark.parametrize(
    ("scenarios", "law"),
    [
        (Normal("a", 5, 2), stats.norm(5, 2)),
        (Uniform("a", 1, 4), stats.uniform(1, 3)),
        (Discrete("a", [0, 1], [0.7, 0.3]), stats.bernoulli(0.3)),
        (Distribution("a", stats.gamma(3)), stats.gamma(3)),
        (Distribution("a", stats.poisson(3)), stats.poisson(3)),
        (Transformed(["a"], 2, lambda u: u.max(axis=1)), stats.beta(2, 1)),
        (Simulated(["a"], lambda rng: rng.exponential(2)), stats.expon(scale=2)),
        (Computed(["a"], 5, lambda i: i, stats.binom(4, 0.3).pmf), stats.binom(4, 0.3)),
    ],
)
def test_samples_have_the_distribution_and_depend_on_the_index_alone(scenarios, law):
    sample = Sample(scenarios, 4000, seed=1)
    values = sample.block(0, 4000).values
    assert (values.mean(), values.std()) == pytest.approx((law.mean(), law.std()), abs=0.08 * law.std())
    assert (sample.block(700, 710).values == values[700:710]).all()
    assert np.isfinite(scenarios.draw(np.zeros((1, scenarios.dimensions)))).all()


@pytest.mark.parametrize(
    "law", [stats.binom(6, 0.2, loc=3), stats.rv_discrete(values=([0.5, 4], [0.25, 0.75]))()]
)
def test_a_finite_distribution_is_listed(law):
    (block,) = Distribution("a", law).blocks()
    assert block.probability @ block.values[:, 0] == pytest.approx(law.mean())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Product(Discrete("a", [1, 2]), Normal("b", 0, 1)).size, "--samples"),
        (lambda: Normal("a", 0, -1), "standard deviation"),
        (lambda: Uniform("a", 2, 1), "from 2 to 1"),
        (lambda: Discrete("a", [1, 2], [0.5, 0.6]), '"a": probabilities sum to 1.1'),
        (lambda: Distribution("a", stats.gamma), "valid parameters"),
        (lambda: Computed(["a", "b"], 3, lambda i: i).block(0, 3), "one row of 2"),
        (lambda: Computed(["a"], 3, lambda i: i, lambda i: i), "sum to 3"),
        (
            lambda: Computed(["a"], 3, lambda i: i.nope).block(0, 3),
            r"test_distributions.py: line \d+: AttributeError",
        ),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
