import pickle

import numpy as np
import pytest
from scipy.stats import qmc

from scenarios import InputError, MarkovChain, Product, Sample, StagewiseTree, Table, Tree
from scenarios.distributions import Normal, Uniform
from scenarios.failures import Failures
from scenarios.sampling import child_seed, sample
from scenarios.uniforms import SCHEMES, Sobol

CUBE = Product(*(Uniform(name, 0, 1) for name in "abc"))
RARE = Failures({"mill": 0.02, "port": 0.05, "depot": 0.1})


def everything(scenarios):
    return scenarios.block(0, scenarios.size)


def test_failures_list_every_combination_with_its_probability():
    values, probability = everything(Failures({"a": 0.1, "b": 0.25, "never": 0, "always": 1}))
    found = {tuple(row): p for row, p in zip(values.tolist(), probability, strict=True)}
    expected = {(0, 0, 0, 1): 0.675, (1, 0, 0, 1): 0.075, (0, 1, 0, 1): 0.225, (1, 1, 0, 1): 0.025}
    assert found == pytest.approx(expected)
    assert RARE.describe_values(np.array([1, 0, 1])) == "mill, depot failed"


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("count", [1, 700, 10**6])
def test_a_scenario_depends_on_the_seed_and_its_index_alone(scheme, count):
    drawn = Sample(CUBE, count, 3, scheme)
    index = np.random.default_rng(0).integers(count, size=6)
    one_by_one = [pickle.loads(pickle.dumps(drawn)).block(at, at + 1).values[0] for at in index[:3]]
    assert np.array_equal(drawn.take(index).values[:3], one_by_one)
    assert not np.array_equal(drawn.take(index).values, Sample(CUBE, count, 4, scheme).take(index).values)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_weighted_means_are_unbiased_even_for_tiny_samples(scheme):
    def estimate(seed):
        values, weights = everything(Sample(CUBE, 5, seed, scheme))
        assert weights.sum() == pytest.approx(1, abs=1e-12)
        return weights @ np.column_stack([values[:, 0], values.prod(axis=1), values.max(axis=1)])

    estimates = np.array([estimate(seed) for seed in range(400)])
    error = estimates.std(axis=0) / np.sqrt(len(estimates))
    assert (np.abs(estimates.mean(axis=0) - [1 / 2, 1 / 8, 3 / 4]) < 3.5 * error).all()


@pytest.mark.parametrize("count", [2, 10, 257, 70_000])
def test_a_latin_hypercube_has_one_point_in_every_slice(count):
    values = everything(Sample(CUBE, count, 1, "lhs")).values
    assert (np.sort((values * count).astype(int), axis=0) == np.arange(count)[:, None]).all()
    assert abs(np.corrcoef(values.T)[0, 1]) < 4 / np.sqrt(count)


def test_sobol_points_by_index_are_those_of_scipy():
    ours = Sobol(64, 3, seed=5)
    theirs = qmc.Sobol(3, rng=ours._own_generator()).random(64)
    assert ours.points(np.arange(64)) == pytest.approx(theirs, abs=1e-9)


def test_stratified_samples_see_more_of_rare_disruptions_and_err_less():
    def double_failures(scheme, seed):
        values, weights = everything(Sample(RARE, 100, seed, scheme))
        hit = values.sum(axis=1) >= 2
        return hit.sum(), weights @ hit

    plain, stratified = (
        np.array([double_failures(s, seed) for seed in range(200)]) for s in ("mc", "stratified")
    )
    assert stratified[:, 0].mean() > 3 * plain[:, 0].mean()
    assert stratified[:, 1].mean() == pytest.approx(0.0078, abs=0.0008)
    assert stratified[:, 1].std() < 0.6 * plain[:, 1].std()


def test_drawing_from_a_stratified_sample_follows_its_weights():
    drawn = Sample(Normal("x", 0, 1), 7, 0, "stratified")
    values = drawn.draw(np.linspace(0, 1, 10_000, endpoint=False)[:, None])
    assert np.unique(values, return_counts=True)[1] / 10_000 == pytest.approx(
        everything(drawn).probability, abs=2e-4
    )


def test_child_seeds_differ():
    assert len({0, child_seed(0, 1), child_seed(1, 0), child_seed(0, 1, 0), child_seed(0, 0, 1)}) == 5


def test_a_stagewise_tree_is_sampled_stage_by_stage():
    tree = sample(StagewiseTree(Normal("a", 0, 1), Table(["b"], [1, 2], [0.3, 0.7]), Normal("c", 0, 1)), 50)
    (values, probability), nodes = everything(tree), tree.nodes(np.arange(50))
    assert (tree.stages, tree.count, nodes.max(axis=0).tolist()) == (4, 50, [0, 4, 9])
    assert len(set(zip(nodes[:, 1], values[:, 0], strict=True))) == 5
    assert probability @ values[:, 1] == pytest.approx(1.7)


def test_a_chain_keeps_its_states_and_their_chances():
    weeks = [
        {"up": [{f"on[{t}]": 1}, Normal(f"d[{t}]", 0, 1)], "down": {f"on[{t}]": 0, f"d[{t}]": 0}}
        for t in (1, 2)
    ]
    chain = MarkovChain({"up": {"up": 0.9, "down": 0.1}, "down": {"up": 0.5, "down": 0.5}}, weeks, start="up")
    values, probability = everything(tree := sample(chain, 40))
    assert (tree.stages, tree.count) == (3, 6 * 6)
    assert probability @ values[:, [0, 2]] == pytest.approx([0.9, 0.9 * 0.9 + 0.1 * 0.5])
    with pytest.raises(InputError, match=r"keep the chain's states\. Use --samples N, of at least 9\."):
        sample(chain, 8)


def test_sampled_leaves_keep_their_nodes():
    whole = Tree(
        ["a", "b"], [[a, b] for a in range(3) for b in range(9)], paths=[[a // 9] for a in range(27)]
    )
    tree = sample(whole, 12)
    assert tree.stages == 3
    assert np.array_equal(tree.nodes(np.arange(tree.size))[:, 1], everything(tree).values[:, 0])


def test_refusals():
    with pytest.raises(InputError, match="--samples N, of at least 4"):
        sample(StagewiseTree(Normal("a", 0, 1), Normal("b", 0, 1)), 3)
    with pytest.raises(InputError, match='Did you mean "sobol"'):
        sample(CUBE, 3, scheme="sobel")
