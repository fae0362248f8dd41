import numpy as np
import pytest

from cluster.world import World
from decomp.methods.ph.bundles import Bundles, bundle_size
from decomp.methods.ph.cycling import CycleWatch
from tests.random_problems import RandomProblem
from tests.random_trees import random_tree


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [1, 2, 5, 1000])
def test_bundles_share_exactly_the_nodes_that_they_hedge(seed, size):
    problem = random_tree(seed, stages=5)
    bundles, count = Bundles(problem, size, World()), problem.scenarios.size
    assert sorted(np.concatenate(bundles.scenarios)) == list(range(count))
    assert max(map(len, bundles.scenarios)) <= size
    nodes, stage = problem.scenarios.nodes(np.arange(count)), problem.program.stage
    users = {}
    for number, index in enumerate(bundles.scenarios):
        for node in {node for path in nodes[index].tolist() for node in enumerate(path)}:
            users.setdefault(node, []).append(number)
    shared = [(own, numbers) for (own, _), numbers in users.items() if len(numbers) > 1 or own == 0]
    expected = sorted((column, numbers) for own, numbers in shared for column in np.flatnonzero(stage == own))
    found = [
        (column, bundles.owner[bundles.slot == slot].tolist()) for slot, column in enumerate(bundles.column)
    ]
    assert sorted(found) == expected


def test_centred_values_sum_to_zero_in_every_node():
    bundles = Bundles(random_tree(0), 1, World())
    centred = bundles.centred(np.random.default_rng(0).normal(size=len(bundles.slot)))
    assert np.bincount(bundles.slot, bundles.share[bundles.owner] * centred) == pytest.approx(0, abs=1e-14)
    assert np.abs(centred).max() > 0.1


@pytest.mark.parametrize("count", [3, 4, 5, 6, 9, 30])
def test_the_automatic_size_gives_at_least_three_bundles(count):
    problem = RandomProblem(0, count=count).problem()
    assert len(Bundles(problem, bundle_size(problem, ranks=1), World())) >= 3


def test_only_an_integer_variable_that_repeats_a_changing_series_cycles():
    bundles = Bundles(RandomProblem(0, first="mixed", count=2).problem(), 1, World())
    assert bundles.integer[:2].tolist() == [False, True]

    def last_verdict(series):
        watch = CycleWatch(bundles)
        return [watch.see(np.array(values, dtype=float)[bundles.owner]) for values in series][-1][:2].tolist()

    assert last_verdict([(0, 1), (1, 0)] * 2) == [False, True]
    assert last_verdict([(0, 1), (1, 0), (1, 1)] * 2) == [False, True]
    assert last_verdict([(0, 1)] * 6) == [False, False]
    assert last_verdict([(0, 1), (1, 0), (1, 1), (0, 0)]) == [False, False]
