"""A newsvendor, whose every figure can be found by arithmetic."""

import numpy as np
import pyomo.core as pyo

from decomp import Problem, Ratio
from scenarios import Table

COST, PRICE = 2.0, 5.0
DEMAND, PROBABILITY = np.array([20.0, 50, 80, 110, 200]), np.array([0.1, 0.3, 0.3, 0.25, 0.05])


def newsvendor(scenarios=None, sense=pyo.maximize, must_serve=False, whole=False):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.order = pyo.Var(bounds=(0, 500))
    m.sold = pyo.Var(domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals)
    m.within_order = pyo.Constraint(expr=m.sold <= m.order)
    m.within_demand = pyo.Constraint(expr=m.sold == m.demand if must_serve else m.sold <= m.demand)
    gain = PRICE * m.sold - COST * m.order
    m.goal = pyo.Objective(expr=gain if sense == pyo.maximize else -gain, sense=sense)
    metrics = {"sold": m.sold, "wanted": m.demand, "service_level": Ratio("sold", "wanted")}
    return Problem(m, m.order, scenarios or Table(["demand"], DEMAND, PROBABILITY), metrics=metrics)


def profits(order, demand=DEMAND):
    return PRICE * np.minimum(order, demand) - COST * order


def worst_mean(gains, probability, alpha):
    """The mean of the lowest 1 − alpha of the gains, by walking up from the lowest."""
    order = np.argsort(gains)
    taken = np.diff(np.minimum(np.cumsum(probability[order]), 1 - alpha), prepend=0)
    return taken @ gains[order] / (1 - alpha)
