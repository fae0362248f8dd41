"""The contract of the names that Benders uses from mpi-sppy."""

import math

import numpy as np

from cluster.world import World
from decomp.methods.wheel import lshaped


def test_the_stock_hub_keeps_the_best_bounds_and_tests_our_gap():
    def algorithm(is_closed):
        method, plan = is_closed.__self__, np.array([3.0, 4.0])
        answers = [is_closed(-math.inf, math.inf, None), is_closed(-101.5, -100.0, plan)]
        hub = method.spcomm
        sent = next(buffer for field, buffer in hub.send_buffers.items() if field.name == "NONANTS_VALS")
        assert isinstance(hub, lshaped.LShapedHub)
        assert sent.value_array().tolist() == [3, 4]
        # mpi-sppy's own gap, over the larger of the two, would pass here.
        answers.append(is_closed(-101.005, -90.0, plan))
        assert (hub.BestOuterBound, hub.BestInnerBound) == (-101.005, -100)
        return [*answers, is_closed(-100.9, -100.0, plan)]

    assert lshaped.spin_benders(World(), 2, 0.01, algorithm) == [False, False, False, True]


def test_the_wheel_gives_its_communicators_back():
    assert [lshaped.spin_benders(World(), 1, 0.1, lambda _: 1) for _ in range(1100)] == [1] * 1100
