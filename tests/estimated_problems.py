"""Generated problems on sets that are too large to visit, in which any plan's true worth is a matter of arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pyomo.core as pyo
from scipy import stats

import decomp
from decomp import Discrete, Distribution, Failures, Problem, Product, Table, Uniform
from tests.newsvendor import newsvendor

ITEMS = 10
LEVELS = np.arange(10.0, 130, 10)
CHANCES = stats.binom(len(LEVELS) - 1, 0.4).pmf(np.arange(len(LEVELS)))
PRICES = np.linspace(1.5, 6, ITEMS)  # of a shortfall; stock costs 1


@dataclass(frozen=True)
class Known:
    """`worth` takes a plan's values in their order, and is infinite for an infeasible one."""

    problem: Problem
    worth: Callable[[np.ndarray], float]
    optimum: float
    options: dict = field(default_factory=dict)

    def solve(self, **options):
        return decomp.solve(self.problem, **({"estimate": True} | self.options | options))

    def judge(self, result):
        """Whether the stated gap holds, and whether the objective's interval does."""
        worth = self.worth(np.array(list(result.first_stage.values())))
        gap = abs(worth - self.optimum) / abs(worth)
        return (
            bool(gap <= result.estimate["gap"] + 1e-9),
            bool(abs(result.objective - worth) <= result.estimate["half_width"]),
        )


def _stocks():
    """Stock for each item, and the cost of that and of shortfalls."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(range(ITEMS), mutable=True, initialize=0)
    m.stock = pyo.Var(range(ITEMS), domain=pyo.NonNegativeReals)
    m.short = pyo.Var(range(ITEMS), domain=pyo.NonNegativeReals)
    m.served = pyo.Constraint(range(ITEMS), rule=lambda m, i: m.stock[i] + m.short[i] >= m.demand[i])
    return m, sum(m.stock[i] + PRICES[i] * m.short[i] for i in range(ITEMS))


def _demands():
    return [Discrete(f"demand[{i}]", LEVELS, CHANCES) for i in range(ITEMS)]


def _stock_costs(stock):
    return stock + PRICES * (np.maximum(LEVELS - stock[..., None], 0) @ CHANCES)


_LEAST_STOCK_COST = _stock_costs(LEVELS[:, None] * np.ones(ITEMS)).min(axis=0).sum()


def _with_reserve(scenarios, chance, parameters=None):
    """A reserve of 100 costs 100. Without it, a disaster of this chance costs 300 on average."""
    m, cost = _stocks()
    m.disaster = pyo.Param(mutable=True, initialize=0)
    m.reserve, m.loss = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.covered = pyo.Constraint(expr=m.reserve + m.loss >= 100 * m.disaster)
    m.cost = pyo.Objective(expr=cost + m.reserve + 3 / chance * m.loss)
    return Known(
        Problem(m, [m.stock, m.reserve], scenarios, parameters=parameters),
        lambda plan: _stock_costs(plan[:-1]).sum() + plan[-1] + 3 * max(100 - plan[-1], 0),
        _LEAST_STOCK_COST + 100,
    )


def rare_disaster():
    return _with_reserve(Product(*_demands(), Discrete("disaster", [1, 0], [1e-6, 1 - 1e-6])), 1e-6)


def double_failure():
    """Only two of eight sites failing together is a disaster."""
    sites = Failures({f"site {at}": 0.005 for at in range(8)})

    def parameters(values):
        return {"demand": values[:, :ITEMS], "disaster": values[:, ITEMS + 2] * values[:, ITEMS + 5]}

    return _with_reserve(Product(*_demands(), sites), 0.005**2, parameters)


def odd_row():
    """The disaster is one of 200,000 equally likely rows of a table."""
    rows = np.arange(200_000) == 77_777
    return _with_reserve(Product(*_demands(), Table(["disaster"], rows)), 1 / len(rows))


def heavy_tails():
    """Lognormal demands, whose rare large values make much of the cost."""
    (m, cost), demand = _stocks(), stats.lognorm(1.5, scale=10)
    m.cost = pyo.Objective(expr=cost)

    def worth(stock):
        score = np.log(np.maximum(stock, 1e-300) / 10) / 1.5
        short = demand.mean() * stats.norm.sf(score - 1.5) - stock * stats.norm.sf(score)
        return (stock + PRICES * short).sum()

    scenarios = Product(*(Distribution(f"demand[{i}]", demand) for i in range(ITEMS)))
    return Known(Problem(m, m.stock, scenarios), worth, worth(demand.isf(1 / PRICES)), {"gap": 0.003})


def maximised():
    """One smooth decision and independent draws, where a sample's gap is at its most skewed."""
    options = {"sampling": "mc", "gap": 0.005}
    return Known(newsvendor(Uniform("demand", 0, 100)), lambda x: 3 * x[0] - x[0] ** 2 / 40, 90, options)


def cautious():
    """The mean of the worse half, which is demand up to 50."""

    def worth(plan):
        return 3 * plan[0] - plan[0] ** 2 / 20 if plan[0] <= 50 else 125 - 2 * plan[0]

    return Known(newsvendor(Uniform("demand", 0, 100)), worth, 45, {"cvar": (0.5, 1), "gap": 0.005})


def whole_trucks():
    """Integers in both stages: trucks are owned, or hired at a higher price, and carry 10 each."""
    m = pyo.ConcreteModel()
    m.freight = pyo.Param(mutable=True, initialize=0)
    m.owned, m.hired = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.carried = pyo.Constraint(expr=10 * (2 * m.owned + m.hired) >= m.freight)
    m.cost = pyo.Objective(expr=50 + 5.3 * m.owned + 3 * m.hired)

    def worth(plan):
        return 50 + 5.3 * plan[0] + 3 * np.maximum(np.arange(1, 5) - 2 * plan[0], 0).mean()

    return Known(Problem(m, m.owned, Uniform("freight", 0, 40)), worth, min(worth([0]), worth([1])))


def buffer_for_all():
    """Incomplete recourse: a buffer must hold the difference between five demands and five others, in any case."""
    m, cost = _stocks()
    m.buffer, m.held = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.holds = pyo.Constraint(expr=m.held >= sum((-1) ** i * m.demand[i] for i in range(ITEMS)))
    m.within_buffer = pyo.Constraint(expr=m.held <= m.buffer)
    m.cost = pyo.Objective(expr=cost + m.buffer)
    most = ITEMS / 2 * (LEVELS[-1] - LEVELS[0])

    def worth(plan):
        return _stock_costs(plan[:-1]).sum() + plan[-1] if plan[-1] >= most - 1e-6 else np.inf

    return Known(Problem(m, [m.stock, m.buffer], Product(*_demands())), worth, _LEAST_STOCK_COST + most)


MAKERS = {
    make.__name__: cache(make)
    for make in (
        rare_disaster,
        double_failure,
        odd_row,
        heavy_tails,
        maximised,
        cautious,
        whole_trucks,
        buffer_for_all,
    )
}
