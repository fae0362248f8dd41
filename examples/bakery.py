"""A bakery bakes before it knows the day's demand. The numbers are made up."""

from pathlib import Path

import pyomo.environ as pyo

import decomp

GOODS = ["bread", "cake"]
COST = {"bread": 1.0, "cake": 4.0}
PRICE = {"bread": 3.0, "cake": 9.0}
MINUTES = {"bread": 2, "cake": 6}


def problem(oven_minutes=480, days=None):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(GOODS, mutable=True)
    m.bake = pyo.Var(GOODS, within=pyo.NonNegativeIntegers)
    m.sell = pyo.Var(GOODS, within=pyo.NonNegativeReals)
    m.oven = pyo.Constraint(expr=sum(MINUTES[i] * m.bake[i] for i in GOODS) <= oven_minutes)
    m.within_stock = pyo.Constraint(GOODS, rule=lambda m, i: m.sell[i] <= m.bake[i])
    m.within_demand = pyo.Constraint(GOODS, rule=lambda m, i: m.sell[i] <= m.demand[i])
    profit = sum(PRICE[i] * m.sell[i] - COST[i] * m.bake[i] for i in GOODS)
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return decomp.Problem(
        m,
        first_stage=m.bake,
        scenarios=days or decomp.read_scenarios(Path(__file__).with_name("bakery.csv")),
        metrics={"waste": {i: m.bake[i] - m.sell[i] for i in GOODS}},
    )
