"""Piecewise functions, special ordered sets and disjunctions, against enumeration and Pyomo's own hull form."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.network import Arc, Port
from scipy.optimize import linprog

import decomp
from decomp import Table
from decomp.model.sure_recourse import brought_forward

DEMANDS = Table(["demand"], [[60], [100], [190]], [0.25, 0.65, 0.1])


def newsvendor():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True)
    m.site = pyo.Block([1], rule=lambda site: setattr(site, "order", pyo.Var(bounds=(0, 200))))
    m.short = pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.site[1].order + m.short >= m.demand)
    m.cost = pyo.Objective(expr=m.site[1].order + 3 * m.short)
    return m


@pytest.mark.parametrize("form", ["SOS2", "BIGM_SOS1", "INC"])
def test_a_piecewise_tariff(form):
    m = newsvendor()
    m.freight = pyo.Var(bounds=(0, 99))
    m.tariff = pyo.Piecewise(
        m.freight, m.site[1].order, pw_pts=[0, 80, 200], f_rule=[0, 16, 28], pw_constr_type="EQ", pw_repn=form
    )
    m.cost.expr += m.freight
    before = [component.name for component in m.component_objects(active=True)]
    result = decomp.solve(decomp.Problem(m, m.site[1].order, DEMANDS), method="extensive")
    assert (result.objective, result.first_stage) == (
        pytest.approx(145),
        {"site[1].order": pytest.approx(100)},
    )
    assert [component.name for component in m.component_objects(active=True)] == before
    whole = decomp.Problem(m, [m.site, m.freight, m.tariff], DEMANDS)
    assert not whole.program.integer[whole.program.stage > 0].any()
    assert decomp.solve(whole, method="benders").objective == pytest.approx(145, rel=1e-4)


@pytest.mark.parametrize("is_sure", [True, False])
def test_a_tariff_on_the_plan_needs_no_search_in_each_scenario(is_sure):
    m = newsvendor()
    m.freight = pyo.Var()
    m.tariff = pyo.Piecewise(
        m.freight, m.site[1].order, pw_pts=[0, 80, 200], f_rule=[0, 16, 28], pw_constr_type="EQ"
    )
    m.cost.expr += m.freight * (1 if is_sure else m.demand / 99)  # the mean demand
    problem = decomp.Problem(m, m.site[1].order, DEMANDS, metrics={"freight": m.freight})
    early, result = brought_forward(problem.program), decomp.solve(problem, method="benders")
    assert (early is not None and not early.integer[early.stage > 0].any()) == is_sure
    assert result.first_stage == pytest.approx({"site[1].order": 100})
    assert (result.objective, result.metrics["freight"]) == pytest.approx((145, 18))


@pytest.mark.parametrize("stage", [lambda m: m.site[:].order, lambda m: [m.site[:].order], lambda m: m.site])
def test_a_slice_or_a_block_is_a_stage(stage):
    m = newsvendor()
    assert decomp.solve(decomp.Problem(m, stage(m), DEMANDS)).objective == pytest.approx(127)


def both_ways(build, table, first):
    """One template with a random `p`, and a creator that builds each scenario."""

    def creator(name):
        from decomp.methods.wheel.trees import attach_nodes

        m = build(float(table.values[name, 0]))
        attach_nodes(m, [("ROOT", 1.0, first(m), [])])
        return m

    m = build(None)
    return decomp.Problem(m, first(m), table), decomp.from_creator(creator, range(table.size))


def with_parameter(number):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(
        mutable=True, initialize=number or 1e-3
    )  # a big M from this first value would be too small
    return m


@pytest.mark.parametrize(("seed", "level"), [(0, 1), (1, 2), (2, 2), (3, 3)])
def test_an_ordered_set_whose_bounds_follow_from_random_constraints(seed, level):
    chance = np.random.default_rng(seed)
    cost, low, order = chance.uniform(-3, 3, 5), -chance.integers(0, 3, 5), chance.permutation(5)
    use, table = chance.uniform(1, 2, 5), Table(["p"], chance.uniform(5, 5e4, 3))

    def build(number):
        m = with_parameter(number)
        m.idle, m.x = pyo.Var(bounds=(0, 0)), pyo.Var(range(5), bounds=lambda m, i: (int(low[i]), None))
        m.room = pyo.Constraint(expr=sum(float(use[i]) * m.x[i] for i in m.x) <= m.p)
        m.few = pyo.SOSConstraint(var=m.x, sos=level, weights={int(i): at + 1 for at, i in enumerate(order)})
        m.cost = pyo.Objective(expr=sum(float(cost[i]) * m.x[i] for i in m.x))
        return m

    def least(room, used):
        return linprog(cost[used], [use[used]], [room], bounds=[(own, None) for own in low[used]]).fun

    windows = [order[at : at + level] for at in range(6 - level)]
    optimum = np.mean([min(least(room, used) for used in windows) for room in table.values[:, 0]])
    for problem in both_ways(build, table, lambda m: [m.idle]):
        assert decomp.solve(problem, method="extensive", gap=1e-9).objective == pytest.approx(optimum)


@pytest.mark.parametrize(("seed", "xor"), list(itertools.product(range(2), (True, False))))
def test_nested_disjunctions_with_random_coefficients(seed, xor):
    chance = np.random.default_rng(seed)
    table, a = Table(["p"], chance.uniform(-4, 6, 3)), chance.uniform(0.5, 2, 6).tolist()

    def build(number):
        m = with_parameter(number)
        m.idle, m.x, m.y = pyo.Var(bounds=(0, 0)), pyo.Var(bounds=(-5, 8)), pyo.Var(bounds=(-3, 9))
        m.mode = Disjunct(range(2))
        m.mode[0].rule = pyo.Constraint(expr=m.p * m.x + a[0] * m.y == 2)
        m.mode[1].own = pyo.Var(bounds=(1, 2))
        m.mode[1].rule = pyo.Constraint(expr=(-1, m.x - a[1] * m.y + m.mode[1].own, m.p + 5))
        m.mode[1].within = Disjunction(expr=[[m.x >= m.p], [m.y >= a[2] - m.p * m.x, m.x >= -2]])
        m.choice = Disjunction(expr=list(m.mode.values()), xor=xor)
        m.cost = pyo.Objective(expr=a[3] * m.x + a[4] * m.y + a[5] * m.mode[0].binary_indicator_var)
        return m

    def least(number):
        m = build(number)
        pyo.TransformationFactory("gdp.hull" if xor else "gdp.bigm").apply_to(m)
        pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0, "threads": 0})
        return pyo.value(m.cost)

    optimum = np.mean([least(float(number)) for number in table.values[:, 0]])
    for problem in both_ways(build, table, lambda m: [m.idle]):
        assert decomp.solve(problem, method="extensive", gap=1e-9).objective == pytest.approx(
            optimum, abs=1e-5
        )


def test_a_disjunction_may_be_decided_first():
    m = newsvendor()
    m.lot = Disjunction(expr=[[m.site[1].order == 0], [m.site[1].order >= 150]])
    result = decomp.solve(decomp.Problem(m, [m.site, m.lot], DEMANDS), method="benders")
    assert result.objective == pytest.approx(150 + 0.1 * 3 * 40)
    assert result.first_stage["lot_disjuncts[1].binary_indicator_var"] == 1


def add_arc(m):
    m.out, m.into = Port(initialize={"flow": m.short}), Port(initialize={"flow": m.site[1].order})
    m.pipe = Arc(source=m.out, destination=m.into)


def add_derivative(m):
    m.time = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.time)
    m.rise = DerivativeVar(m.level)


def add_logic(m):
    m.flag = pyo.BooleanVar()
    m.surely = pyo.LogicalConstraint(expr=m.flag)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (add_arc, 'Arc "pipe" is not supported. Expand it'),
        (add_derivative, 'DerivativeVar "rise" is not supported'),
        (add_logic, 'LogicalConstraint "surely" is not supported'),
        (
            lambda m: m.add_component("lot", Disjunction(expr=[[m.short <= 0], [m.short >= 5]])),
            r'Disjunct "lot_disjuncts\[0\]": .*an upper bound on "short"',
        ),
    ],
    ids=range(4),
)
def test_what_would_be_ignored_is_refused_by_name(change, message):
    m = newsvendor()
    change(m)
    with pytest.raises(decomp.InputError, match=message):
        decomp.Problem(m, m.site, DEMANDS)


def test_an_expanded_arc_holds():
    m = newsvendor()
    add_arc(m)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    assert decomp.solve(decomp.Problem(m, m.site, DEMANDS)).objective == pytest.approx(4 * 95)
