"""A few integer recourse variables move into the master problem."""

import itertools

import numpy as np
import pytest
from pyomo.core import ConcreteModel, Constraint, NonNegativeIntegers, Objective, Param, Var, maximize

import decomp

pytestmark = pytest.mark.usefixtures("compiled_at_once")


def power_station(seed):
    """It buys capacity ahead, and rents whole generators, as many as the scenario has, to sell over 25 hours."""
    rng, hours, size = np.random.default_rng(seed), range(25), 10.0 ** (2 * seed - 2)
    price, shape = rng.uniform(1, 3, 25), rng.uniform(0.5, 1, 25)
    m = ConcreteModel()
    m.peak, m.for_rent = Param(mutable=True, initialize=0), Param(mutable=True, initialize=0)
    m.capacity = Var(bounds=(0, 100 * size))
    m.rented = Var(domain=NonNegativeIntegers, bounds=(0, m.for_rent))
    m.sold = Var(hours, bounds=lambda m, t: (0, shape[t] * m.peak))
    m.within_capacity = Constraint(hours, rule=lambda m, t: m.sold[t] <= m.capacity + 30 * size * m.rented)
    revenue = sum(price[t] * m.sold[t] for t in hours)
    m.profit = Objective(expr=revenue - 14 * m.capacity - 400 * size * m.rented, sense=maximize)
    values = np.column_stack([size * rng.uniform(20, 120, 6), rng.integers(1, 4, 6)])
    probability = rng.dirichlet(np.ones(6))

    def profit(capacity):
        best = [
            max(
                price @ np.minimum(shape * peak, capacity + 30 * size * n) - 400 * size * n
                for n in range(int(most) + 1)
            )
            for peak, most in values
        ]
        return probability @ best - 14 * capacity

    kinks = [
        max(peak * share - 30 * size * n, 0)
        for peak, share, n in itertools.product(values[:, 0], shape, range(4))
    ]
    problem = decomp.Problem(m, m.capacity, decomp.Table(["peak", "for_rent"], values, probability))
    return problem, max(profit(min(kink, 100 * size)) for kink in kinks)


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("seed", range(4))
def test_promotion_closes_the_gap_at_the_best_of_all_kinks(seed):
    problem, best = power_station(seed)
    found = decomp.solve(problem, method="benders", gap=1e-6)
    steps = {row["step"] for row in found.iterations}
    assert ("promotion" in steps, "strengthened cuts" in steps, found.status) == (True, False, "optimal")
    assert found.objective == pytest.approx(best, rel=1e-6)
    assert found.bound >= best * (1 - 1e-9)
