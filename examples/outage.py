"""A plant orders every week from a supplier that may be down for weeks. The numbers are made up."""

import pyomo.environ as pyo

import decomp


def problem(weeks=8, failure=0.1, repair=0.4):
    weeks = range(1, weeks + 1)
    m = pyo.ConcreteModel()
    m.delivers = pyo.Param(weeks, mutable=True)  # 1, or 0 in an outage
    m.demand = pyo.Param(weeks, mutable=True)
    m.order = pyo.Var(weeks, bounds=(0, 160))  # placed before the week is known, and paid on delivery
    m.stock = pyo.Var(weeks, bounds=(0, 400))
    m.short = pyo.Var(weeks, within=pyo.NonNegativeReals)
    arrives = {t: m.delivers[t] * m.order[t] for t in weeks}

    @m.Constraint(weeks)
    def balance(m, t):
        return m.stock[t] == (m.stock[t - 1] if t > 1 else 100) + arrives[t] + m.short[t] - m.demand[t]

    m.cost = pyo.Objective(expr=sum(10 * arrives[t] + m.stock[t] + 50 * m.short[t] for t in weeks))

    def week(t):
        demand = decomp.Discrete(f"demand[{t}]", [80, 120], [0.5, 0.5])
        return {"up": [{f"delivers[{t}]": 1}, demand], "down": [{f"delivers[{t}]": 0}, demand]}

    transition = {"up": {"up": 1 - failure, "down": failure}, "down": {"up": repair, "down": 1 - repair}}
    return decomp.Problem(
        m,
        first_stage=m.order[1],
        scenarios=decomp.MarkovChain(transition, [week(t) for t in weeks], start="up"),
        later_stages=[[m.stock[t], m.short[t], m.order[t + 1]] for t in weeks[:-1]],
        metrics={"lost_sales": sum(m.short.values())},
    )
