"""Legitimate models at the edge of what solvers take, each with an optimum that can be worked out by hand."""

import math

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from scenarios import Table
from tests.random_problems import RandomProblem

METHODS = ["benders", "extensive", "ph"]


def blank():
    m = pyo.ConcreteModel()
    m.d = pyo.Param(mutable=True, initialize=0)
    m.x, m.y = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.NonNegativeReals)
    m.z = pyo.Var(domain=pyo.Binary)
    m.rules = pyo.ConstraintList()
    return m


def solved(m, first_stage, demands, method):
    result = decomp.solve(decomp.Problem(m, first_stage, Table(["d"], demands)), method=method, time_limit=60)
    return result.status, result.objective


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("big", "unit"), [(1e6, 0.01), (1e8, 1)])
def test_nothing_leaks_past_a_big_m_in_the_recourse(method, big, unit):
    m = blank()
    m.x.setub(0)
    m.rules.add(m.x + m.y >= m.d)
    m.rules.add(m.y <= big * m.z)
    m.cost = pyo.Objective(expr=m.y + 100 * m.z)
    expected = pytest.approx(100 + 5 * unit)
    assert solved(m, m.x, [3 * unit, 5 * unit, 7 * unit], method) == ("optimal", expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limited", ["x", "y"])
def test_nothing_leaks_past_a_big_m_in_the_first_stage(method, limited):
    m = blank()
    m.rules.add(m.y >= m.d)
    m.rules.add(m.y <= m.x)
    m.rules.add(m.component(limited) <= 1e8 * m.z)
    m.cost = pyo.Objective(expr=m.x + 100 * m.z)
    assert solved(m, [m.x, m.z], [3, 5, 7], method) == ("optimal", pytest.approx(107))


@pytest.mark.parametrize("method", METHODS)
def test_costs_far_below_the_solvers_tolerance(method):
    case = RandomProblem(0, random="hT", count=12)
    _, optimum = case.optimum()
    case.cost, case.constant = case.cost * 1e-8, case.constant * 1e-8
    result = decomp.solve(case.problem(), method=method)
    assert result.objective == pytest.approx(optimum * 1e-8, rel=2e-4, abs=0)
    assert result.metrics["goal"] == pytest.approx(result.objective, rel=1e-9, abs=0)
    assert 1e-8 < abs(result.distribution["cvar"]) < 1e-5


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_a_bound_that_only_some_scenarios_have(method):
    m = blank()
    m.free = pyo.Var(bounds=(m.d, None))
    m.rules.add(m.y >= m.free)
    m.cost = pyo.Objective(expr=m.x + m.y)
    assert solved(m, m.x, [-math.inf, 5, 6, 7, 8, 10], method) == ("optimal", pytest.approx(6))


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_endless_demand_in_one_scenario_is_unbounded(method):
    m = blank()
    m.y.setub(m.d)
    m.rules.add(m.y <= m.x)
    m.cost = pyo.Objective(expr=m.x - 10 * m.y)
    assert solved(m, m.x, [3, 5, math.inf], method) == ("unbounded", None)


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_no_first_stage(method):
    m = blank()
    m.rules.add(m.y >= m.d)
    m.rules.add(m.y <= 10 * m.z)
    m.cost = pyo.Objective(expr=m.y + m.z)
    assert solved(m, [], [3, 5, 7], method) == ("optimal", pytest.approx(6))


def test_a_flat_ray_of_unbounded_integers_does_not_trap_the_master():
    m = blank()
    m.n = pyo.Var(range(3), domain=pyo.NonNegativeIntegers)
    m.rules.add(10 * m.n[0] - 8 * m.n[1] + 7 * m.n[2] == 1)
    m.rules.add(m.y >= m.d - m.n[0])
    m.cost = pyo.Objective(expr=m.y + 1)
    assert solved(m, m.n, [3, 20, 40], "benders") == ("optimal", pytest.approx(1))


@pytest.mark.parametrize("seed", range(3))
def test_a_huge_optimum_where_no_scenario_has_one_of_its_own(seed):
    rng, m = np.random.default_rng(seed), blank()
    m.free, m.price = pyo.Var(), pyo.Param(mutable=True, initialize=0)
    m.rules.add(m.y >= m.free - m.d)
    m.rules.add(m.y >= m.d - m.free)
    m.cost = pyo.Objective(expr=m.price * m.free + 1000 * m.y)
    rows = np.column_stack([rng.uniform(1e6, 2e6, 4), [4000, -4200, 3000, -3900]])
    result = decomp.solve(decomp.Problem(m, m.free, Table(["d", "price"], rows)), method="benders")
    best = min(np.mean(rows[:, 1] * x + 1000 * abs(x - rows[:, 0])) for x in rows[:, 0])
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-4))
