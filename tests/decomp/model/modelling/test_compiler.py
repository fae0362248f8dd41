"""The compiler, against an extensive form that Pyomo builds from one copy of the model a scenario."""

import numpy as np
import pyomo.environ as pyo
import pytest

import decomp
from scenarios import Table

ROWS = [[1.5, 2.0], [3.0, 0.5], [2.25, 4.0]]
PROBABILITY = [0.2, 0.5, 0.3]


def base():
    m = pyo.ConcreteModel()
    m.a = pyo.Param(mutable=True, initialize=1)
    m.b = pyo.Param(["New York"], mutable=True, initialize=1)
    m.fixed = pyo.Param(mutable=True, initialize=2.5)
    m.x = pyo.Var(bounds=(0, 10))
    m.y = pyo.Var(bounds=(-20, 20))
    m.z = pyo.Var(bounds=(0, 30))
    m.need = pyo.Constraint(expr=m.x + m.y + m.z >= 3 * m.a)
    m.goal = pyo.Objective(expr=m.x + 2 * m.y + 5 * m.z)
    return m


def row(make):
    return lambda m, a, b: m.add_component("extra", pyo.Constraint(expr=make(m, a, b)))


def goal(make):
    return lambda m, a, b: m.goal.set_value(m.goal.expr + make(m, a, b))


def in_block(m, a, b):
    m.part = pyo.Block([1, 2])
    for part in m.part.values():
        part.v = pyo.Var(bounds=(0, b))
        part.limit = pyo.Constraint(expr=m.y <= part.v - 3 * part.index())
    m.part[2].deactivate()


def maximise(m, a, b):
    m.goal.set_value(a * b - m.goal.expr)
    m.goal.sense = pyo.maximize


def named_expression(m, a, b):
    m.share = pyo.Expression(expr=a / b)
    m.used = pyo.Expression(expr=m.share * m.y + a)
    m.extra = pyo.Constraint(expr=m.share * m.used >= -m.share)


def fixed_factor(m, a, b):
    m.w = pyo.Var(initialize=2)
    m.w.fix()
    m.extra = pyo.Constraint(expr=m.w * a * m.y + m.w**2 >= m.x / m.w)


def bound_and_domain(m, a, b):
    m.y.domain = pyo.NonNegativeReals
    m.y.setlb(a - 2)


def binary_with_bound(m, a, b):
    m.y.domain = pyo.Binary
    m.y.setub(b)
    m.goal.set_value(m.goal.expr - 9 * m.y)


CHANGES = {
    "product": row(lambda m, a, b: a * b * m.y >= -b),
    "quotient": row(lambda m, a, b: m.y / a + m.x / (a + b) >= 1 / b),
    "power": row(lambda m, a, b: a**2 * m.y + 2**b * m.z >= a**b),
    "functions": row(
        lambda m, a, b: pyo.exp(-a) * m.y >= pyo.log(b) - pyo.sqrt(a) + abs(a - b) - pyo.floor(a)
    ),
    "condition": row(lambda m, a, b: m.y >= pyo.Expr_if(a >= 2, b, -b)),
    "range condition": row(lambda m, a, b: m.y >= pyo.Expr_if(pyo.inequality(2, a, 2.5), b, -b)),
    "condition on variables": row(lambda m, a, b: pyo.Expr_if(a >= 2, m.y, m.y + m.z) >= 1),
    "factored": row(lambda m, a, b: a * (m.y - b * (m.x - a)) >= -m.fixed * b),
    "range": row(lambda m, a, b: (-a, m.y - m.x + b, a * b)),
    "equality": row(lambda m, a, b: a * m.y + b == m.z - m.x),
    "cancelled": row(lambda m, a, b: a * m.y - a * m.y + m.y >= 0 * a),
    "repeated": row(lambda m, a, b: a * m.y + b * m.y + m.y >= 1),
    "first stage only": row(lambda m, a, b: a * m.x <= 9 + b),
    "no variables": row(lambda m, a, b: m.a + 0 * m.x >= 0),
    "random costs": goal(lambda m, a, b: (a - b) * m.x + b / a * m.y + a * b),
    "bounds": lambda m, a, b: (m.y.setlb(-a * b), m.x.setub(2 * a)),
    "fixed first stage": lambda m, a, b: m.x.fix(3),
    "fixed recourse": lambda m, a, b: m.y.fix(1),
    "integer": lambda m, a, b: setattr(m.y, "domain", pyo.Integers),
    "inactive": lambda m, a, b: m.need.deactivate(),
} | {
    change.__name__: change
    for change in (in_block, maximise, named_expression, fixed_factor, bound_and_domain, binary_with_bound)
}


def changed(name):
    m = base()
    CHANGES[name](m, m.a, m.b["New York"])
    return m


def compiled(m):
    return decomp.Problem(m, m.x, Table(["a", "b[New York]"], ROWS, PROBABILITY))


def by_pyomo(name):
    whole, total = pyo.ConcreteModel(), 0
    whole.same = pyo.ConstraintList()
    for at, ((a, b), probability) in enumerate(zip(ROWS, PROBABILITY, strict=True)):
        m = base()
        m.a.value = a
        CHANGES[name](m, a, b)  # with plain numbers
        m.goal.deactivate()
        whole.add_component(f"s{at}", m)
        if at and not m.x.fixed:
            whole.same.add(m.x == whole.s0.x)
        total += probability * m.goal.expr
    whole.goal = pyo.Objective(expr=total, sense=m.goal.sense)
    pyo.SolverFactory("highs").solve(whole, options={"mip_rel_gap": 1e-9})
    return pyo.value(whole.goal)


@pytest.mark.parametrize("name", CHANGES)
def test_the_optimum_is_pyomos(name):
    problem, expected = compiled(changed(name)), by_pyomo(name)
    for method in ("extensive", "benders"):
        assert decomp.solve(problem, method=method, gap=1e-8).objective == pytest.approx(expected, abs=1e-6)


def test_an_abstract_model_needs_an_instance():
    m = pyo.AbstractModel()
    m.goods = pyo.Set()
    m.demand = pyo.Param(m.goods, mutable=True, default=0)
    m.buy = pyo.Var(m.goods)
    m.enough = pyo.Constraint(m.goods, rule=lambda m, i: m.buy[i] >= m.demand[i])
    m.cost = pyo.Objective(rule=lambda m: sum(m.buy.values()))
    table = Table(["demand[1]", "demand[2]"], ROWS)
    with pytest.raises(decomp.InputError, match="instance of an AbstractModel"):
        decomp.Problem(m, m.buy, table)
    instance = m.create_instance({None: {"goods": {None: [1, 2]}}})
    assert decomp.solve(decomp.Problem(instance, instance.buy, table)).objective == pytest.approx(
        np.max(ROWS, 0).sum()
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (row(lambda m, a, b: m.x * m.y <= 1), r'constraint "extra": the term x\*y is not linear'),
        (row(lambda m, a, b: a / m.y <= 1), 'constraint "extra".*not linear'),
        (row(lambda m, a, b: m.y**a <= 1), 'constraint "extra".*not linear'),
        (goal(lambda m, a, b: abs(m.y)), r'objective "goal": the term abs\(y\)'),
        (row(lambda m, a, b: m.y / (a - 3) <= 1), "not a finite number in some scenario"),
        (lambda m, a, b: m.add_component("other", pyo.Objective(expr=m.x)), "2 active objectives"),
        (lambda m, a, b: m.y.fix(None), '"y".* no value'),
    ],
)
def test_what_cannot_be_compiled_is_refused_by_name(change, message):
    m = base()
    change(m, m.a, m.b["New York"])
    with pytest.raises(decomp.InputError, match=message):
        decomp.solve(compiled(m), method="extensive")
