import numpy as np

from scenarios import Product, StagewiseTree, Table, Tree


def test_a_tree_groups_scenarios_by_their_whole_past():
    paths = [["up", "a"], ["down", "a"], ["up", "b"], ["up", "a"], ["down", "b"]]
    tree = Tree(["v"], [0, 1, 2, 3, 4], [0.2, 0.2, 0.3, 0.3, 0], paths=paths)
    assert tree.block(0, 4).values[:, 0].tolist() == [0, 3, 2, 1]
    assert tree.nodes(np.arange(4)).tolist() == [[0, 0, 0], [0, 0, 0], [0, 0, 1], [0, 1, 2]]


def test_a_stagewise_tree_is_a_product_with_nodes():
    factors = Table(["a"], [1, 2], [0.25, 0.75]), Table(["b"], [5, 6, 7])
    tree = StagewiseTree(*factors)
    assert tree.nodes(np.arange(6))[:, 1].tolist() == [0, 0, 0, 1, 1, 1]
    values, probability = Product(*factors).block(2, 4)
    assert values.tolist() == [[1, 7], [2, 5]]
    assert np.allclose(probability, [0.25 / 3, 0.25])
