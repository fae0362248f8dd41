import numpy as np
import pytest
from scipy import sparse

from cluster.clock import Clock
from decomp.core.linear import LinearProgram
from decomp.methods.extensive.limited_lp import LimitedLP


@pytest.mark.parametrize("offset", [1e5, -1e5])
@pytest.mark.parametrize(("least", "value"), [(0, -1), (2, None)])
def test_a_constant_in_the_objective_does_not_decide_whether_a_limit_can_be_met(offset, least, value):
    """The limit on x is so shallow that exceeding it is worth its price."""
    limit = sparse.csr_array([[1e-4]])
    lp = LinearProgram(*map(np.array, ([-1.0], [least], [9.0])), limit, np.array([-np.inf]), np.array([1e-4]))
    limited = LimitedLP(lp, 1, Clock())
    limited.solver.set_offset(offset)
    proof = limited.solve()
    assert (None if proof.point is None else proof.value - offset) == pytest.approx(value)
