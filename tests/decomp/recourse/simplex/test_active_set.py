import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from decomp.recourse.simplex.active_set import ActiveSet, compiled_node


def master(rng, plan=12, groups=3, cuts=40):
    """Badly scaled cuts under free costs, a range and an equation on the plan, and one variable without a bound."""
    slopes = rng.normal(size=(cuts, plan)) * 10.0 ** rng.integers(-2, 3, (cuts, 1))
    slopes[:, 0] = -np.abs(slopes[:, 0])
    own = np.hstack([rng.integers(0, 3, (2, plan)), np.zeros((2, groups))])
    rows = np.vstack([own, np.hstack([slopes, np.eye(groups)[np.arange(cuts) % groups]])])
    lower = np.concatenate([np.zeros(plan), np.full(groups, -np.inf), [3, 6], rng.normal(size=cuts)])
    upper = np.concatenate(
        [[np.inf], np.ones(plan - 1), np.full(groups, np.inf), [7, 6], np.full(cuts, np.inf)]
    )
    return rows, np.append(rng.uniform(0, 5, plan), np.ones(groups)), lower, upper


@pytest.mark.parametrize("seed", range(4))
def test_nodes_get_their_optimum_or_are_proven_infeasible_while_cuts_are_added(seed):
    rng = np.random.default_rng(seed)
    rows, cost, lower, upper = master(rng)
    earlier, infeasible, count = None, 0, len(cost)
    for known in (12, 25, 42):
        active = ActiveSet.of(
            rows[:known], cost, lower[: count + known].copy(), upper[: count + known].copy()
        )
        if earlier:
            active.go_on_from(earlier)
        for _ in range(15):
            is_fixed, at = rng.random(11) < rng.random() + 0.2, rng.integers(0, 2, 11)
            active.lower[1:12], active.upper[1:12] = np.where(is_fixed, at, 0), np.where(is_fixed, at, 1)
            limits = LinearConstraint(active.rows, active.lower[count:], active.upper[count:])
            truth = milp(cost, constraints=limits, bounds=Bounds(active.lower[:count], active.upper[:count]))
            if not truth.success:
                infeasible += 1
                assert compiled_node()(active, np.inf) == np.inf
                continue
            assert truth.fun - 1 <= compiled_node()(active, truth.fun - 1) <= truth.fun + 1e-7
            assert compiled_node()(active, np.inf) == pytest.approx(truth.fun, abs=1e-6)
            assert cost @ active.level[:count] == pytest.approx(truth.fun, abs=1e-6)
            assert (active.rows @ active.level[:count] >= active.lower[count:] - 1e-7).all()
        earlier = active
    assert 0 < infeasible < 40
