"""A small result of every kind, each made once."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pyomo.core as pyo

import decomp
from scenarios import StagewiseTree, Table
from tests.newsvendor import newsvendor

FORMATS = Path(__file__).parent / "formats"
UNEVEN = Table(["demand"], [20, 50, 80], [0.1, 0.3, 0.6])
NAMES = ["<b>A&B</b>", "[red]x", "=1+1", "القاهرة", "$x$", "_東京 </svg>"]


def stored(command):
    return json.loads((FORMATS / f"{command}.json").read_text())


def many_demands(count):
    demand = np.random.default_rng(0).gamma(4, 20, count)
    return newsvendor(Table(["demand"], demand, np.full(count, 1 / count)))


def oddly_named():
    """Every name that a model can choose is one that markup, or a plotting library, could mistake."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.buy = pyo.Var(NAMES, bounds=(1, 5))
    m.short = pyo.Var(bounds=(0, None))
    m.covered = pyo.Constraint(expr=sum(m.buy.values()) + m.short >= m.demand)
    costs = {name: (at + 1) * m.buy[name] for at, name in enumerate(NAMES)}
    m.goal = pyo.Objective(expr=sum(costs.values()) + 9 * m.short)
    scenarios = Table(["demand"], np.arange(6) * 6.0, np.full(6, 1 / 6), labels=NAMES)
    hints = decomp.Hints(objective_name=NAMES[4], plots={NAMES[0]: ["bought"]}, warnings=(NAMES[0],))
    metrics = {"cost": costs, "bought": dict(m.buy.items())}
    return decomp.Problem(m, m.buy, scenarios, metrics=metrics, name=NAMES[0], hints=hints)


def three_objectives():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.NonNegativeIntegers)
    m.within_budget = pyo.Constraint(expr=sum(m.x.values()) <= 2)
    m.reach, m.speed, m.safety = (pyo.Objective(expr=x + 1, sense=pyo.maximize) for x in m.x.values())
    return decomp.Problem(m, m.x, objectives=[m.reach, m.speed, m.safety])


def three_stages():
    m = pyo.ConcreteModel()
    m.early, m.late = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=0)
    m.buy = pyo.Var(range(3), bounds=(0, None))
    m.covered = pyo.Constraint(expr=sum(m.buy.values()) >= m.early + m.late)
    m.goal = pyo.Objective(expr=m.buy[0] + 1.5 * m.buy[1] + 4 * m.buy[2])
    tree = StagewiseTree(*(Table([name], [[10], [30]], [0.5, 0.5]) for name in ("early", "late")))
    return decomp.Problem(m, m.buy[0], tree, later_stages=[m.buy[1]])


MAKERS = {
    "solve": lambda: decomp.solve("tire", reduce=12, method="benders"),
    "maximising": lambda: decomp.solve(newsvendor()),
    "sampled": lambda: decomp.solve(many_demands(500), samples=50),
    "estimated": lambda: decomp.solve(newsvendor(decomp.Uniform("demand", 0, 100)), gap=0.01),
    "cvar": lambda: decomp.solve(newsvendor(), cvar=(0.8, 0.5)),
    "deterministic": lambda: decomp.solve("recovery"),
    "multistage": lambda: decomp.solve(three_stages()),
    "infeasible": lambda: decomp.solve("recovery", set={"strategy": "distribution"}),
    "names": lambda: decomp.solve(oddly_named()),
    "evaluate": lambda: decomp.evaluate(newsvendor(), {"order": 60}),
    "failing plan": lambda: decomp.evaluate(newsvendor(must_serve=True), {"order": 60}),
    "given": lambda: decomp.evaluate(newsvendor(UNEVEN), {"order": 70}, given={"demand": (None, 50)}),
    "stress": lambda: decomp.stress(newsvendor()),
    "failing stress": lambda: decomp.stress(newsvendor(must_serve=True), {"order": 120}),
    "own plan": lambda: decomp.compare(newsvendor(), plan={"order": 60}),
    "saa": lambda: decomp.saa(newsvendor(), 10, 3),
    "value": lambda: decomp.value(newsvendor()),
    "reduce": lambda: decomp.reduce(newsvendor(), 3),
    "pareto": lambda: decomp.pareto_front("recovery", points=4),
    "three objectives": lambda: decomp.pareto_front(three_objectives()),
    "compare": lambda: decomp.compare("recovery"),
    "sweep": lambda: decomp.sweep("recovery", {"price": ["-10%", "+10%"]}, set={"strategy": "none"}),
    "rank": lambda: decomp.rank(Path(__file__).parents[1] / "instances/ripple/data/grey-ratings.csv"),
}


@cache
def result(kind):
    return MAKERS[kind]()
