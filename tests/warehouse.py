"""A warehouse with a lead time, whose supplier may be down, and its exact cost by dynamic programming."""

from functools import cache

import pyomo.core as pyo

import decomp

DEMAND = {2: 0.3, 4: 0.5, 7: 0.2}
OUTAGE = {"up": {"up": 0.85, "down": 0.15}, "down": {"up": 0.4, "down": 0.6}}
SUPPLY = {"up": 6, "down": 1}
PRICE, HOLDING, SHORTAGE, ROOM, OPENING = 3, 0.4, 11, 14, 5


def warehouse(months, markov=True, setup=0):
    """An order is placed once a month's demand and supply are known, and arrives in the next."""
    m, every = pyo.ConcreteModel(), range(1, months + 1)
    m.demand, m.supply = (pyo.Param(every, mutable=True, initialize=SUPPLY["up"]) for _ in range(2))
    m.arrives = pyo.Var(every, bounds=lambda m, t: (0, m.supply[t - 1] if t > 1 else SUPPLY["up"]))
    m.stock, m.short = pyo.Var(every, bounds=(0, ROOM)), pyo.Var(every, bounds=(0, None))
    m.orders = pyo.Var(every, domain=pyo.Binary if setup else pyo.UnitInterval)
    m.ordered = pyo.Constraint(every, rule=lambda m, t: m.arrives[t] <= SUPPLY["up"] * m.orders[t])

    @m.Constraint(every)
    def balance(m, t):
        return m.stock[t] == (m.stock[t - 1] if t > 1 else OPENING) + m.arrives[t] - m.demand[t] + m.short[t]

    costs = (
        PRICE * m.arrives[t] + HOLDING * m.stock[t] + SHORTAGE * m.short[t] + setup * m.orders[t]
        for t in every
    )
    m.cost = pyo.Objective(expr=sum(costs))
    demands = {t: decomp.Discrete(f"demand[{t}]", list(DEMAND), list(DEMAND.values())) for t in every}
    tree = decomp.StagewiseTree(*demands.values())
    if markov:
        states = [
            {state: [demands[t], *[{f"supply[{t}]": most}] * (t < months)] for state, most in SUPPLY.items()}
            for t in every
        ]
        tree = decomp.MarkovChain(OUTAGE, states, start="up")
    later = [[m.stock[t], m.short[t], m.arrives[t + 1], m.orders[t + 1]] for t in every[:-1]]
    metrics = {"short": sum(m.short.values())}
    return decomp.Problem(m, [m.arrives[1], m.orders[1]], tree, later_stages=later, metrics=metrics)


def least_cost(months, markov=True, setup=0):
    """All data are whole numbers, so whole stocks and orders lose nothing."""

    @cache
    def ordering(month, state, stock):
        if month > months:
            return 0.0
        orders = range(SUPPLY[state] + 1)
        return min(
            PRICE * more + setup * bool(more) + expected(month, state, stock + more) for more in orders
        )

    @cache
    def expected(month, state, supply):
        moves = OUTAGE[state] if markov else {"up": 1.0}
        return sum(
            p * q * selling(month, new, supply - d) for new, p in moves.items() for d, q in DEMAND.items()
        )

    def selling(month, state, left):
        stocks = range(max(left, 0), ROOM + 1)
        costs = (HOLDING * own + SHORTAGE * (own - left) + ordering(month + 1, state, own) for own in stocks)
        return min(costs, default=float("inf"))

    return ordering(1, "up", OPENING)
