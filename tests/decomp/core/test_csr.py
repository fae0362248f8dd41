import numpy as np
import pytest
from scipy import sparse

from decomp.core import csr


def assert_same(own, expected):
    own.check_format()
    assert (own.shape, own.nnz) == (expected.shape, np.count_nonzero(expected))
    assert (own.toarray() == expected).all()
    weights = np.arange(expected.shape[0])
    assert own.T @ weights == pytest.approx(weights @ expected)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (9, 1), (12, 7)])
def test_each_step_agrees_with_dense_arrays(shape):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=shape) * (rng.random(shape) < 0.5)
    matrix, factors = sparse.csr_array(dense), rng.integers(-1, 3, len(dense)) / 2
    for rows in (np.zeros(0, int), rng.permutation(np.arange(len(dense)).repeat(2))[1:]):
        assert_same(csr.picked(matrix, rows), dense[rows])
    assert_same(csr.scaled(matrix, factors), dense * factors[:, None])
    assert_same(csr.with_entries(matrix, 2 * matrix.data), 2 * dense)
    assert_same(
        csr.stacked([matrix, csr.empty(2, shape[1]), -matrix]),
        np.vstack([dense, np.zeros((2, shape[1])), -dense]),
    )
    assert_same(matrix, dense)
