import numpy as np
import pytest

from decomp.recourse import TwoStage
from decomp.recourse.pool import Pool
from tests.random_problems import RandomProblem


@pytest.mark.parametrize(("kinds", "least", "most"), [(800, 750, 800), (10**6, 450, 500)])
def test_the_pool_stays_small_only_where_duals_do_not_recur(kinds, least, most):
    stages, rng = TwoStage(RandomProblem(0).problem().program), np.random.default_rng(0)
    pool, duals = Pool(stages), rng.normal(size=(kinds, len(stages.row_names)))
    for _ in range(30):
        pool.add(duals[rng.integers(kinds, size=400)], np.ones(400))
        pool.age()
    assert least <= len(pool) <= most
