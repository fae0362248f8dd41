"""Small models whose numbers trip a solver's tolerances. Each returns its problem and its optimum.

The optima come from arithmetic, or from SciPy on the same model in ordinary numbers.
"""

import numpy as np
import pyomo.core as pyo
from scipy.optimize import minimize_scalar

from decomp import Problem
from scenarios import Table
from tests.awkward_problems import Arrays


def _one_demand(demand, cost, rows, upper, probability=None, cap=None):
    """The first variable is the plan. The first row must reach the demand; `rows` gives each its limits too."""
    count = len(demand)
    matrix, low, high = (np.array([[row[at] for row in rows]] * count, dtype=float) for at in range(3))
    low[:, 0], upper = demand, np.tile(np.array(upper, dtype=float), (count, 1))
    if cap:
        upper[:, cap[0]] = cap[1]
    probability = np.full(count, 1 / count) if probability is None else probability
    limits = (low, high, np.zeros_like(upper), upper)
    return Arrays(
        1, probability, np.tile(cost, (count, 1)), matrix, *limits, np.zeros(len(cost), bool)
    ).problem()


def _least(cost_of, most):
    return minimize_scalar(cost_of, bounds=(0, most), method="bounded", options={"xatol": 1e-10 * most}).fun


def unpaid_penalty(count=5000):
    """Power is bought ahead, and then from three sources in order of price. None ever goes unserved."""
    demand, prices, sizes = (
        np.linspace(500, 2000, count),
        np.array([0.01, 0.04, 0.09]),
        np.array([400, 400, 2000]),
    )

    def cost_of(ahead):
        taken = np.clip((demand - ahead)[:, None] - (np.cumsum(sizes) - sizes), 0, sizes)
        return 0.06 * ahead + (taken @ prices).mean()

    rows = [([1] * 5, 0, np.inf)]
    return _one_demand(demand, [0.06, *prices, 1e9], rows, [np.inf, *sizes, np.inf]), _least(cost_of, 2000)


def unpaid_penalty_in_the_tail():
    """For a CVaR at 0.9 with weight one half."""
    demand = np.linspace(500, 2000, 500)

    def cost_of(ahead):
        costs = 0.06 * ahead + 0.09 * np.maximum(demand - ahead, 0)
        return (costs.mean() + costs[-50:].mean()) / 2

    rows = [([1, 1, 1, 0], 0, np.inf), ([1, 1, 0, -1], -np.inf, 5000)]
    return _one_demand(demand, [0.06, 0.09, 1e9, 1e9], rows, [np.inf] * 4), _least(cost_of, 2000)


def tiny_coefficient():
    """A cap in megatonnes on a fuel in kilowatt hours."""
    demand = np.linspace(5e9, 1e10, 500)

    def cost_of(wind):
        rest = np.maximum(demand - wind, 0)
        return 0.06 * wind + (0.03 * np.minimum(rest, 2.5e9) + 0.12 * np.maximum(rest - 2.5e9, 0)).mean()

    rows = [([1, 1, 1], 0, np.inf), ([0, 8e-10, 0], -np.inf, 2)]
    return _one_demand(demand, [0.06, 0.03, 0.12], rows, [np.inf] * 3), _least(cost_of, 1e10)


def rare_huge_demand(chance=1e-9, huge=1e11, count=10):
    """Nine tenths of a demand can be rushed, and the rest is short."""
    demand = np.append(np.linspace(50, 150, count), huge)
    probability = np.append(np.full(count, (1 - chance) / count), chance)

    def cost_of(stock):
        rest = np.maximum(demand - stock, 0)
        return stock + probability @ (2 * rest + 8 * np.maximum(rest - 0.9 * demand, 0))

    rows = [([1, 1, 1], 0, np.inf)]
    return _one_demand(demand, [1, 2, 10], rows, [np.inf] * 3, probability, (1, 0.9 * demand)), _least(
        cost_of, 150
    )


def rarer_huger_demand():
    return rare_huge_demand(1e-12, 1e14, 1000)


def tiny_quantities():
    """The stock must cover the largest demand."""
    demand, rows = np.linspace(0.9e-4, 1e-4, 500), [([0, 1], 0, np.inf), ([1, -1], 0, np.inf)]
    return _one_demand(demand, [1e6, 1e5], rows, [np.inf] * 2), 1e6 * demand.max() + 1e5 * demand.mean()


def impossible_demand():
    demand = np.where(np.arange(300) == 157, 1e30, 2.0 + np.arange(300) % 3)
    return _one_demand(demand, [1, 1], [([1, 1], 0, np.inf)], [10, 100]), "infeasible"


def endless_market():
    """A unit costs 1, and in every other scenario any amount sells at 3."""
    market = np.where(np.arange(400) % 2, np.inf, np.linspace(5, 10, 400))
    return _one_demand(
        np.zeros(400), [1, -3], [([1, -1], 0, np.inf)], [np.inf] * 2, cap=(1, market)
    ), "unbounded"


def _two_plants(demand, freight, third, most, opening=None):
    """Each market is served by two plants, or else at the price `third`, up to `most`. `opening` is a big M."""
    count, markets = demand.shape
    eye, nothing = np.eye(markets), np.zeros((2, markets))
    made = np.hstack([np.zeros((2, 2)), np.eye(2), -np.kron(np.eye(2), np.ones(markets)), nothing])
    rows = [np.hstack([np.zeros((markets, 4)), eye, eye, eye]), made]
    if opening:
        rows.append(np.hstack([opening * np.eye(2), -np.eye(2), nothing, nothing, nothing]))
    cost = np.concatenate([[40, 20, 2, 3], np.ravel(freight), np.full(markets, third)])
    upper = np.concatenate(
        [np.full(2, bool(opening)), np.full(2 + 2 * markets, np.inf), np.full(markets, most)]
    )
    cost, matrix, upper = (np.array([own] * count) for own in (cost, np.vstack(rows), upper))
    low = np.hstack([demand, np.zeros((count, 2 * len(rows) - 2))])
    limits = (low, np.full_like(low, np.inf), np.zeros_like(upper), upper)
    return Arrays(
        4, np.full(count, 1 / count), cost, matrix, *limits, (np.arange(cost.shape[1]) < 2) & bool(opening)
    )


def big_m():
    demand = 10 * np.random.default_rng(20).lognormal(0, 0.4, (30, 2))
    awkward, plain = (_two_plants(demand, [[1, 3], [4, 1]], 25, np.inf, big) for big in (1e8, 1000))
    return awkward.problem(), plain.optimum()[1]


def huge_quantities(size=1e9, seed=3):
    """The third source is small, so not every plan is feasible."""
    demand = np.random.default_rng(seed).lognormal(0, 0.4, (400, 3))
    plain = _two_plants(demand, [[1, 3, 2], [4, 1, 1.5]], 6, 1 / 3)
    return plain.in_units(size, size, size).problem(), size * plain.optimum()[1]


def huger_quantities():
    return huge_quantities(1e10, 8)


def knapsack_with_penalties():
    """Lots are bought whole. At a wide gap, the bound must still be a bound."""
    rng, demand = np.random.default_rng(0), np.array([80.0, 100, 120])
    size = rng.uniform(5, 25, 30)
    price = size * rng.uniform(0.9, 1.3, 30) / 10

    def arrays(penalties):
        cost = np.tile(np.concatenate([price, [0.5], np.full(penalties, 1e9)]), (3, 1))
        matrix, integer = (
            np.tile(np.append(size, np.ones(1 + penalties)), (3, 1, 1)),
            np.arange(31 + penalties) < 30,
        )
        bounds = np.zeros_like(cost), np.tile(np.where(integer, 1, np.inf), (3, 1))
        return Arrays(
            30, np.full(3, 1 / 3), cost, matrix, demand[:, None], np.full((3, 1), np.inf), *bounds, integer
        )

    return arrays(10).problem(), arrays(0).optimum()[1]


def plain_model():
    """A Pyomo model that can be solved as it stands, and its problem. The optimum is 100 + 3 × 40 / 4."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=100)
    m.order, m.short = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.demand_is_met = pyo.Constraint(expr=m.order + m.short >= m.demand)
    m.cost = pyo.Objective(expr=m.order + 3 * m.short)
    return m, Problem(m, m.order, Table(["demand"], [60, 100, 140], [0.25, 0.5, 0.25]))
