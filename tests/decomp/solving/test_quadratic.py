"""Convex quadratic objectives, against Gurobi on an extensive form that is written out here."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import decomp
from decomp import Normal, Table, Tree
from tests.mpisppy_modules import shop


def newsvendor(scenarios=None, curve=lambda m: 0.0025 * m.order**2):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True)
    m.order, m.short = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.order + m.short >= m.demand)
    m.cost = pyo.Objective(expr=m.order + 3 * m.short + curve(m))
    scenarios = scenarios or Table(["demand"], [[60], [100], [190]], [0.25, 0.65, 0.1])
    return decomp.Problem(m, m.order, scenarios, metrics={"short": m.short})


class Plant:
    """Three stages of two variables each. Squares mix the stages, and their weights are random, at times zero."""

    def __init__(self, seed, size, money, integer, is_tree):
        chance = np.random.default_rng(seed)
        self.size, self.money, self.integer, self.is_tree = size, money, integer, is_tree
        self.mix = chance.integers(-2, 3, (4, 6)) * (chance.random((4, 6)) < 0.6)
        self.price = chance.uniform(0.5, 3, 6)
        self.data = np.column_stack([chance.uniform(3, 9, 6), chance.choice([0, 0.1, 0.6], 6)])
        self.probability = chance.dirichlet(np.ones(6) * 2)

    def variables(self, block, size):
        block.v = pyo.Var(range(6), bounds=(0, None))
        for at in (0, 4) if self.integer else ():
            block.v[at].domain = pyo.Integers
        return [block.v[at] / (1 if self.integer and at in (0, 4) else size) for at in range(6)]

    def cost(self, block, v, need, weight):
        block.enough = pyo.Constraint(expr=sum(v) >= need)
        block.balanced = pyo.Constraint(expr=v[4] <= v[0] + v[2] + 1)
        roots = [sum(int(a) * x for a, x in zip(row, v, strict=True)) for row in self.mix]
        squares = weight * (roots[0] - need) ** 2 + 0.3 * (roots[1] ** 2 + roots[2] ** 2) + 0.1 * v[1] ** 2
        return sum(float(p) * x for p, x in zip(self.price, v, strict=True)) + squares

    def problem(self, sense):
        m = pyo.ConcreteModel()
        m.need, m.weight = pyo.Param(mutable=True), pyo.Param(mutable=True)
        cost = self.cost(m, self.variables(m, self.size), m.need, m.weight)
        m.goal = pyo.Objective(expr=sense * self.money * cost, sense=sense)
        table = (["need", "weight"], self.data, self.probability)
        scenarios = Tree(*table, paths=[[s // 3] for s in range(6)]) if self.is_tree else Table(*table)
        return decomp.Problem(m, [m.v[0], m.v[1]], scenarios, later_stages=[[m.v[2], m.v[3]]] * self.is_tree)

    def optimum(self, cvar=None):
        m = pyo.ConcreteModel()
        m.s, m.agree = pyo.Block(range(6)), pyo.ConstraintList()
        costs = [self.cost(m.s[s], self.variables(m.s[s], 1), *self.data[s].tolist()) for s in range(6)]
        for s in range(6):
            for at, like in [(0, 0), (1, 0), *[(2, s // 3 * 3), (3, s // 3 * 3)] * self.is_tree]:
                if s != like:
                    m.agree.add(m.s[s].v[at] == m.s[like].v[at])
        goal = sum(float(p) * cost for p, cost in zip(self.probability, costs, strict=True))
        if cvar:
            m.level, m.excess = pyo.Var(), pyo.Var(range(6), bounds=(0, None))
            m.above = pyo.Constraint(range(6), rule=lambda m, s: m.excess[s] >= costs[s] - m.level)
            tail = m.level + sum(float(p) * m.excess[s] for s, p in enumerate(self.probability)) / (
                1 - cvar[0]
            )
            goal = (1 - cvar[1]) * goal + cvar[1] * tail
        m.goal = pyo.Objective(expr=goal)
        pyo.SolverFactory("gurobi_direct").solve(m, options={"MIPGap": 1e-8, "Threads": 1})
        return self.money * pyo.value(m.goal)


def check(plant, sense=1, **options):
    result, optimum = decomp.solve(plant.problem(sense), **options), plant.optimum(options.get("cvar"))
    assert result.status == "optimal", result.message
    assert sense * result.bound <= optimum * (1 + 2e-6)
    assert optimum * (1 - 2e-6) <= sense * result.objective <= optimum * (1 + 1.1 * options.get("gap", 1e-4))


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 7])
def test_the_extensive_form_in_any_units(seed):
    size, money = [(1, 1), (1e4, 1e-6), (1e-3, 1e7), (1e6, 1e6)][seed % 4]
    check(Plant(seed, size, money, integer=seed >= 4, is_tree=seed % 3 == 0), sense=1 - seed % 2 * 2)


@pytest.mark.parametrize("seed", range(2))
def test_hedging(seed):
    check(Plant(seed, 1e3, 1e-2, integer=False, is_tree=bool(seed)), method="ph", gap=1e-3)


def test_cvar():
    check(Plant(1, 10, 100, integer=False, is_tree=False), cvar=(0.7, 0.5))


def test_a_small_problem_gets_its_exact_plan_and_its_decisions(tmp_path):
    result = decomp.solve(newsvendor(), decisions=tmp_path / "decisions.csv")
    assert (result.objective, result.first_stage["order"]) == pytest.approx((152, 100), abs=1e-5)
    assert result.metrics["short"] == pytest.approx(9)
    assert pd.read_csv(tmp_path / "decisions.csv")["value"].tolist() == pytest.approx(
        [100, 0, 0, 90], abs=1e-5
    )


@pytest.mark.parametrize(("price", "status"), [(0, "optimal"), (-1, "unbounded")])
def test_only_the_square_may_hold_the_plan(price, status):
    m = pyo.ConcreteModel()
    m.gain = pyo.Param(mutable=True)
    m.x, m.y = pyo.Var(domain=pyo.Integers), pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=m.x**2 - m.gain * m.x + price * m.y)
    result = decomp.solve(decomp.Problem(m, m.x, Table(["gain"], [1e6, 3e6])))
    assert (result.status, result.objective) == (status, None if price else pytest.approx(-1e12, rel=1e-4))


def test_a_module_with_a_square_is_compiled(tmp_path):
    result = decomp.solve(shop(tmp_path, cost="m.order + (m.order - DEMAND[name]) ** 2"))
    order = 13 / 3 - 0.5
    assert result.method == "extensive"
    assert result.objective == pytest.approx(order + np.mean((order - np.array([2, 4, 7])) ** 2))


@pytest.mark.parametrize("curve", [lambda m: m.order * m.short, lambda m: (m.demand - 99) * m.order**2])
def test_an_objective_that_is_not_convex_is_refused(curve):
    with pytest.raises(decomp.InputError, match=r"quadratic terms in .* are not convex"):
        decomp.solve(newsvendor(curve=curve))


@pytest.mark.parametrize(
    "use",
    [
        *(lambda p, _, method=method: decomp.solve(p, method=method) for method in ("benders", "genetic")),
        lambda p, _: decomp.evaluate(p, {"order": 100}),
        lambda p, folder: decomp.export(p, folder / "form.mps"),
        lambda p, _: decomp.value(p),
        lambda p, _: decomp.saa(p, samples=2, replications=2),
        lambda p, _: decomp.reduce(p, 2),
        lambda p, _: decomp.check(p),
    ],
)
def test_nothing_drops_the_square(tmp_path, use):
    with pytest.raises(decomp.InputError, match=r"quadratic term order\*\*2"):
        use(newsvendor(), tmp_path)


def test_an_optimum_of_zero():
    problem = newsvendor(curve=lambda m: (m.order + m.short - m.demand) ** 2 - m.order - 3 * m.short)
    result = decomp.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-8))


def test_a_sweep():
    rows = decomp.sweep(
        lambda a=0.0025: newsvendor(curve=lambda m: a * m.order**2), {"a": [0.0025, 0.001]}
    ).rows
    assert [row["objective"] for row in rows] == pytest.approx([152, 137])


def test_a_continuous_set_must_be_sampled():
    problem = newsvendor(Normal("demand", 100, 10))
    with pytest.raises(decomp.InputError, match="Give --samples N"):
        decomp.solve(problem)
    with pytest.raises(decomp.InputError, match="--estimate does not apply to a quadratic"):
        decomp.solve(problem, estimate=True)
    assert decomp.solve(problem, samples=20).scenarios == 20
