import numpy as np
import pytest

import decomp
from tests.newsvendor import PROBABILITY, newsvendor, profits


def test_the_histogram_holds_each_outcome_in_the_models_own_sense():
    histogram = decomp.evaluate(newsvendor(), {"order": 100}).distribution["histogram"]
    edges, shares = np.array(histogram["edges"]), np.array(histogram["shares"])
    assert (edges[0], edges[-1]) == (-100, 300)
    below = [PROBABILITY[profits(100) < edge].sum() for edge in edges[1:-1]]
    assert np.cumsum(shares) == pytest.approx([*below, 1])


def test_one_outcome_is_one_bin():
    histogram = decomp.evaluate(newsvendor(), {"order": 10}).distribution["histogram"]
    assert histogram["shares"] == [1]
    assert histogram["edges"][0] < 30 < histogram["edges"][1]
