"""Seeded multistage problems on uneven trees with unequal probabilities."""

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, NonNegativeIntegers, Objective, Param, Var, maximize

from decomp import Problem
from scenarios import Tree

GOODS = range(2)


def _leaves(rng, stages):
    """Each leaf's path, its probability, and the demands, yield and price at every stage on the way."""
    leaves = [((), 1.0, [])]
    for stage in range(stages - 1):
        grown = []
        for path, probability, data in leaves:
            shares = rng.dirichlet(np.ones(rng.integers(2 if stage == 0 else 1, 4)))
            for child, share in enumerate(shares):
                news = [*rng.uniform(2, 12, len(GOODS)), rng.uniform(0.7, 1.2), rng.uniform(4, 9)]
                grown.append(((*path, child), probability * share, data + news))
        leaves = grown
    return zip(*leaves, strict=True)


def random_tree(seed, stages=4, integer=False, complete=True, maximise=False, money=1.0, unit=1.0):
    """Orders arrive a stage later, with a random yield. Nothing bounds them but their cost.

    Without `complete` recourse, purchases at short notice and the store are limited, so most plans are
    infeasible. `money` multiplies all costs, and orders are counted in `unit`s.
    """
    rng = np.random.default_rng(seed)
    paths, probability, values = _leaves(rng, stages)
    early, late = range(stages - 1), range(1, stages)
    m = ConcreteModel()
    m.demand = Param(late, GOODS, mutable=True, initialize=0)
    m.gain, m.price = (Param(late, mutable=True, initialize=1) for _ in range(2))
    m.order = Var(early, GOODS, bounds=(0, None))
    m.trucks = Var(early, bounds=(0, None), **({"domain": NonNegativeIntegers} if integer else {}))
    m.stock = Var(late, GOODS, bounds=(0, None if complete else 11))
    m.rush = Var(late, GOODS, bounds=(0, None if complete else 3))
    m.rules = ConstraintList()
    for t in late:
        m.rules.add(unit * sum(m.order[t - 1, g] for g in GOODS) <= 7 * m.trucks[t - 1])
        for g in GOODS:
            inflow = unit * m.gain[t] * m.order[t - 1, g] + m.rush[t, g] + (m.stock[t - 1, g] if t > 1 else 0)
            m.rules.add(m.stock[t, g] == inflow - m.demand[t, g])
    cost = 5 + 4 * sum(m.trucks.values())
    for t, g in m.stock:
        cost += rng.uniform(1, 2) * unit * m.order[t - 1, g] + 0.6 * m.stock[t, g] + m.price[t] * m.rush[t, g]
    m.goal = Objective(expr=-money * cost, sense=maximize) if maximise else Objective(expr=money * cost)

    names = [
        name for t in late for name in (*(f"demand[{t},{g}]" for g in GOODS), f"gain[{t}]", f"price[{t}]")
    ]
    tree = Tree(names, values, probability, paths=[path[:-1] for path in paths])
    by_stage = [
        [m.trucks[t], *(part[t, g] for part in (m.order, m.stock, m.rush) for g in GOODS if (t, g) in part)]
        for t in early
    ]
    metrics = {"rushed": sum(m.rush.values())}
    return Problem(m, by_stage[0], tree, later_stages=by_stage[1:], metrics=metrics)
