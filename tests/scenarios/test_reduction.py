import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from scenarios import InputError, Product, Region, Ripple, StagewiseTree, Table
from scenarios.distributions import Normal
from scenarios.failures import Failures
from scenarios.reduction import reduce_set

BY_VALUES = ["forward", "cluster", "marginals"]
FAILS = dict(zip("abcdefghi", [0.29, 0.15, 0.131, 0.227, 0.343, 0.112, 0.05, 0.4017, 0.0093], strict=True))


def random_table(seed, count=60):
    generator = np.random.default_rng(seed)
    return Table(
        "abc", generator.normal(size=(count, 3)) * [1, 100, 0.01], generator.dirichlet(np.ones(count))
    )


def standardised(table, values):
    mean = table.probability @ table.values
    return (values - mean) / np.sqrt(table.probability @ (table.values - mean) ** 2)


def transport_distance(table, reduced):
    cost = cdist(standardised(table, table.values), standardised(table, reduced.values))
    rows, columns = cost.shape
    sums = np.vstack([np.kron(np.eye(rows), np.ones(columns)), np.kron(np.ones(rows), np.eye(columns))])
    return linprog(cost.ravel(), A_eq=sums, b_eq=np.append(table.probability, reduced.probability)).fun


@pytest.mark.parametrize("seed", range(4))
def test_forward_selection_equals_the_textbook_algorithm(seed):
    table = random_table(seed, 300)
    distances = cdist(*[standardised(table, table.values)] * 2)
    kept, away = [], np.full(300, np.inf)
    for _ in range(12):
        kept.append((np.minimum(distances, away) @ table.probability).argmin())
        away = np.minimum(away, distances[kept[-1]])
    assert np.array_equal(reduce_set(table, 12, "forward").values, table.values[np.sort(kept)])


@pytest.mark.parametrize("method", BY_VALUES)
def test_the_distance_is_that_of_optimal_transport(method):
    table = random_table(1)
    reduced = reduce_set(table, 7, method)
    assert set(map(tuple, reduced.values)) <= set(map(tuple, table.values))
    if method == "marginals":
        assert 0.9999 < reduced.distance / transport_distance(table, reduced) < 1.03
        assert reduced.probability @ reduced.values == pytest.approx(table.probability @ table.values)
    else:
        assert (reduced.count, reduced.distance) == (
            7,
            pytest.approx(transport_distance(table, reduced), abs=1e-5),
        )


@pytest.mark.parametrize("method", BY_VALUES)
def test_units_do_not_matter(method):
    table = random_table(2)
    other = Table(
        [*table.names, "fixed"], np.c_[table.values * [1e6, 1e-3, 7] + [5, 0, 1], [3] * 60], table.probability
    )
    one, two = reduce_set(table, 8, method), reduce_set(other, 8, method)
    assert one.probability == pytest.approx(two.probability)
    assert one.distance == pytest.approx(two.distance)


@pytest.mark.parametrize("method", BY_VALUES)
def test_a_small_set_stays_whole_but_for_its_repeats(method):
    reduced = reduce_set(Table(["a"], [1, 2, 1, 3]), 5, method)
    assert (reduced.values.ravel().tolist(), reduced.probability.tolist()) == ([1, 2, 3], [0.5, 0.25, 0.25])
    assert (reduced.distance, reduced.origin) == (0, "")


@pytest.mark.parametrize("count", [1, 3, 10, 40])
def test_marginal_matching_is_exact_where_it_can_be_and_states_its_error(count):
    reduced = reduce_set(Failures(FAILS), count, "marginals")
    error = np.abs(reduced.probability @ reduced.values - list(FAILS.values())).max()
    assert reduced.count == count
    assert reduced.marginal_error == pytest.approx(error, abs=1e-9)
    assert (error < 1e-9) == (count > len(FAILS))


def test_marginal_matching_keeps_every_level_of_a_ripple_and_its_partial_probability():
    ripple = Ripple(
        [Region("A", [0.7, 0.2, 0.05]), *(Region(n, [0.5, 0.3, 0.2], ["A"]) for n in "BCD")], partial=True
    )
    reduced = reduce_set(ripple, 12, "marginals")
    assert reduced.total_probability == pytest.approx(0.95)
    for column, levels in zip(
        reduced.values.T, map(ripple.level_probabilities().get, ripple.names), strict=True
    ):
        assert np.bincount(column.astype(int), reduced.probability) == pytest.approx(levels)


@pytest.mark.thorough
def test_a_large_set_is_weighed_whole_without_being_held():
    failures = Failures({f"f{at}": 0.2 for at in range(20)})
    tracemalloc.start()
    reduced = reduce_set(failures, 10, "cluster")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (reduced.count, reduced.measured_on) == (10, "")
    assert peak < failures.size * 20 * 8 / 3


def test_an_endless_set_is_reduced_on_a_sample_and_says_so():
    reduced = reduce_set(Product(Normal("a", 10, 2)), 2, "cluster")
    assert np.sort(reduced.values.ravel()) == pytest.approx([8.4, 11.6], abs=0.05)
    assert "sample of 200,000" in reduced.measured_on


def test_refusals():
    with pytest.raises(InputError, match="tree cannot be reduced"):
        reduce_set(StagewiseTree(Table(["a"], [1, 2]), Table(["b"], [1, 2])), 2)
    with pytest.raises(InputError, match='Did you mean "forward"'):
        reduce_set(random_table(0), 2, "forwards")
