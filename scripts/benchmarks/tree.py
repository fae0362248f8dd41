"""A generated scenario tree, as a model: `decomp solve scripts/benchmarks/tree.py --set products=20`."""

import numpy as np
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Param, Var

from decomp import Problem
from scenarios import StagewiseTree, Table

BRANCHING = (8, 7, 7, 7, 4)


def problem(products: int = 12, seed: int = 0) -> Problem:
    """Generated production planning. Goods take a stage to make on three machines, and unmet demand is lost."""
    rng = np.random.default_rng(seed)
    goods, machines, stages = range(products), range(3), range(len(BRANCHING) + 1)
    usual, price = rng.uniform(50, 150, products), rng.uniform(8, 20, products)
    hours = rng.uniform(0.2, 1.5, (len(machines), products))
    m = ConcreteModel()
    m.demand = Param(stages[1:], goods, mutable=True, initialize=0.0)
    m.make = Var(stages[:-1], goods, domain=NonNegativeReals)
    m.overtime = Var(stages[:-1], machines, bounds=(0, 10 * products))
    m.stock, m.lost = (Var(stages[1:], goods, domain=NonNegativeReals) for _ in range(2))
    m.capacity = Constraint(
        stages[:-1],
        machines,
        rule=lambda m, t, k: (
            sum(hours[k, g] * m.make[t, g] for g in goods) <= hours[k] @ usual + m.overtime[t, k]
        ),
    )
    m.balance = Constraint(
        stages[1:],
        goods,
        rule=lambda m, t, g: (
            m.stock[t, g]
            == (m.stock[t - 1, g] if t > 1 else 0) + m.make[t - 1, g] + m.lost[t, g] - m.demand[t, g]
        ),
    )
    m.cost = Objective(
        expr=sum(
            price[g] * (m.make[t, g] + 0.3 * m.stock[t + 1, g] + 5 * m.lost[t + 1, g])
            for t in stages[:-1]
            for g in goods
        )
        + 6 * sum(m.overtime.values())
    )
    by_stage = [
        [v for part in (m.make, m.overtime, m.stock, m.lost) for (t, _), v in part.items() if t == stage]
        for stage in stages[:-1]
    ]
    branchings = [
        Table(
            [f"demand[{t},{g}]" for g in goods],
            usual * rng.lognormal(0, 0.2, (count, 1)) * rng.lognormal(0, 0.3, (count, products)),
            rng.dirichlet(np.full(count, 5.0)),
        )
        for t, count in enumerate(BRANCHING, start=1)
    ]
    return Problem(m, by_stage[0], StagewiseTree(*branchings), later_stages=by_stage[1:], name="tree")
